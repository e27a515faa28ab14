"""What the traded structures earned, and why."""

from dataclasses import fields

import pandas as pd

from compute.traded.overnight import OvernightExplain
from pipeline.report import words
from pipeline.report.canvas import NAVY
from pipeline.report.parts import Key, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import JUDGED, VEGA, Measure
from pipeline.studies.break_even.report.cumulative import cumulative
from pipeline.studies.break_even.traded.judgement import VOL_POINT

_TERMS = [each.name for each in fields(OvernightExplain)]
_MONEY = [*_TERMS, "pnl", "cost"]


def section(underlying: Underlying) -> Section | None:
    tenor = next(iter(underlying.tenors), "")
    pnl = underlying.rows("traded_pnl", tenor=tenor).set_index("date")
    if pnl.empty:
        return None
    held = [(each, days) for each in JUDGED if len(days := where(pnl, structure=each.structure))]
    results = (_result(each, _in_money(days)["pnl"].sum()) for each, days in held)
    expiry = (
        "at the tenor of the vol grid"
        if pnl["expiry"].isna().all()
        else f"on the listed expiry nearest {tenor}"
    )
    columns = 3 if len(held) == len(JUDGED) else 2
    lines, axis = {"pnl": Key("Held long, before costs", NAVY, "line")}, f"P&L per {VEGA:,} of vega"
    return Section(
        "What the trades earned",
        f"Held long since {words.day(pnl.index.min())} with {VEGA:,} of vega, {words.joined(results)}.",
        f"Each day the structure is bought {expiry}, hedged once, and revalued at the same strikes on the next day's "
        "surface. The risk reversal is long the put, and the butterfly the wings. The calendar is long a straddle "
        "three times as far, and short as much gamma of the near one. Vega is what the bought legs gain from one vol "
        "point, on average over the period.",
        charts=[
            cumulative(each, _in_money(days), lines, axis, 0, columns) for each, days in held if len(days) > 1
        ],
        listings=[_explain(underlying, tenor, held)],
    )


def _in_money(days: pd.DataFrame) -> pd.DataFrame:
    return days[_MONEY] * VEGA / (days["leg_vega"].mean() * VOL_POINT)


def _result(measure: Measure, total: float) -> str:
    return f"the {words.spaced(measure.structure)} {'made' if total >= 0 else 'lost'} {words.fixed(abs(total), 0)}"


def _explain(underlying: Underlying, tenor: str, held: list[tuple[Measure, pd.DataFrame]]) -> Listing:
    latest, rows = underlying.lead_history(tenor).iloc[-1], []
    for measure, days in held:
        in_window = latest[f"traded_{measure.name}_days"]
        lengths = {1, len(days)} | ({int(in_window)} if in_window < len(days) else set())
        for place, length in enumerate(sorted(lengths)):
            sums = _in_money(days.tail(length)).sum()
            period = f"{'All' if length == len(days) else 'Last'} {length:,} days"
            rows.append(
                [
                    "" if place else words.heading(measure.structure),
                    period if length > 1 else words.day(days.index[-1]),
                    *(words.fixed(value, 0, signed=True) for value in sums[[*_TERMS, "pnl"]]),
                    words.fixed(sums["cost"], 0),
                ]
            )
    header = [
        "Structure",
        "Period",
        "Time and roll-down",
        *map(words.heading, _TERMS[1:]),
        "P&L",
        "Costs, either side",
    ]
    return Listing("The explain: each row adds up to the holder's P&L", header, rows, labels=2)
