"""The day's fitted smiles over the quotes that they were fitted to."""

import numpy as np
import pandas as pd

from compute.arrays import Floats
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.canvas import GREY, NAVY, ORANGE, Canvas
from pipeline.report.parts import Chart, Section
from pipeline.report.sources import Underlying, where

_MATURITIES = np.array([tenor_years(tenor) for tenor in ("1W", "1M", "2M", "3M", "6M", "1Y")])
# The strikes shown, in at-the-money standard deviations. Far wings would flatten the part that trades.
_DEVIATIONS = -4.0, 2.5


def section(underlying: Underlying) -> Section | None:
    calibration = underlying.rows("calibrations", date=underlying.date)
    if calibration.empty:
        return None
    fit = calibration.iloc[0]
    from_quotes = fit["source"] == "quotes"
    charts = _chain_charts(underlying) if from_quotes else _grid_charts(underlying)
    lead = f"The surface is fitted to {words.count(fit['quotes_used'], 'quote' if from_quotes else 'grid point')}"
    if pd.notna(fit["inside_spread"]):
        lead += f", and {words.percent(fit['inside_spread'])} of its out-of-the-money prices are inside bid and ask"
    lead += f". Its median error is {words.fixed(100 * fit['vol_error'])} vol points."
    return Section(
        "The day's smiles",
        lead,
        "The strip under each smile shows the same bids and asks less the fit, in vol points."
        if pd.notna(fit["inside_spread"])
        else "",
        warnings=[] if fit["arbitrage_free"] else ["The surface failed its check for arbitrage."],
        charts=charts,
    )


def _spread_out(maturities: Floats) -> list[int]:
    """Positions of the maturities nearest to the usual tenors, filled up from the shortest."""
    nearest = np.abs(np.log(maturities / _MATURITIES[:, None])).argmin(axis=1)
    chosen = list(dict.fromkeys([*nearest, *np.argsort(maturities)]))[: len(_MATURITIES)]
    return sorted(chosen, key=maturities.__getitem__)


def _near_the_money(log_moneyness: pd.Series, vols: pd.Series, maturity: float) -> pd.Series:
    deviation = vols[log_moneyness.abs().idxmin()] * np.sqrt(maturity)
    return (log_moneyness.abs() == log_moneyness.abs().min()) | (log_moneyness / deviation).between(
        *_DEVIATIONS
    )


def _chain_charts(underlying: Underlying) -> list[Chart]:
    quotes = underlying.rows("fits").dropna(subset="model_vol")
    quotes = quotes.merge(underlying.rows("forwards"), on=["date", "root", "expiry"])
    expiries = [rows for _, rows in quotes.groupby("maturity") if (rows["status"] == "used").any()]
    if not expiries:
        return []
    return [
        _expiry(expiries[place])
        for place in _spread_out(np.array([rows["maturity"].iloc[0] for rows in expiries]))
    ]


def _expiry(quotes: pd.DataFrame) -> Chart:
    first = quotes.iloc[0]
    out_of_the_money = (quotes["right"] == "C") == (quotes["strike"] >= quotes["forward"])
    quotes = quotes[out_of_the_money | (quotes["status"] == "used")].sort_values("strike")
    quotes = quotes[
        _near_the_money(np.log(quotes["strike"] / quotes["forward"]), quotes["model_vol"], first["maturity"])
    ]
    moneyness, model = 100 * quotes["strike"] / quotes["forward"], 100 * quotes["model_vol"].to_numpy()
    bid, ask, used = _vols(quotes, "bid"), _vols(quotes, "ask"), (quotes["status"] == "used").to_numpy()

    quoted = np.isfinite(bid + ask)
    kinds = (quoted & used, "Bid to ask", ORANGE), (quoted & ~used, "Not in the fit", GREY)
    canvas = Canvas("Strike, % of the forward", "Implied vol, % a year")
    canvas.line(moneyness, model, "Fit", NAVY, linewidth=0.9, zorder=1.9)
    for chosen, label, colour in kinds:
        canvas.bars(moneyness[chosen], bid[chosen], ask[chosen], label, colour)
    margin = 0.1 * np.ptp(model) + 1
    canvas.axes.set_ylim(max(model.min() - margin, 0), model.max() + margin)
    if quoted.any():
        # On the scale of a whole smile, a tight quote is shorter than a pixel.
        canvas.add_strip("Gap, points")
        canvas.level(colour=NAVY)
        for chosen, label, colour in kinds:
            canvas.bars(moneyness[chosen], (bid - model)[chosen], (ask - model)[chosen], label, colour, 0.9)
        reach = 1.5 * np.percentile(np.maximum(ask - model, model - bid)[quoted], 85) + 0.01
        canvas.axes.set_ylim(-reach, reach)
    title = f"{words.day(first['expiry'])}, {words.count(round(365 * first['maturity']), 'day')}"
    return canvas.chart(title, "" if quoted.any() else "This expiry has no bids and asks to draw.")


def _vols(quotes: pd.DataFrame, side: str) -> Floats:
    """In percent, after taking off any early-exercise premium that the model price holds."""
    forward, strike, maturity = (quotes[name].to_numpy() for name in ("forward", "strike", "maturity"))
    sign, discount = np.where(quotes["right"] == "C", 1.0, -1.0), quotes["discount"].to_numpy()
    european = black.price(forward, strike, maturity, quotes["model_vol"].to_numpy(), sign)
    price = european + (quotes[side] - quotes["model_price"]).to_numpy() / discount
    vols = implied_vol(price, forward, strike, maturity, sign).vol
    return 100 * np.where(quotes[side] > 0, vols, np.nan)


def _grid_charts(underlying: Underlying) -> list[Chart]:
    points, surface = underlying.rows("vol_grid"), underlying.rows("surface_grid")
    tenors = points["tenor"].unique()
    charts = []
    for place in _spread_out(np.array([tenor_years(tenor) for tenor in tenors])):
        given = where(points, tenor=tenors[place])
        fitted = surface[np.isclose(surface["maturity"], tenor_years(tenors[place]))]
        canvas = Canvas("Strike, % of spot", "Implied vol, % a year")
        canvas.line(100 * np.exp(fitted["log_moneyness"]), 100 * fitted["implied_vol"], "Fit", NAVY)
        canvas.dots(100 * given["moneyness"], 100 * given["implied_vol"], "Vol grid", ORANGE)
        charts.append(canvas.chart(tenors[place]))
    return charts
