"""Sepp's break-evens, and the P&L on the fixed-tenor smile that they are an expansion of."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, TEAL
from pipeline.report.parts import Key, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import COMPARISONS, MEASURES, Measure
from pipeline.studies.break_even.report.answer import latest_rows, window_name
from pipeline.studies.break_even.report.cumulative import cumulative

_TERMS = ("theta", "gamma", "vega", "volga", "vanna")
_LINES = {
    "actual": Key("Actual", NAVY, "line"),
    "predicted": Key("Skew and convexity frozen", ORANGE, "line"),
    "approximate": Key("Sum of the Greeks", TEAL, "dashed"),
}


def section(underlying: Underlying) -> Section | None:
    tenor = next(iter(underlying.tenors), None)
    pnl = underlying.rows("daily_pnl", tenor=tenor, delta_rule="implied").dropna(subset="actual")
    if pnl.empty:
        return None
    columns = [*_TERMS, *_LINES]
    held = [
        (each, each.units * days.set_index("date")[columns])
        for each in MEASURES
        if len(days := where(pnl, structure=each.structure))
    ]
    results = (_result(each, days["actual"].sum()) for each, days in held)
    window = int(underlying.lead_history(tenor or "")["days"].max())
    return Section(
        "Sepp's expansion",
        f"On the fixed-tenor smile, held long since {words.day(pnl['date'].min())}, {words.joined(results)}.",
        f"No traded verdict rests on this. Each structure is bought and sold on the {tenor} parabola, which omits "
        "roll-down, and the break-evens omit changes in skew and convexity as well. A unit is sized by cash "
        "gamma: 10,000 straddles make 1 unit of currency on a 1% move, before time decay.",
        charts=[cumulative(each, days, _LINES) for each, days in held if len(days) > 1],
        listings=[_break_evens(underlying), _terms(held, window)],
    )


def _break_evens(underlying: Underlying) -> Listing:
    rows = [
        [row["tenor"], window_name(row, underlying), *(each.comparison(row) for each in MEASURES)]
        for row in latest_rows(underlying)
    ]
    return Listing("His break-evens, as a, S and C", ["Tenor", "Window", *COMPARISONS], rows, labels=2)


def _result(measure: Measure, total: float) -> str:
    return f"{measure.holding} {'made' if total >= 0 else 'lost'} {words.fixed(abs(total), 1)}"


def _terms(held: list[tuple[Measure, pd.DataFrame]], window: int) -> Listing:
    rows = []
    for measure, days in held:
        for place, length in enumerate(sorted({1, min(window, len(days)), len(days)})):
            sums = days.tail(length).sum()
            rest = sums["actual"] - sums["predicted"], sums["predicted"] - sums["approximate"], sums["actual"]
            period = f"{'All' if length == len(days) else 'Last'} {length:,} days"
            rows.append(
                [
                    "" if place else measure.holding,
                    period if length > 1 else words.day(days.index[-1]),
                    *(words.fixed(value, signed=True) for value in (*sums[list(_TERMS)], *rest)),
                ]
            )
    header = [
        "Structure",
        "Period",
        *map(words.heading, _TERMS),
        "Skew and convexity moves",
        "Higher orders",
        "Actual",
    ]
    return Listing("His Greeks: each row adds up to the actual P&L", header, rows, labels=2)
