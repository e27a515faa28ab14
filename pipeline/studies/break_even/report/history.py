"""Implied against the traded break-even through time."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, Canvas
from pipeline.report.parts import Chart, Section
from pipeline.report.sources import Underlying, where
from pipeline.report.vocabulary import MEASURES, Measure
from pipeline.studies.break_even.answers import Answer, units

_MOST_TENORS = 2
# With fewer rolling windows than this there is no line to see, and each day's own smile says more.
_FEWEST_WINDOWS = 5


def section(underlying: Underlying) -> Section | None:
    charts = [
        chart
        for tenor in underlying.tenors[:_MOST_TENORS]
        for each in MEASURES
        if (chart := _chart(underlying, tenor, each))
    ]
    method = f"A measure was rich where the implied line runs above the break-even's band. {units(underlying.wing)}"
    return Section("History against break-even", method=method, charts=charts) if charts else None


def _chart(underlying: Underlying, tenor: str, measure: Measure) -> Chart | None:
    history = underlying.lead_history(tenor)
    daily = where(underlying.smiles, tenor=tenor).dropna(subset=measure.daily_column)
    if len(daily) < 2:
        return None
    canvas, name = Canvas("Date", f"{words.heading(measure.name)}, vol points"), measure.name
    if len(history) >= _FEWEST_WINDOWS:
        title = f"{tenor} {name}, {history['window'].iloc[0]}-day windows"
        canvas.line(
            history["date"], Answer(measure, history, underlying.wing).implied, "Implied", NAVY, zorder=3
        )
    else:
        title = f"{tenor} {name}, day by day"
        points = daily[measure.daily_column] * measure.points(underlying.wing, daily["atm_vol"])
        canvas.line(daily["date"], points, "Implied", NAVY, zorder=3)
        history = _as_level(where(underlying.break_evens, tenor=tenor, window=0), daily["date"])
    found = Answer(measure, history, underlying.wing)
    if f"traded_{name}" in history and found.break_even().notna().any():
        over = "" if history["window"].iloc[0] else f" over {words.count(history['days'].iloc[0], 'day')}"
        canvas.line(history["date"], found.break_even(), f"Break-even{over}", ORANGE, linewidth=1.0)
        high, low = (found.implied - end for end in found.edge_interval)
        canvas.band(history["date"], low, high, underlying.interval_name, ORANGE)
    canvas.focus(decimals=1)
    return canvas.chart(title)


def _as_level(whole_sample: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    """The whole sample's one row, if there is one, repeated on every date."""
    return whole_sample.drop(columns="date").merge(dates.to_frame(), how="cross")
