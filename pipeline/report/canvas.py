"""One chart on matplotlib.

Titles and legends are left to the page, where they wrap and cannot overlap the plot. With fixed margins
there is then no layout to solve, which is most of what makes a figure slow.
"""

import base64
import io
import re
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator
from numpy.typing import ArrayLike

from compute.arrays import Floats, Ints
from pipeline.report import scales, words
from pipeline.report.parts import Chart, Key

NAVY, ORANGE, TEAL, PURPLE, RED, OLIVE = "#1d4f86", "#dd7a12", "#178f82", "#8a5cb8", "#c0392b", "#7f8c1f"
GREY = "#8a93a0"
PALETTE = (NAVY, ORANGE, TEAL, PURPLE, RED, OLIVE)

_INCHES_A_COLUMN, _HEIGHT = 1.95, 2.55
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.68, 0.2, 0.44, 0.08  # inches
_STRIP = 0.8
_CHARACTERS_A_COLUMN = 22

_STYLE = {
    "axes.edgecolor": "#c3c9d1",
    "axes.labelcolor": "#4a5361",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.02,
    "font.size": 8.5,
    "grid.color": "#e8ebef",
    "grid.linewidth": 0.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "skewline",  # ids are random without it
    "text.parse_math": False,
    "xtick.color": "#4a5361",
    "xtick.major.size": 0,
    "ytick.color": "#4a5361",
    "ytick.major.size": 0,
}


def house_style() -> AbstractContextManager[Any]:
    """Charts are made inside this, so that the user's own matplotlib settings play no part."""
    style: Any = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    return matplotlib.rc_context(style | _STYLE)


class Canvas:
    """Values are drawn as given, so callers scale them to the unit in the label. x may be dates."""

    def __init__(self, x_label: str, y_label: str, columns: int = 2) -> None:
        self.figure = Figure(figsize=(columns * _INCHES_A_COLUMN, _HEIGHT))
        self._columns, self._dated = columns, False
        self._keys: dict[str, Key] = {}
        self._lines: list[tuple[Floats, Floats]] = []
        self._bands: list[tuple[Floats, Floats]] = []
        self._notes: list[str] = []
        self.axes = self._add_axes(x_label, y_label, _HEIGHT - _BOTTOM - _TOP)

    def add_strip(self, y_label: str) -> None:
        """Add a low plot under the present one, on the same x scale. What follows is drawn on it."""
        upper, lift = self.axes, _STRIP + _TOP
        self.figure.set_figheight(_HEIGHT + lift)
        upper.set_position(self._box(_BOTTOM + lift, _HEIGHT - _BOTTOM - _TOP))
        self.axes = self._add_axes(upper.get_xlabel(), y_label, _STRIP)
        self.axes.set_xlim(upper.get_xlim())
        upper.set_xlabel("")
        upper.tick_params(labelbottom=False)

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str, colour: str, mark: str = "line", **style: Any
    ) -> None:
        x, y = self._numbers(x), np.asarray(y, float)
        self._lines.append((x, y))
        style = {"linewidth": 1.3, "marker": "o" if len(x) < 15 else "", "markersize": 3.5} | style
        linestyle = "--" if mark == "dashed" else "-"
        self.axes.plot(*self._drawn(scales.outline(y), x, y), color=colour, linestyle=linestyle, **style)
        self.key(label, colour, mark)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str, colour: str) -> None:
        x, low, high = self._numbers(x), np.asarray(low, float), np.asarray(high, float)
        if np.isfinite(low + high).sum() > 1:
            self._bands.append((low, high))
            drawn = self._drawn(scales.outline(high - low), x, low, high)
            self.axes.fill_between(*drawn, color=colour, alpha=0.17, linewidth=0)
            self.key(label, colour, "area")

    def dots(
        self, x: ArrayLike, y: ArrayLike, label: str, colour: str, size: float = 4, **style: Any
    ) -> None:
        x = self._numbers(x)
        style |= {"markersize": size, "markeredgewidth": 0, "rasterized": len(x) > 300}
        self.axes.plot(x, np.asarray(y, float), "o", color=colour, **style)
        if len(x):
            self.key(label, colour, "dot")

    def bars(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str, colour: str, width: float = 1.2
    ) -> None:
        """Upright strokes, as one path."""
        x, low, high = np.broadcast_arrays(self._numbers(x), np.asarray(low, float), np.asarray(high, float))
        ends = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
        self.axes.plot(np.repeat(x, 3), ends, color=colour, linewidth=width, solid_capstyle="butt")
        if len(x):
            self.key(label, colour, "bar")

    def level(self, y: float = 0.0, colour: str = GREY) -> None:
        self.axes.axhline(y, color=colour, linewidth=0.7, zorder=1.5)

    def categories(self, names: Sequence[str]) -> None:
        """Name the x positions 0, 1, 2 and so on. Names that cannot be drawn are numbered, and told below."""
        room = _CHARACTERS_A_COLUMN * self._columns // len(names) + 1
        labels = [textwrap.wrap(words.spaced(name), room, break_long_words=False) for name in names]
        fits = all(len(lines) <= 2 and all(len(line) <= room for line in lines) for lines in labels)
        # The figure's font lacks most other characters, and XML refuses control characters.
        if fits and all(name.isascii() and name.isprintable() for name in names):
            self.axes.set_xticks(range(len(names)), ["\n".join(lines) for lines in labels], linespacing=0.9)
            if max(map(len, labels)) > 1:
                self.axes.xaxis.set_label_coords(0.5, -0.155)
        else:
            shown = range(0, len(names), -(-len(names) // 15))
            self.axes.set_xticks(shown, [str(place + 1) for place in shown])
            self._notes.append("; ".join(f"{place}: {name}" for place, name in enumerate(names, 1)))
        self.axes.set_xlim(-0.5, len(names) - 0.5)

    def key(self, label: str, colour: str, mark: str) -> None:
        if label:
            self._keys.setdefault(label, Key(label, colour, mark))

    def focus(self, decimals: int, unit: str = "") -> None:
        """Scale the y axis to the bulk of the dated lines, and say what that leaves beyond it."""
        low, high = scales.bulk([y for _, y in self._lines], self._bands)
        self.axes.set_ylim(low, high)
        x, y = map(np.concatenate, zip(*self._lines, strict=True))
        for extreme, limit, marker in ((np.nanargmax(y), high, "^"), (np.nanargmin(y), low, "v")):
            if not low <= y[extreme] <= high:
                self.axes.plot(x[extreme], limit, marker, color=RED, markersize=5, clip_on=False)
                reached = words.fixed(y[extreme], decimals, unit=unit)
                self._notes.append(f"Off the scale: {reached} on {words.day(scales.date_at(x[extreme]))}.")

    def focus_dots(self, x: ArrayLike, y: ArrayLike, noun: str, units: tuple[str, str]) -> None:
        """Scale both axes to the bulk of a scatter. Its outliers are drawn on the edge, and counted."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        if not len(x):
            return
        across, upward = scales.bulk([x]), scales.bulk([y])
        self.axes.set(xlim=across, ylim=upward)
        edge_x, edge_y = np.clip(x, *across), np.clip(y, *upward)
        if (beyond := np.flatnonzero((edge_x != x) | (edge_y != y))).size:
            self.axes.plot(edge_x[beyond], edge_y[beyond], "x", color=GREY, markersize=3.5, clip_on=False)
            furthest = np.hypot((x - edge_x) / np.ptp(across), (y - edge_y) / np.ptp(upward)).argmax()
            place = " and ".join(
                words.fixed(each[furthest], 1, True, unit) for each, unit in zip((x, y), units, strict=True)
            )
            self._notes.append(
                f"Crosses are off the scale: {words.count(len(beyond), noun)}, out to {place}."
            )

    def chart(self, title: str, note: str = "") -> Chart:
        if self._dated:
            scales.label_dates(self.axes, most_ticks=3 * self._columns)
        notes = " ".join(filter(None, [note, *self._notes]))
        return Chart(title, _data_url(self.figure), list(self._keys.values()), notes, self._columns)

    def _add_axes(self, x_label: str, y_label: str, height: float) -> Axes:
        box = self._box(_BOTTOM, height)
        axes = self.figure.add_axes(box, xlabel=x_label, ylabel=y_label)
        # Left to place a label or a title itself, matplotlib measures every tick label again.
        axes.xaxis.set_label_coords(0.5, -0.245 / height)
        axes.yaxis.set_label_coords(-(_LEFT - 0.17) / (box[2] * self.figure.get_figwidth()), 0.5)
        axes.set_title("", y=1.0)
        for axis, ticks in ((axes.xaxis, 2 * self._columns + 2), (axes.yaxis, 2 + round(2 * height))):
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(_Plain())
        return axes

    def _box(self, bottom: float, height: float) -> tuple[float, float, float, float]:
        """From inches to shares of the figure."""
        across, upward = self.figure.get_size_inches()
        return _LEFT / across, bottom / upward, 1 - (_LEFT + _RIGHT) / across, height / upward

    def _drawn(self, kept: Ints, *series: Floats) -> list[Any]:
        thinned = [values[kept] for values in series]
        return scales.broken_at_gaps(*thinned) if self._dated else thinned

    def _numbers(self, x: ArrayLike) -> Floats:
        values = np.asarray(x)
        if values.dtype.kind == "M":
            self._dated = True
            return values.astype("datetime64[D]").astype(float)
        return values.astype(float)


class _Plain(Formatter):
    """Tick labels with no offset and no exponent, and short enough for the fixed margin."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if abs(x) >= 1e4:
            size, suffix = (1e6, "M") if abs(x) >= 1e6 else (1e3, "k")
            return self.fix_minus(f"{x / size:.4g}{suffix}")
        return self.fix_minus(f"{round(x, 10) + 0.0:,.6g}")


def _data_url(figure: Figure) -> str:
    text = io.StringIO()
    figure.set_dpi(170)  # of the dense parts, which are drawn as pixels
    FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(
        r' d="[^"]*"', lambda path: re.sub(r"(?<=\.\d)\d+| (?=\n)", "", path[0]), svg[svg.index("<svg") :]
    )
    svg = re.sub(r"'DejaVu Sans'[^;\"]*", "system-ui, sans-serif", svg)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
