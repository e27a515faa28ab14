"""The answer: are vol, skew and convexity rich or cheap, how sure is that, and what changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.parts import Card, Cell, Gauge, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import COMPARISONS, MEASURES, Measure

# Findings that can move a verdict, and are therefore shown beside it.
_DOUBTS = ("out_of_step", "extreme_move", "repeated_day", "gap")
_FIT_DOUBTS = ("arbitrage", "poor_fit", "empty_chain", "stale_spot")
_RECENT = pd.Timedelta(days=7)  # a change from an older smile is no news, and stays off the cards
_UNDECIDED = "The difference is within the noise, so neither side had a clear edge."
_METHOD = (
    "The break-even is the level at which holding the hedged structure would have earned nothing over the window; "
    "implied is the market's average over the same days. A spread is called rich or cheap only when its "
    "interval, the bar on each card, excludes zero. A verdict describes the window and is not a forecast."
)


def section(underlying: Underlying) -> Section:
    title = f"{underlying.name} on {words.day(underlying.date)}"
    if not underlying.tenors:
        lead = "No verdict: the quotes do not reach any of the tenors at which smiles are read."
        return Section(title, lead, warnings=_doubts_of_the_day(underlying))
    tenor = underlying.tenors[0]
    history, smiles = underlying.lead_history(tenor), where(underlying.smiles, tenor=tenor)
    if history.empty:
        lead = "No verdict yet: a break-even needs a smile and a spot on two trading days in a row."
        cards = [_market_card(measure, tenor, smiles) for measure in MEASURES]
        return Section(
            title, lead, warnings=_doubts_of_the_day(underlying), cards=cards, listings=[_market(underlying)]
        )
    return Section(
        title,
        _lead(tenor, history),
        _METHOD,
        warnings=[*_doubts_of_the_day(underlying), *_doubts_of_the_window(underlying, history.iloc[-1])],
        cards=[_card(measure, underlying, history, smiles) for measure in MEASURES],
        listings=[_every_window(underlying), _market(underlying)],
    )


def overview(underlyings: Sequence[Underlying]) -> Section:
    """The figures on every underlying's cards, in one table."""
    rows: list[list[str | Cell]] = []
    for each in underlyings:
        history = each.lead_history(each.tenors[0]) if each.tenors else pd.DataFrame()
        if history.empty:
            rows.append([each.name, words.day(each.date), *[words.MISSING] * (2 + len(MEASURES))])
        else:
            latest = history.iloc[-1]
            rows.append(
                [
                    each.name,
                    words.day(each.date),
                    latest["tenor"],
                    _window(latest, each),
                    *_comparisons(latest),
                ]
            )
    header = ["Underlying", "Date", "Tenor", "Window", *COMPARISONS]
    return Section(
        words.count(len(rows), "underlying"), listings=[Listing("At a glance", header, rows, labels=4)]
    )


def _verdict(measure: Measure, row: Mapping[str, Any]) -> str:
    verdict = row[f"{measure.name}_verdict"]
    return "" if pd.isna(verdict) else verdict


def _lead(tenor: str, history: pd.DataFrame) -> str:
    latest = history.iloc[-1]
    over = f"Over the {'last ' if latest['window'] else ''}{words.count(latest['days'], 'trading day')}"
    over += "" if latest["window"] else " so far"
    if not any(_verdict(measure, latest) for measure in MEASURES):
        return f"No verdict yet: {words.count(latest['days'], 'daily move')} cannot tell rich from cheap."
    alike: dict[str, list[str]] = {"rich": [], "cheap": [], "too close to call": []}
    for measure in MEASURES:
        alike.get(_verdict(measure, latest), alike["too close to call"]).append(measure.name)
    clauses = [
        f"{words.joined(names)} {'was' if len(names) == 1 else 'were'} {verdict}"
        for verdict, names in alike.items()
        if names
    ]
    changes = [
        f" {measure.name.capitalize()} has turned from {before} to {now}."
        for measure in MEASURES
        if len(history) > 1
        and (before := _verdict(measure, history.iloc[-2]))
        and (now := _verdict(measure, latest)) not in ("", before)
    ]
    return f"{over}, {tenor} {'; '.join(clauses)}.{''.join(changes)}"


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


def _card(measure: Measure, underlying: Underlying, history: pd.DataFrame, smiles: pd.DataFrame) -> Card:
    name, latest = measure.name, history.iloc[-1]
    verdict = _verdict(measure, latest)
    spread, low, high = (latest[f"{name}_spread{end}"] for end in ("", "_low", "_high"))
    facts = [("Spread: implied less break-even", measure.change(spread) + measure.change_unit)]
    if verdict:
        facts.append((f"Its {underlying.interval_name}", f"{measure.change(low)} to {measure.change(high)}"))
    if len(history) > 1:
        before = history.iloc[-2]
        facts.append(
            (
                f"Its change since {words.day(before['date'])}",
                measure.change(spread - before[f"{name}_spread"]),
            )
        )
    if pd.notna(percentile := latest[f"{name}_spread_percentile"]):
        richer = percentile if measure.rich_side > 0 else 100 - percentile
        facts.append(("Percentile so far (100 is richest)", f"{richer:.0f}"))
    return Card(
        f"{latest['tenor']} {name}",
        [
            ("Implied", measure.level(latest[f"implied_{name}"])),
            ("Break-even", measure.level(latest[f"break_even_{name}"])),
        ],
        verdict,
        _gauge(measure, low, spread, high) if verdict else None,
        {"rich": measure.when_rich, "cheap": measure.when_cheap, "undecided": _UNDECIDED}.get(verdict, ""),
        [*facts, *_market_facts(measure, smiles)],
    )


def _gauge(measure: Measure, low: float, spread: float, high: float) -> Gauge:
    reach = 1.1 * measure.rich_side * max(abs(low), abs(spread), abs(high)) or 1.0
    left, right = sorted((low / reach, high / reach))
    return Gauge(left, spread / reach, right)


def _market_facts(measure: Measure, smiles: pd.DataFrame) -> list[tuple[str, str]]:
    levels = smiles[measure.daily_column]
    change = (
        f" ({measure.change(levels.iloc[-1] - levels.iloc[-2])})"
        if smiles["date"].diff().iloc[-1] <= _RECENT
        else ""
    )
    label = f"Market on {words.day(smiles['date'].iloc[-1])}{' (change)' if change else ''}"
    return [(label, measure.level(levels.iloc[-1]) + change)]


def _market_card(measure: Measure, tenor: str, smiles: pd.DataFrame) -> Card:
    latest = smiles.iloc[-1]
    figure = f"Implied on {words.day(latest['date'])}", measure.level(latest[measure.daily_column])
    return Card(f"{tenor} {measure.name}", [figure], text=f"{measure.axis}.")


def _comparisons(row: Mapping[str, Any]) -> list[Cell]:
    return [Cell(each.comparison(row), _verdict(each, row)) for each in MEASURES]


def _window(row: Mapping[str, Any], underlying: Underlying) -> str:
    ending = f", to {words.day(row['date'])}" if row["date"] != underlying.date else ""
    return f"{'Last' if row['window'] else 'Whole sample,'} {words.count(row['days'], 'day')}{ending}"


def _every_window(underlying: Underlying) -> Listing:
    latest = underlying.break_evens.groupby(["tenor", "window"]).tail(1).to_dict("records")
    latest.sort(key=lambda row: (tenor_years(row["tenor"]), row["days"]))
    rows: list[list[str | Cell]] = [
        [row["tenor"], _window(row, underlying), *_comparisons(row)] for row in latest
    ]
    return Listing("Every tenor and window", ["Tenor", "Window", *COMPARISONS], rows, labels=2)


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
    return Listing("The market", header, rows, labels=3)
