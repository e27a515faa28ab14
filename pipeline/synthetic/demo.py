"""The files of `skewline demo`: a market in which skew is rich, and a small book that sells it."""

import datetime as dt
from pathlib import Path

import pandas as pd

from compute.synthetic.economies import DEMO
from compute.synthetic.quotes import quote_surface
from pipeline.conventions.underlyings import SYNTHETIC, SYNTHETIC_BOOK
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES

# Which of the listed expiries, counted from the last; the strike over the spot; the right; and the contracts.
_OPTIONS = (
    (-3, 0.93, "P", -120),
    (-3, 1.05, "C", 90),
    (-2, 0.90, "P", -80),
    (-2, 1.00, "P", 25),
    (-2, 1.00, "C", 25),
    (-1, 0.82, "P", 60),
    (-1, 1.10, "C", -30),
)
_BOUGHT_ON_THE_LAST_DAY = (-3, 0.97, "P", 20)
_SWAP_DAYS = 20


def write_demo(folder: Path, days: int = 252) -> list[Path]:
    """A chain for each day, the index, and the book's holdings on the last two days."""
    market = SyntheticMarket(DEMO, days, start=dt.date(2024, 1, 2), weeklies=2)
    files = market.write(folder, QUOTES, INDEX)
    _book(market).to_csv(folder / "positions.csv", index=False)
    return [*files, folder / "positions.csv"]


def _book(market: SyntheticMarket) -> pd.DataFrame:
    today, expiries = market.surface(market.days - 1), list(market.expiries(market.days - 1).items())

    def option(place: int, moneyness: float, right: str, quantity: int) -> dict[str, object]:
        expiry, maturity = expiries[place]
        quotes = pd.DataFrame(vars(quote_surface(today, maturity, market.spread)))
        own = quotes[(quotes["sign"] > 0) == (right == "C")]
        listed = own.loc[(own["strike"] - moneyness * today.spot).abs().idxmin()]
        terms = {"expiry": expiry, "strike": listed["strike"], "right": right, "multiplier": 100}
        return terms | {"instrument": "option", "quantity": quantity, "trade_price": listed["ask"]}

    last, start = expiries[-1][0], market.dates[-_SWAP_DAYS:][0]
    held = [
        *(option(*each) | {"trade_price": None} for each in _OPTIONS),
        {"instrument": "future", "expiry": last, "quantity": -100, "multiplier": 50},
        {"instrument": "share", "quantity": 250},
    ]
    rows = [each | {"date": date} for date in market.dates[-2:] for each in held]
    rows.append(option(*_BOUGHT_ON_THE_LAST_DAY) | {"date": market.dates[-1]})
    swap = {
        "instrument": "variance_swap",
        "expiry": last,
        "strike": 0.2,
        "start_date": start,
        "quantity": 20_000,
    }
    rows += [swap | {"date": date} for date in market.dates[-2:]]
    return pd.DataFrame(rows).assign(book=SYNTHETIC_BOOK, underlying=SYNTHETIC)
