"""What the three structures earned, and why."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, TEAL, Canvas
from pipeline.report.parts import Chart, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import MEASURES, Measure

_TERMS = ("theta", "gamma", "vega", "volga", "vanna")
_LINES = {
    "actual": ("Actual", NAVY, "line"),
    "predicted": ("Skew and convexity frozen", ORANGE, "line"),
    "approximate": ("Sum of the Greeks", TEAL, "dashed"),
}


def section(underlying: Underlying) -> Section | None:
    tenor = next(iter(underlying.tenors), None)
    pnl = underlying.rows("daily_pnl", tenor=tenor, delta_rule="implied").dropna(subset="actual")
    if pnl.empty:
        return None
    held = [(each, days) for each in MEASURES if len(days := where(pnl, structure=each.structure))]
    results = (
        f"{each.holding} {'made' if total >= 0 else 'lost'} {words.fixed(abs(total), 1)}"
        for each, days in held
        for total in [each.units * days["actual"].sum()]
    )
    window = int(underlying.lead_history(tenor or "")["days"].max())
    return Section(
        "P&L and its explain",
        f"Held long and hedged since {words.day(pnl['date'].min())}, {words.joined(results)}.",
        f"Each structure is bought at the {tenor} tenor every day, hedged at the implied delta and sold the next day, "
        "with no costs. The risk reversal is long the put; the butterfly is long the wings. A unit is sized by cash "
        "gamma: 10,000 straddles make 1 unit of currency on a 1% move, before time decay.",
        charts=[_cumulative(each, days) for each, days in held if len(days) > 1],
        listings=[_terms(held, window)],
    )


def _cumulative(measure: Measure, days: pd.DataFrame) -> Chart:
    canvas = Canvas("Date", measure.pnl_axis)
    canvas.level()
    for column, (label, colour, mark) in _LINES.items():
        style = {"zorder": 3} if column == "actual" else {"linewidth": 0.9}
        canvas.line(days["date"], measure.units * days[column].cumsum(), label, colour, mark, **style)
    biggest = days.loc[days["actual"].abs().idxmax()]
    size = words.fixed(measure.units * biggest["actual"], 1, signed=True)
    title = f"{words.heading(measure.structure)}, cumulative"
    return canvas.chart(title, f"Largest day: {size} on {words.day(biggest['date'])}.")


def _terms(held: list[tuple[Measure, pd.DataFrame]], window: int) -> Listing:
    rows = []
    for measure, days in held:
        for place, length in enumerate(sorted({1, min(window, len(days)), len(days)})):
            sums = measure.units * days[[*_TERMS, "predicted", "approximate", "actual"]].tail(length).sum()
            rest = sums["actual"] - sums["predicted"], sums["predicted"] - sums["approximate"], sums["actual"]
            period = f"{'All' if length == len(days) else 'Last'} {length:,} days"
            rows.append(
                [
                    "" if place else measure.holding,
                    period if length > 1 else words.day(days["date"].iloc[-1]),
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
    return Listing("The explain: each row adds up to the actual P&L", header, rows, labels=2)
