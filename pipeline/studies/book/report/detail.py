"""A section for each of the first few books: its charts, and the rows behind its totals."""

from functools import partial

import pandas as pd

from pipeline.report import words
from pipeline.report.parts import Cell, Listing, Section
from pipeline.report.sources import Tables
from pipeline.studies.book.limits import measure_name
from pipeline.studies.book.placing import OK
from pipeline.studies.book.report import answer, charts
from pipeline.studies.book.report.source import ReportedBook, books, money

_MOST_BOOKS, _MOST_ROWS = 3, 12


def section(place: int, tables: Tables) -> Section | None:
    if place >= len(every := books(tables)):
        return None
    book, alone = every[place], len(every) == 1
    drawn = (draw(book) for draw in (charts.waterfall, charts.ladder, charts.vega, charts.var_history))
    more = f"Only {_MOST_BOOKS} books have charts; the `book_` tables have all." * (
        place == _MOST_BOOKS - 1 < len(every) - 1
    )
    return Section(
        f"Book {book.name}" if alone else answer.title(book),
        "" if alone else answer.lead(book),
        more,
        cards=() if alone else answer.cards(book),
        charts=[chart for chart in drawn if chart],
        listings=[
            listing(book)
            for listing in (_not_ok, _limits, _by_underlying, _stress, _var, _carry, _simulated, _vol_band)
        ],
    )


SECTIONS = [partial(section, place) for place in range(_MOST_BOOKS)]


def _first(rows: pd.DataFrame, table: str) -> tuple[pd.DataFrame, str]:
    return rows.head(_MOST_ROWS), f"The first {_MOST_ROWS} of {len(rows):,}; `{table}` has all." * (
        len(rows) > _MOST_ROWS
    )


def _not_ok(book: ReportedBook) -> Listing:
    positions = book.rows("book_positions")
    shown, note = _first(
        positions[positions["status"] != OK].sort_values("value", na_position="first"), "book_positions"
    )
    rows = [
        (
            " ".join(
                words.parameter(row[term])
                for term in ("root", "expiry", "strike", "right")
                if pd.notna(row[term])
            ),
            words.spaced(row["status"]),
            words.parameter(row["quantity"]),
            money(row["value"]),
            row["detail"],
        )
        for _, row in shown.iterrows()
    ]
    header = ("Position", "Status", "Quantity", "Value", "Why")
    return Listing(
        "Positions with no value, or a doubtful one", header, rows, labels=2, prose=True, note=note
    )


def _limits(book: ReportedBook) -> Listing:
    rows: list[tuple[str | Cell, ...]] = [
        (
            words.heading(measure_name(row.measure)),
            row.status,
            money(row.value),
            money(row.limit),
            Cell(words.percent(row.usage, 0), share=min(row.usage, 1.0) if pd.notna(row.usage) else None),
        )
        for row in book.rows("book_limits").sort_values("usage", ascending=False).itertuples()
    ]
    return Listing("Limits", ("Measure", "Status", "Book", "Limit", "Used"), rows, labels=2)


def _by_underlying(book: ReportedBook) -> Listing:
    shown, note = _first(
        book.rows("book_underlyings").sort_values("stress_loss", ascending=False), "book_underlyings"
    )
    signed = ("pnl", "delta", "gamma", "vega", "theta", "carry")
    rows = [
        (
            row["underlying"] + " (incomplete)" * (not row["complete"]),
            f"{row['positions']:,}",
            money(row["value"]),
            *(money(row[name], True) for name in signed),
            money(row["var"]),
            money(row["stress_loss"]),
        )
        for _, row in shown.iterrows()
    ]
    header = ("Underlying", "Positions", "Value", "Day's P&L", "Delta", "Gamma", "Vega", "Theta", "Carry")
    return Listing(
        "By underlying, each on its own",
        (*header, book.var_name, "Stress loss"),
        rows * (len(rows) > 1),
        note=note,
    )


def _stress(book: ReportedBook) -> Listing:
    rows = book.rows("book_scenarios").dropna(subset="pnl")
    named = (
        rows[rows["kind"] != "ladder"]
        .groupby("scenario")
        .agg(pnl=("pnl", "sum"), low=("spot_shock", "min"), high=("spot_shock", "max"))
    )
    shown, note = _first(named.sort_values("pnl"), "book_scenarios")
    cells = [
        (
            words.heading(str(name)[:1]) + str(name)[1:],
            " to ".join(dict.fromkeys(words.percent(each, 1, True) for each in (low, high))),
            money(pnl, True),
        )
        for name, (pnl, low, high) in shown.iterrows()
    ]
    return Listing(
        "Your shocks, and the past days that would hurt most", ("Scenario", "Spot", "P&L"), cells, note=note
    )


def _var(book: ReportedBook) -> Listing:
    rows = [
        (
            f"{words.heading(row.method)}, {100 * row.level:g}%" + " (not supported)" * (not row.supported),
            f"{row.days:,}",
            money(row.var),
            money(row.expected_shortfall),
            f"{row.exceptions:.0f} in {row.backtest_days:,}" if row.backtest_days else words.MISSING,
            words.fixed(row.p_value, 3),
            row.zone if row.backtest_days else words.MISSING,
        )
        for row in book.rows("book_var").dropna(subset="var").itertuples()
    ]
    header = ("Method", "Days", "VaR", "Expected shortfall", "Exceptions", "Kupiec's p", "Basel zone")
    return Listing("Value at risk, to the next trading day", header, rows)


def _carry(book: ReportedBook) -> Listing:
    known = book.rows("book_carry").dropna(subset="carry")
    shown, note = _first(known.sort_values("carry", key=abs, ascending=False), "book_carry")
    rows: list[tuple[str | Cell, ...]] = [
        (
            f"{row.underlying} {row.tenor} {row.measure}",
            "long" if row.amount > 0 else "short",
            Cell(
                words.fixed(row.spread * (100 if row.measure == "vol" else 1), 2, True),
                row.verdict if pd.notna(row.verdict) else "",
            ),
            money(row.carry, True),
            f"{money(row.carry_low, True)} to {money(row.carry_high, True)}"
            if pd.notna(row.carry_low)
            else words.MISSING,
        )
        for row in shown.itertuples()
    ]
    method = "Long is long the straddle, the risk reversal (long the put) or the butterfly. Vol is in points."
    header = ("Exposure", "Side", "Implied less break-even", "Carry a day", "Its interval")
    return Listing("Carry from rich and cheap options", header, rows, labels=2, note=f"{method} {note}")


def _simulated(book: ReportedBook) -> Listing:
    known = book.rows("book_simulation").dropna(subset="mean")
    shown, note = _first(known, "book_simulation")
    rows = [
        (
            row.underlying,
            words.spaced(row.world),
            words.spaced(row.rule),
            f"{money(row.mean, True)} \N{PLUS-MINUS SIGN} {money(row.std_error)}",
            *map(money, (row.std, row.var, row.expected_shortfall)),
        )
        for row in shown.itertuples()
    ]
    worlds = known.groupby("detail")["world"].unique()
    marks = " ".join(f"{words.heading(words.joined(names))}: {detail}" for detail, names in worlds.items())
    days = book.tables.manifest.settings["book"]["simulation"]["days"]
    header = (
        "Underlying",
        "World",
        "Daily hedge",
        "Mean P&L",
        "Deviation",
        book.var_name,
        "Expected shortfall",
    )
    return Listing(
        f"Simulated over {words.count(days, 'trading day')}", header, rows, labels=3, note=f"{marks} {note}"
    )


def _vol_band(book: ReportedBook) -> Listing:
    shown, note = _first(book.rows("book_vol_band").dropna(subset="bid"), "book_vol_band")
    rows = [
        (
            row.underlying,
            f"{words.percent(row.vol_low)} to {words.percent(row.vol_high)}",
            *map(money, (row.bid, row.value, row.offer, row.delta)),
        )
        for row in shown.itertuples()
    ]
    method = "Hedged to expiry with this delta, the holdings are worth at least the bid while vol keeps to the band."
    header = ("Underlying", "Realised vol", "Bid", "Value", "Offer", "Delta")
    return Listing("If vol is known only within a band", header, rows, labels=2, note=f"{method} {note}")
