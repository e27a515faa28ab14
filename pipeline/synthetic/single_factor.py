"""A market that obeys the single-factor dynamics of Sepp (2010), as the files that a vendor would send."""

import datetime as dt
from pathlib import Path

import numpy as np

from compute.synthetic.quotes import index_bars, quote_expiry
from compute.synthetic.world import Days, SingleFactorWorld, Truth, simulate_days
from compute.time import tenor_years
from pipeline.conventions.markets import Market, market_for
from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.settings import Settings

END = dt.date(2024, 12, 31)

_CHAIN_HEADER = "underlying,quote_date,root,expiration,strike,option_type,bid,ask,underlying_price"
_FRIDAY = 4


def write_market(
    folder: Path, days: int = 252, seed: int = 1, underlying: str = SYNTHETIC, end: dt.date = END
) -> list[Path]:
    """Write a chain for each of the `days` NYSE days up to `end`, then the index's bars; the files in order."""
    market = market_for(SYNTHETIC, Settings())
    calendar = market.trading_days(end - dt.timedelta(days=2 * days + 10), end)[-days:].tolist()
    states = _states(days, seed)
    folder.mkdir(parents=True, exist_ok=True)
    contents = {
        f"{underlying}_{date}.csv": _chain(states, day, date, market, underlying)
        for day, date in enumerate(calendar)
    }
    contents[f"{underlying}_index.csv"] = _index(states, calendar, seed, underlying)
    for name, lines in contents.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [folder / name for name in contents]


def market_truth(days: int = 252, seed: int = 1, tenor: str = "1M", wing: float = 0.05) -> Truth:
    """The generator's own beta and break-evens, over the whole of the market that `write_market` writes."""
    return _states(days, seed).truth(tenor_years(tenor), wing)


def _states(days: int, seed: int) -> Days:
    if days < 1:
        raise ValueError(f"a market needs at least one day, not {days}")
    return simulate_days(SingleFactorWorld(), days, np.random.default_rng(seed))


def _chain(states: Days, day: int, date: dt.date, market: Market, underlying: str) -> list[str]:
    lines = [_CHAIN_HEADER]
    for expiry in _expiries(date, market):
        quotes = quote_expiry(states, day, market.maturity(date, None, SYNTHETIC, expiry))
        lines += [
            f"{underlying},{date},{underlying},{expiry},{strike:.0f},{'C' if sign > 0 else 'P'},"
            f"{bid:.2f},{ask:.2f},{states.spot[day]:.2f}"
            for strike, sign, bid, ask in zip(quotes.strike, quotes.sign, quotes.bid, quotes.ask, strict=True)
        ]
    return lines


def _expiries(date: dt.date, market: Market) -> list[dt.date]:
    """Third Fridays out to four months, the Friday after next, and the two either side of one month."""
    ahead = {days: date + dt.timedelta(days) for days in range(3, 130)}
    fridays = [
        day
        for days, day in ahead.items()
        if day.weekday() == _FRIDAY and (15 <= day.day <= 21 or 8 <= days <= 14 or 24 <= days <= 37)
    ]
    return [day if market.is_trading_day(day) else day - dt.timedelta(1) for day in fridays]


def _index(states: Days, calendar: list[dt.date], seed: int, underlying: str) -> list[str]:
    bars = index_bars(states, np.random.default_rng([seed, 1]))
    prices = np.column_stack([bars.open, bars.high, bars.low, bars.close])
    return ["symbol,date,open,high,low,close"] + [
        f"{underlying},{date}," + ",".join(f"{price:.2f}" for price in bar)
        for date, bar in zip(calendar, prices, strict=True)
    ]
