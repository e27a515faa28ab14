"""The break-even of options held to expiry, drawn over the implied smile."""

import numpy as np
import pandas as pd

from compute.breakeven.smile import Smile
from pipeline.report import words
from pipeline.report.canvas import GREY, NAVY, ORANGE, TEAL, Canvas
from pipeline.report.parts import Chart, Section
from pipeline.report.sources import Underlying, where

_MOST_TENORS = 2
_METHOD = (
    "An option is bought at each close at that day's implied vol, and hedged daily until it expires. Its break-even is "
    "the mean implied vol plus the shift at which all those trades sum to nothing. A trend in the spot tilts it, so it "
    "is also drawn with the mean return taken out. It gives no verdict: lives overlap, and few are independent."
)


def section(underlying: Underlying) -> Section | None:
    held = underlying.rows("held_break_even").dropna(subset="break_even_vol")
    tenors = [tenor for tenor in underlying.tenors if len(where(held, tenor=tenor)) > 1][:_MOST_TENORS]
    if not tenors:
        return None
    first = where(held, tenor=tenors[0])
    spreads = (
        f"{words.fixed(100 * (row.implied_vol - row.break_even_vol), 1, signed=True)} at {100 * row.moneyness:g}%"
        for row in first.iloc[sorted({0, len(first) // 2, len(first) - 1})].itertuples()
    )
    return Section(
        "Break-even by strike",
        f"Held to expiry, {tenors[0]} implied less break-even was, in vol points, {words.joined(spreads)} of spot.",
        _METHOD,
        charts=[_chart(underlying, tenor, where(held, tenor=tenor)) for tenor in tenors],
    )


def _chart(underlying: Underlying, tenor: str, held: pd.DataFrame) -> Chart:
    canvas, strikes = Canvas("Strike, % of spot", "Vol, % a year", columns=3), 100 * held["moneyness"]
    latest = where(underlying.smiles, tenor=tenor).dropna(subset=["skew", "convexity"]).iloc[-1]
    today = Smile(latest["atm_vol"], latest["skew"], latest["convexity"]).vol(np.log(held["moneyness"]))
    canvas.line(strikes, 100 * held["implied_vol"], "Mean implied", NAVY, zorder=3)
    canvas.line(strikes, 100 * held["break_even_vol"], "Break-even", ORANGE)
    ends = (100 * held[f"break_even_vol_{end}"] for end in ("low", "high"))
    canvas.band(strikes, next(ends), next(ends), underlying.interval_name, ORANGE)
    canvas.line(strikes, 100 * held["detrended_vol"], "Without the trend", TEAL, "dashed", marker="")
    canvas.line(strikes, 100 * today, f"Implied on {words.day(latest['date'])}", GREY, "dashed", marker="")
    return canvas.chart(f"{tenor}, held to expiry", f"From {held['lives'].max():,.0f} overlapping lives.")
