"""Invented markets with known prices, put straight into a store, and backtests run on them."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy.stats import norm

from pipeline.conventions.markets import market_for
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.backtest import stage as backtest
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID

SPX = market_for("SPX", Settings())
VOL, RATE, DIVIDEND_YIELD = 0.2, 0.03, 0.01


def day(text):
    return dt.date.fromisoformat(text)


def black_scholes(spot, strike, maturity, sign, vol=VOL):
    """Price and delta."""
    d1 = (np.log(spot / strike) + (RATE - DIVIDEND_YIELD + vol**2 / 2) * maturity) / (vol * np.sqrt(maturity))
    delta = sign * np.exp(-DIVIDEND_YIELD * maturity) * norm.cdf(sign * d1)
    cash = sign * strike * np.exp(-RATE * maturity) * norm.cdf(sign * (d1 - vol * np.sqrt(maturity)))
    return spot * delta - cash, delta


def closes(seed=1):
    """Five years with vol that clusters, so that EGARCH has something to fit. 100 on 15 January 2021."""
    days = SPX.trading_days(day("2016-06-01"), day("2021-06-30")).tolist()
    log_vol, returns = 0.0, []
    for shock in np.random.default_rng(seed).standard_normal(len(days)):
        returns.append(0.01 * np.exp(log_vol) * shock)
        log_vol = 0.98 * log_vol + 0.06 * (abs(shock) - 0.8) - 0.03 * shock
    levels = pd.Series(np.exp(np.cumsum(returns)), days)
    return 100 * levels / levels[day("2021-01-15")]


def new_context(folder):
    return Context(Store.at(str(folder)).create())


def put(context, table, frame, name="SPX"):
    """Make `frame` the table's whole content. Columns not given are null."""
    columns = dict.fromkeys(table.schema.names) | {name: frame[name] for name in frame}
    context.store.history.replace_all(table, name, table.build(columns))


def put_index(context, close, **columns):
    put(context, INDEX, pd.DataFrame({"date": close.index, "close": close.to_numpy(), **columns}))


def put_rates(context, dates, rate=RATE):
    put(context, RATES, pd.DataFrame({"date": list(dates), "maturity": 0.25, "rate": rate}), "USD")


def grid(spots, vol=VOL, skew=0.0):
    """`vol` is one number or a series like `spots`."""
    days = pd.DataFrame({"spot": spots, "vol": vol}).dropna(subset="vol").rename_axis("date").reset_index()
    points = pd.DataFrame(
        [(tenor, strike) for tenor in ("1M", "3M") for strike in (0.9, 0.95, 1.0, 1.05, 1.1)],
        columns=["tenor", "moneyness"],
    )
    rows = days.merge(points, how="cross")
    return rows.assign(implied_vol=rows["vol"] + skew * np.log(rows["moneyness"])).drop(columns="vol")


def put_grid(context, spots, vol=VOL, skew=0.0, smiles=False):
    put(context, VOL_GRID, grid(spots, vol, skew))
    calibrate(context, "SPX")
    if skew or smiles:
        read_smiles(context, "SPX")


def chain(spots, listings, half_spread=0.01):
    """Closing quotes at a flat vol. `listings` are pairs of root and expiry."""
    rows = [
        (date, root, expiry, strike, right, spot, price - half_spread, price + half_spread)
        for date, spot in spots.items()
        for root, expiry in listings
        if (maturity := SPX.maturity(date, None, root, expiry)) > 0
        for right, sign in (("C", 1), ("P", -1))
        for strikes in [np.arange(80.0, 121.0)]
        for strike, price in zip(strikes, black_scholes(spot, strikes, maturity, sign)[0], strict=True)
        if price > 2 * half_spread
    ]
    return pd.DataFrame(rows, columns=["date", "root", "expiry", "strike", "right", "spot", "bid", "ask"])


def put_chain(context, quotes):
    put(context, QUOTES, quotes)
    calibrate(context, "SPX")


def spec(**sections):
    """A short call rolled monthly, with these sections on top."""
    base = {
        "underlying": "SPX",
        "market": {"rate": RATE, "dividend_yield": DIVIDEND_YIELD},
        "position": {"structure": "call", "side": "short"},
    }
    return base | sections | {"position": base["position"] | sections.get("position", {})}


def run_backtest(context, document):
    plan = backtest.plan(document, "test.toml", context.store, context.settings)
    return {table.name: rows.to_pandas() for table, rows in backtest.run(context, plan).items()}
