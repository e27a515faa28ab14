"""A chart of cumulative P&L that one crash does not flatten."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import Canvas
from pipeline.report.parts import Chart, Key
from pipeline.report.vocabulary import Measure

# Up to this many days are left out, if the scale would otherwise be this many times as tall.
_MOST_LEFT_OUT, _FLATTENING = 3, 3.0
_FEWEST_DAYS = 15


def cumulative(
    measure: Measure,
    days: pd.DataFrame,
    lines: Mapping[str, Key],
    axis: str = "",
    decimals: int = 1,
    columns: int = 2,
) -> Chart:
    """`days` has the scaled P&L by date. `lines` says how each column is drawn; the first is the main one."""
    main = next(iter(lines))
    crashes = _crashes(days[main])
    canvas = Canvas("Date", axis or measure.pnl_axis, columns)
    canvas.level()
    for column, key in lines.items():
        style = {"zorder": 3} if column == main else {"linewidth": 0.9}
        total = days[column].mask(days.index.isin(crashes), 0.0).cumsum()
        canvas.line(days.index, total, key.label, key.colour, key.mark, **style)

    named = words.joined(
        f"{words.fixed(days[main][date], decimals, signed=True)} on {words.day(date)}"
        for date in crashes or [days[main].abs().idxmax()]
    )
    title = f"{words.heading(measure.structure)}, cumulative"
    if crashes:
        whole = words.fixed(days[main].sum(), decimals, signed=True)
        note = f"Left out: {named}. With every day, the {'first ' * (len(lines) > 1)}line ends at {whole}."
        return canvas.chart(f"{title}, less {words.count(len(crashes), 'day')}", note)
    return canvas.chart(title, f"Largest day: {named}.")


def _crashes(pnl: pd.Series) -> list[pd.Timestamp]:
    def height(days: pd.Series) -> float:
        return float(np.ptp(np.append(0.0, days.cumsum())))

    largest = list(pnl.abs().nlargest(_MOST_LEFT_OUT).index) if len(pnl) >= _FEWEST_DAYS else []
    crashes: list[pd.Timestamp] = []
    for count in range(1, len(largest) + 1):
        if height(pnl.drop(crashes)) > _FLATTENING * height(pnl.drop(largest[:count])):
            crashes = largest[:count]
    return sorted(crashes)
