"""The bid and offer of a book's holdings of one underlying that are safe while vol keeps to a band."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compute.instruments.option import Option
from compute.instruments.position import Future, Position, Share
from compute.pricing.uncertain_vol import VolBand
from compute.risk.perturbed import Perturbed
from compute.risk.revaluation import Revaluation
from compute.time import DAY, VarianceTime
from pipeline.market.history import MarketHistory
from pipeline.market.snapshot import Snapshot
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.book.simulated import Exposed

# The cone is of the vols realised over so many trading days, of which it needs so many.
_WINDOW, _LEAST_WINDOWS = 21, 42
_SAME_INSTANT = 1e-9  # years


def quote(store: Store, settings: Settings, exposed: Exposed) -> dict[str, Any]:
    """The row of `book_vol_band`."""
    row: dict[str, Any] = {"book": exposed.book, "underlying": exposed.underlying}
    day, wanted = MarketHistory(store, settings, exposed.underlying).on(exposed.date), settings.book.vol_band
    stated = wanted.of.get(exposed.underlying)
    if not (band := stated or _cone(day, wanted.cone_days, wanted.cone)):
        return row | {
            "detail": "Not priced: there are too few prices for a vol cone. Set `book.vol_band.of`."
        }
    position = _still_open(exposed.position)
    if not position.maturities:
        return row | {"detail": "Not priced: every option has expired."}
    market = day.surface()
    found = VolBand(*band, market.spot, market.curve, day.clock.variance_time).quote(position)
    is_paid_for = [not isinstance(leg.instrument, Future) for leg in position.legs]
    return row | {
        "vol_low": band[0],
        "vol_high": band[1],
        "value": float(Revaluation(position).values(Perturbed(market))[0] @ is_paid_for),
        "bid": found.bid,
        "offer": found.offer,
        "delta": found.delta * market.spot,
        "detail": "The band is as set." if stated else "The band is the vol cone's.",
    }


def _cone(day: Snapshot, calendar_days: int, shares: tuple[float, float]) -> tuple[float, float] | None:
    squares = day.past.daily_returns(calendar_days) ** 2
    variances = sliding_window_view(squares, min(_WINDOW, len(squares))).sum(axis=1)
    if len(known := variances[np.isfinite(variances)]) < _LEAST_WINDOWS:
        return None
    low, high = np.asarray(VarianceTime(_WINDOW * DAY).vol(np.quantile(known, shares))).tolist()
    return (low, high) if high else None


def _still_open(position: Position) -> Position:
    """With its options as European."""
    return Position(
        tuple(
            replace(leg, instrument=replace(held, american=False)) if isinstance(held, Option) else leg
            for leg in position.legs
            if isinstance(held := leg.instrument, Share) or held.maturity.years > _SAME_INSTANT
        )
    )
