"""A book's charts: the explain, the ladder, vega by tenor and strike, and the VaR against what happened."""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap

from pipeline.report import words
from pipeline.report.canvas import GREY, NAVY, ORANGE, RED, TEAL, Canvas
from pipeline.report.parts import Chart
from pipeline.studies.book.report.source import LEAST_TESTED, ReportedBook, short, step_name
from pipeline.studies.book.totals import VEGA_STRIKES, VEGA_TENORS

_COLUMNS = 3
_OF_SOME_DAYS = ("expiries", "dividends", "new_trades")
_MOST_LABELLED = 13  # cells across


def waterfall(book: ReportedBook) -> Chart | None:
    if (steps := book.steps).empty:
        return None
    steps = steps[(steps != 0) | ~steps.index.isin(_OF_SOME_DAYS)]
    sizes = np.append(steps, steps.sum())
    starts = np.append(steps.cumsum() - steps, 0.0)
    canvas = Canvas("", book.currency, _COLUMNS)
    colours = [*np.where(steps < 0, RED, TEAL), NAVY]
    canvas.axes.bar(range(len(sizes)), sizes, 0.7, starts, color=colours)
    canvas.axes.hlines(
        (starts + sizes)[:-1], np.arange(len(steps)) + 0.35, np.arange(len(steps)) + 0.65, GREY, linewidth=0.7
    )
    for place, (start, size) in enumerate(zip(starts, sizes, strict=True)):
        top = place, max(start, start + size)
        canvas.axes.annotate(
            short(size, True), top, (0, 2), textcoords="offset points", ha="center", fontsize=7.5
        )
    canvas.axes.use_sticky_edges = False
    canvas.axes.margins(y=0.12)
    canvas.axes.grid(False, axis="x")
    canvas.level()
    names = [step_name(step).replace(" of ", " of\n").replace("new ", "new\n") for step in steps.index]
    canvas.axes.set_xticks(range(len(sizes)), [*names, "total"], fontsize=7.5 if len(sizes) < 11 else 6.5)
    rows = book.rows("book_explain").dropna(subset="pnl")
    span = f"From {words.day(rows['since'].min())} to {words.day(rows['date'].max())}."
    assumed = " ".join(rows["detail"].dropna().unique()[:2])
    return canvas.chart(
        "Why it moved", f"{span} Each step revalues the book in full, from left to right. {assumed}"
    )


def ladder(book: ReportedBook) -> Chart | None:
    rows = book.rows("book_scenarios", kind="ladder").dropna(subset="pnl")
    if rows.empty:
        return None
    cells = rows.pivot_table("pnl", "vol_shock", "spot_shock", aggfunc="sum")
    cells = cells.rename(index=_in_points, columns=lambda move: f"{_in_points(move)}%")
    canvas = _heat_map(cells, "Move of the spot", "Change of vol, points", RED, TEAL)
    regimes = words.joined(map(words.spaced, rows["regime"].unique()))
    floored = " Some vols were held at 1%." if rows["floored"].any() else ""
    return canvas.chart("P&L if spot and vol moved now", f"Full revaluation, {regimes}.{floored}")


def vega(book: ReportedBook) -> Chart | None:
    if (rows := book.rows("book_vega")).empty:
        return None
    names = {strike: f"{100 * strike:g}%" for strike in VEGA_STRIKES}
    cells = rows.assign(strike=rows["moneyness"].map(names).fillna("swaps")).pivot_table(
        "vega", "tenor", "strike", aggfunc="sum"
    )
    cells = cells.reindex(index=VEGA_TENORS, columns=[*names.values(), *["swaps"] * ("swaps" in cells)])
    cells["all"] = cells.sum(axis=1, min_count=1)
    canvas = _heat_map(cells, "Strike, % of the spot", "Tenor", ORANGE, NAVY)
    return canvas.chart(
        "Vega by tenor and strike", "For one vol point. Each position is at its nearest tenor and strike."
    )


def var_history(book: ReportedBook) -> Chart | None:
    """Without a backtest, the sample behind today's VaR."""
    canvas, tested = Canvas("Date", book.currency, _COLUMNS), book.rows("book_backtest", level=book.level)
    if tested["date"].nunique() >= LEAST_TESTED:
        limits = tested.pivot(index="date", columns="method", values="var")
        pnl = tested.groupby("date")["pnl"].first()
        title, note = (
            f"{book.var_name} against realised P&L",
            "Each day's P&L on the holdings of the day before, frozen.",
        )
    elif len(past := book.rows("book_past_days")):
        pnl = past.set_index("date")["historical"]
        limits = pd.DataFrame(
            book.rows("book_var", level=book.level).set_index("method")["var"].to_dict(), pnl.index
        )
        title = f"{book.var_name} against today's book on past days"
        note = (
            "A backtest needs past holdings, a year of history before them, and for a large book a setting."
        )
    else:
        return None
    width = float(np.clip(200 / len(pnl), 0.5, 5))
    beyond = -pnl > limits["historical"]
    canvas.bars(pnl.index[~beyond], 0.0, pnl[~beyond], "P&L", GREY, width)
    canvas.bars(pnl.index[beyond], 0.0, pnl[beyond], "Beyond the historical VaR", RED, max(width, 1.2))
    canvas.line(limits.index, -limits["historical"], "Historical VaR", NAVY, marker="")
    canvas.line(limits.index, -limits["filtered"], "Filtered VaR", ORANGE, marker="", linewidth=1.0)
    return canvas.chart(title, note)


def _in_points(share: float) -> str:
    return f"{100 * share:+g}".replace("-", "\N{MINUS SIGN}") if share else "0"


def _heat_map(cells: pd.DataFrame, x_label: str, y_label: str, negative: str, positive: str) -> Canvas:
    """Shades go by the root of the size, or one far corner would leave every other cell white."""
    canvas, values = Canvas(x_label, y_label, _COLUMNS), cells.to_numpy(float)
    shades = np.sign(values) * np.sqrt(np.abs(values) / (np.nanmax(np.abs(values)) or 1.0))
    colours = LinearSegmentedColormap.from_list("", [negative, "white", positive])
    canvas.axes.pcolormesh(shades, cmap=colours, vmin=-1, vmax=1, edgecolors="white", linewidth=0.8)
    if max(values.shape) <= _MOST_LABELLED:
        for row, column in np.argwhere(np.isfinite(values)):
            ink = "white" if abs(shades[row, column]) > 0.7 else "#1b2430"
            text = short(values[row, column])
            canvas.axes.text(column + 0.5, row + 0.5, text, color=ink, ha="center", va="center", fontsize=7)
    every = -(-max(values.shape) // _MOST_LABELLED)
    canvas.axes.set_xticks(np.arange(values.shape[1])[::every] + 0.5, cells.columns[::every])
    canvas.axes.set_yticks(np.arange(values.shape[0])[::every] + 0.5, cells.index[::every])
    canvas.axes.grid(False)
    canvas.axes.set_facecolor("#f5f7f9")
    return canvas
