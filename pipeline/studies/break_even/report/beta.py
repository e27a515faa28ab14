"""How the at-the-money vol answers the spot."""

import numpy as np
import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import GREY, NAVY, ORANGE, RED, Canvas
from pipeline.report.parts import Chart, Section
from pipeline.report.sources import Underlying, where

_MOST_TENORS = 2


def section(underlying: Underlying) -> Section | None:
    fits = where(underlying.break_evens, window=0).dropna(subset="beta").set_index("tenor")
    tenors = [tenor for tenor in underlying.tenors if tenor in fits.index][:_MOST_TENORS]
    if not tenors:
        return None
    moves = {tenor: _moves(underlying, tenor) for tenor in tenors}
    charts = [_scatter(tenor, moves[tenor], fits.loc[tenor]) for tenor in tenors]
    history = underlying.lead_history(tenors[0]).dropna(subset="beta")
    if len(history) >= 5:
        charts.append(_through_time(underlying, history))
    return Section(
        "Vol against spot",
        _lead(underlying, tenors[0], moves[tenors[0]], fits.loc[tenors[0]]),
        "Beta is the move in the at-the-money vol over the move that sliding along the skew would give: 0 if the smile "
        "follows the spot, 1 if each strike keeps its vol, 2 under short-dated local vol.",
        charts=charts,
    )


def _moves(underlying: Underlying, tenor: str) -> pd.DataFrame:
    """In percent and vol points, on the days that follow the trading day before."""
    smiles = where(underlying.smiles, tenor=tenor).dropna(subset=["spot", "skew", "convexity"])
    moves = smiles.assign(
        spot_return=100 * smiles["spot"].pct_change(),
        vol_change=100 * smiles["atm_vol"].diff(),
        skew=smiles["skew"].shift(),
    )
    return moves[moves["date"].isin(underlying.rows("daily_pnl", tenor=tenor)["date"].unique())]


def _lead(underlying: Underlying, tenor: str, moves: pd.DataFrame, fit: pd.Series) -> str:
    rise = -fit["beta"] * moves["skew"].mean()
    interval = f"{underlying.interval_name} {words.fixed(fit['beta_low'])} to {words.fixed(fit['beta_high'])}"
    return (
        f"Over {words.count(fit['days'], 'day')}, a 1% fall {'lifted' if rise >= 0 else 'lowered'} the {tenor} vol by "
        f"about {words.fixed(abs(rise))} points: a beta of {words.fixed(fit['beta'])}"
        f"{f' ({interval})' if pd.notna(fit['beta_low']) else ''}."
    )


def _scatter(tenor: str, moves: pd.DataFrame, fit: pd.Series) -> Chart:
    canvas = Canvas("Day's return, %", "Change in ATM vol, points")
    x, y = moves["spot_return"].to_numpy(), moves["vol_change"].to_numpy()
    many = len(x) > 300
    canvas.dots(x, y, "Days", NAVY, size=2.5 if many else 4, alpha=0.35 if many else 0.55)
    canvas.dots(x[-1:], y[-1:], "Latest", RED, size=6, zorder=4)
    canvas.focus_dots(x, y, "day", ("%", " points"))
    returns = np.linspace(*canvas.axes.get_xlim(), 3)
    slide = moves["skew"].mean() * returns
    canvas.line(returns, fit["beta"] * slide, f"Beta {words.fixed(fit['beta'])}", ORANGE, linewidth=1.6)
    canvas.line(returns, slide, "Sticky strike", GREY, "dashed", linewidth=1.0)
    note = (
        f"Lines are at the mean skew. The fit explains {words.percent(fit['r_squared'], 0)} of the variance."
    )
    return canvas.chart(f"{tenor} vol change against return", note)


def _through_time(underlying: Underlying, history: pd.DataFrame) -> Chart:
    canvas = Canvas("Date", "Beta, ratio")
    canvas.line(history["date"], history["beta"], "Beta", ORANGE)
    canvas.band(history["date"], history["beta_low"], history["beta_high"], underlying.interval_name, ORANGE)
    canvas.focus(decimals=2)
    return canvas.chart(f"{history['tenor'].iloc[0]} beta, {history['window'].iloc[0]}-day windows")
