"""The rows of `book_positions`: each position's mark, Greeks and status."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from compute.arrays import Floats
from compute.instruments.option import Option
from compute.instruments.position import Future, Share
from compute.instruments.swaps import Swap
from compute.risk.carry import structure_amounts
from compute.risk.greeks import POINT, greeks
from compute.risk.perturbed import Perturbed
from compute.risk.revaluation import Revaluation
from compute.surface.measures import swap_strikes
from compute.surface.readings import MOST_BEYOND_QUOTES
from compute.time import tenor_years
from pipeline.market.snapshot import Snapshot
from pipeline.studies.book.frames import of_records
from pipeline.studies.book.market import BookMarket
from pipeline.studies.book.placing import EXPIRED, Placed, position_of
from pipeline.studies.book.tables import AMOUNTS, BOOK_POSITIONS

_WEIGHTED_TO = tenor_years("3M")


def listed(placed: Sequence[Placed]) -> pd.DataFrame:
    """With null for every figure."""
    rows = [
        each.line.contract._asdict()
        | {"quantity": each.line.quantity, "holdings_date": each.line.date}
        | {"status": each.status, "detail": each.detail}
        for each in placed
    ]
    return of_records(BOOK_POSITIONS, rows)


def past_expiry(placed: Placed, newest: dt.date) -> Placed:
    """What is alive in an old market may have settled since."""
    if placed.leg and placed.settlement and placed.settlement.date() < max(newest, placed.line.date):
        detail = f"It settled on {placed.settlement.date()}. Give a newer file of the book."
        return replace(placed, leg=None, status=EXPIRED, detail=detail)
    return placed


def marked(valued: Sequence[Placed], market: BookMarket, snapshot: Snapshot, newest: dt.date) -> pd.DataFrame:
    """`newest` is the latest day of any underlying of the books."""
    surface, position = snapshot.surface(), position_of(valued)
    held, revaluation = [leg.instrument for leg in position.legs], Revaluation(position)
    prices = revaluation.prices(Perturbed(surface))[0]
    sensitivities = greeks(revaluation, surface, market.night(snapshot), market.beta(snapshot.date))
    is_future, is_swap, is_share = (
        np.array([isinstance(each, kind) for each in held]) for kind in (Future, Swap, Share)
    )
    linear = is_future | is_share

    maturity = np.array([1.0 if isinstance(each, Share) else each.maturity.years for each in held])
    forward = surface.forward(maturity)
    strike = np.array([getattr(each, "strike", np.nan) for each in held])
    strike = np.where(linear | is_swap, forward, strike)
    vol, atm_vol = surface.implied_vol(np.array([strike, forward]), maturity)
    bid, ask = np.array(
        [(each.quote.bid, each.quote.ask) if each.quote else (np.nan,) * 2 for each in valued]
    ).T
    # A mark between a bid and an ask rests on them, even where the fit did not use that quote.
    covered = is_share | surface.covers(strike, maturity) | ((bid <= prices) & (prices <= ask))
    doubts = [
        _doubt(each, market, snapshot, newest, near) for each, near in zip(valued, covered, strict=True)
    ]

    rate = np.array([each.units / (each.line.contract.multiplier or 1.0) for each in valued])
    figures: dict[str, Any] = vars(sensitivities) | {
        "min_variance_delta": np.where(linear, sensitivities.delta, sensitivities.min_variance_delta),
        "date": snapshot.date,
        "spot": snapshot.spot,
        "maturity": np.where(is_share, np.nan, maturity),
        "mark": np.where(is_swap, prices / POINT, prices),
        "bid": bid,
        "ask": ask,
        "implied_vol": np.where(linear, np.nan, vol),
        "value": np.where(is_future, 0.0, prices * position.quantities),
        "weighted_vega": sensitivities.vega * np.sqrt(_WEIGHTED_TO / maturity),
        "delta_shares": sensitivities.delta / (snapshot.spot * rate * np.where(is_swap, POINT, 1.0)),
    }
    amounts: Floats = structure_amounts(sensitivities, vol, atm_vol, maturity)
    return listed(doubts).assign(**figures, **dict(zip(AMOUNTS, amounts, strict=True)))


def _doubt(placed: Placed, market: BookMarket, snapshot: Snapshot, newest: dt.date, covered: bool) -> Placed:
    """With the first reason, if any, not to trust its value."""
    due = market.market.latest_trading_day(max(newest, placed.line.date))
    if snapshot.date < due:
        status, detail = (
            "stale_surface",
            f"There is no market on {due}, so it is valued on that of {snapshot.date}.",
        )
    elif snapshot.implausible:
        status, detail = "implausible_day", snapshot.implausible[0].detail
    elif splits := market.splits.suspected_between(placed.line.date, snapshot.date):
        status = "suspected_split"
        detail = (
            f"The move on {splits[0].date} looks like a split. Declare it, or give a newer file of the book."
        )
    elif not covered or _swap_is_beyond_quotes(placed, snapshot):
        status, detail = (
            "beyond_quotes",
            "It is valued on the surface's extrapolation, beyond the strikes or expiries quoted.",
        )
    else:
        return placed
    return replace(placed, status=status, detail=detail)


def _swap_is_beyond_quotes(placed: Placed, snapshot: Snapshot) -> bool:
    if placed.leg is None or isinstance(held := placed.leg.instrument, Option | Future | Share):
        return False
    fitted, years = snapshot.fitted.surface, held.maturity.years
    return swap_strikes(fitted, years, fitted.coverage.strikes(years))[0].beyond_quotes > MOST_BEYOND_QUOTES
