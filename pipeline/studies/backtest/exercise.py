"""The dividends of a trade's life, and the early exercise of its American options."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compute.arrays import Floats
from compute.dividends import Dividends
from compute.instruments.option import Option
from compute.pricing.american import Tree
from compute.surface.market import MarketSurface
from compute.time import CALENDAR_DAYS
from pipeline.market.past import PriceRecord

_TREE_STEPS = 200
# A dividend that the day's curve has this soon is the one that goes ex on the next trading day.
_IMMINENT = 4 / CALENDAR_DAYS
_INDIFFERENT = 2e-5  # of the spot: about the tree's own error
_INSTANT = 1e-9


def dividends_paid(record: PriceRecord, dates: Sequence[dt.date], elapsed: Floats) -> Dividends:
    """Those between these rows of a ledger, each as the drop that pays a holder exactly its cash."""
    by_date = {
        each.date: each.share
        for splits in (record.close_splits, record.spot_splits)
        for each in splits.dividends.applied
        if dates[0] < each.date <= dates[-1]
    }
    rows = np.searchsorted(np.array(dates, "datetime64[D]"), np.array(list(by_date), "datetime64[D]"))
    return Dividends() + Dividends(elapsed[rows - 1] + _INSTANT, np.log1p(list(by_date.values())))


def premium(option: Option, market: MarketSurface, years: float, vol: float) -> float:
    """What the right to exercise early adds to the European price."""

    def curves(times: Floats) -> tuple[Floats, Floats]:
        return market.forward(times), market.discount(times)

    tree = Tree.to(years, curves, market.curve.dividends, market.surface.clock, _TREE_STEPS)
    return float(tree.premiums(*np.array([[option.strike], [vol * math.sqrt(years)], [option.sign]]))[0])


def is_exercised(option: Option, market: MarketSurface, years: float, vol: float, on_eve: bool) -> bool:
    """Whether it is worth no more held for another day. `on_eve` says that the share goes ex on that day."""
    intrinsic = float(option.payoff(market.spot))
    if intrinsic <= 0 or (option.sign > 0 and not on_eve):
        return False
    if on_eve:
        dividends = market.curve.dividends
        gone = dividends.ex_dates < min(_IMMINENT, years)
        curve = replace(market.curve, dividends=dividends.take(~gone))
        market = replace(market, spot=market.spot * math.exp(-dividends.drops[gone].sum()), curve=curve)
    held = float(market.price(option.strike, years, option.sign)) + premium(option, market, years, vol)
    return held < intrinsic + _INDIFFERENT * market.spot
