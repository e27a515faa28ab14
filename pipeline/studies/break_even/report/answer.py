"""The answer: are vol, skew and convexity rich or cheap, how sure is that, and what changed."""

import pandas as pd

from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.parts import Cell, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import JUDGED, MEASURES
from pipeline.studies.break_even.answers import Row, answers, basis, headline, units
from pipeline.studies.break_even.report.cards import card, market_card

# Findings that can move a verdict, and are therefore shown beside it.
_DOUBTS = ("out_of_step", "extreme_move", "repeated_day", "gap")
_FIT_DOUBTS = ("arbitrage", "poor_fit", "empty_chain", "stale_spot")
_COMPARISONS = [f"{each.label.capitalize()}: implied / break-even" for each in JUDGED]
_METHOD = (
    "The break-even is the level at which the hedged structure, traded at real strikes and revalued in full each day, "
    "would have earned nothing over the window; implied is the market's average over the same days. Rich means that "
    "selling it made money beyond chance: the bar on the card lies clear of zero. A verdict describes the window and "
    "is not a forecast."
)


def section(underlying: Underlying) -> Section:
    title = f"{underlying.name} on {words.day(underlying.date)}"
    if not underlying.tenors:
        lead = "No verdict: the quotes do not reach any of the tenors at which smiles are read."
        return Section(title, lead, warnings=_doubts_of_the_day(underlying))
    tenor = underlying.tenors[0]
    history = underlying.lead_history(tenor)
    if history.empty:
        lead = "No verdict yet: a break-even needs a smile and a spot on two trading days in a row."
        cards = [market_card(measure, underlying, tenor) for measure in MEASURES]
        return Section(
            title, lead, warnings=_doubts_of_the_day(underlying), cards=cards, listings=[_market(underlying)]
        )
    return Section(
        title,
        _lead(history, underlying.wing),
        f"{_METHOD} {basis(history.iloc[-1])}",
        warnings=[*_doubts_of_the_day(underlying), *_doubts_of_the_window(underlying, history.iloc[-1])],
        cards=[card(measure, underlying, history) for measure in JUDGED],
        listings=[_every_window(underlying), _market(underlying)],
    )


def _lead(history: pd.DataFrame, wing: float) -> str:
    before, latest = (answers(history.iloc[place], wing) for place in (-min(2, len(history)), -1))
    changes = [
        f" {now.measure.label.capitalize()} has turned from {then.verdict} to {now.verdict}."
        for then, now in zip(before, latest, strict=True)
        if then.verdict and now.verdict not in ("", then.verdict)
    ]
    return headline(history.iloc[-1], wing) + "".join(changes)


def _doubts_of_the_day(underlying: Underlying) -> list[str]:
    failures = underlying.rows("quality", code="not_calibrated")
    newer = failures[failures["date"] > underlying.date].tail(1)
    today = underlying.rows("quality", date=underlying.date)
    return [
        *(
            f"This is not the newest day received. On {words.day(row.date)}: {row.detail}"
            for row in newer.itertuples()
        ),
        *(
            f"Mind the data. {words.finding(detail)}"
            for detail in today[today["code"].isin(_FIT_DOUBTS)]["detail"]
        ),
    ]


def _doubts_of_the_window(underlying: Underlying, latest: pd.Series) -> list[str]:
    warnings, tenor = [], latest["tenor"]
    if latest["date"] < underlying.date:
        ends = words.day(latest["date"])
        warnings.append(f"The window ends on {ends}: there are no two {tenor} smiles in a row since then.")
    moves = underlying.rows("daily_pnl", tenor=tenor)["date"].drop_duplicates()
    findings = underlying.rows("quality", stage="break_even")
    findings = findings[findings["date"] >= moves.tail(latest["days"]).min()]
    for code in _DOUBTS:
        if len(details := where(findings, code=code)["detail"]):
            others = f" The window has {len(details) - 1} more like it." if len(details) > 1 else ""
            warnings.append(f"Mind the data. {words.finding(details.iloc[-1])}{others}")
    return warnings


def _comparisons(row: Row, underlying: Underlying) -> list[Cell]:
    return [Cell(each.comparison, each.verdict) for each in answers(row, underlying.wing)]


def window_name(row: Row, underlying: Underlying) -> str:
    ending = f", to {words.day(row['date'])}" if row["date"] != underlying.date else ""
    return f"{'Last' if row['window'] else 'Whole sample,'} {words.count(row['days'], 'day')}{ending}"


def latest_rows(underlying: Underlying) -> list[Row]:
    """The newest of each tenor and window."""
    latest = underlying.break_evens.groupby(["tenor", "window"]).tail(1).to_dict("records")
    return sorted(latest, key=lambda row: (tenor_years(row["tenor"]), row["days"]))


def _every_window(underlying: Underlying) -> Listing:
    rows: list[list[str | Cell]] = [
        [row["tenor"], window_name(row, underlying), *_comparisons(row, underlying)]
        for row in latest_rows(underlying)
    ]
    header = ["Tenor", "Window", *_COMPARISONS]
    return Listing("Every tenor and window", header, rows, labels=2, note=units(underlying.wing))


def _market(underlying: Underlying) -> Listing:
    rows = []
    for tenor in sorted(underlying.tenors, key=tenor_years):
        last_two = where(underlying.smiles, tenor=tenor).tail(2)
        before, latest = last_two.iloc[0], last_two.iloc[-1]
        moved = len(last_two) > 1
        cells = [
            each.level(latest[column])
            + (f" ({each.change(latest[column] - before[column])})" if moved else "")
            for each, column in (
                *((each, each.daily_column) for each in MEASURES),
                (MEASURES[0], "variance_swap_vol"),
            )
        ]
        spot = words.fixed(latest["spot"])
        spot += f" ({words.percent(latest['spot'] / before['spot'] - 1, 2, signed=True)})" if moved else ""
        since = words.day(before["date"]) if moved else words.MISSING
        rows.append([tenor, words.day(latest["date"]), since, spot, *cells])
    header = [
        "Tenor",
        "Date",
        "Changes since",
        "Spot",
        "At-the-money vol",
        "Skew",
        "Convexity",
        "Variance swap",
    ]
    note = "Skew and convexity are here S and C of vol(x) = a + S x + C x² / (2a), in log-moneyness x."
    return Listing("The market", header, rows, labels=3, note=note)
