"""What dispersion needs of one underlying, index or member, on the index's trading days."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Dates, Floats
from compute.traded.interval import TradedDays
from pipeline.errors import OutOfDateError
from pipeline.market.history import MarketHistory
from pipeline.market.series import dates, floats, on_dates
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.overlay import Overlay
from pipeline.store.store import Store
from pipeline.studies.break_even.traded.refresh import traded_pnl

NO_OPTIONS = "no option chain or vol grid in the store"
NOT_CALIBRATED = "surfaces out of date, as it failed or was not in this run"
NO_SURFACE = "no plausible smile at the tenor on the day"


@dataclass(frozen=True)
class DispersionLeg:
    """Vols and straddles are by tenor. A return or a straddle stands on the day that closes it; NaN is none."""

    log_return: Floats
    vols: Mapping[str, Floats]
    straddles: Mapping[str, TradedDays]
    lack: str = NO_SURFACE  # why a day has no vol

    @classmethod
    def absent(cls, days: Dates, tenors: tuple[str, ...], lack: str) -> DispersionLeg:
        none = np.full(len(days), np.nan)
        straddles = TradedDays(*[none] * len(fields(TradedDays)))
        return cls(none, dict.fromkeys(tenors, none), dict.fromkeys(tenors, straddles), lack)


def read_leg(store: Store, settings: Settings, days: Dates, underlying: str) -> DispersionLeg:
    """Runs on a worker, which may not write: any trade that is not stored is worked out and forgotten."""
    history, tenors = MarketHistory(store, settings, underlying), settings.smiles.tenors
    try:
        smiles = {tenor: history.smiles(tenor) for tenor in tenors}
    except OutOfDateError:
        return DispersionLeg.absent(days, tenors, NOT_CALIBRATED)
    traded = traded_pnl(Context(Store(Overlay(store.files)), settings), history, smiles)
    return DispersionLeg(
        on_dates(days, history.prices.return_date, history.prices.bars.log_return),
        {tenor: _implied_vols(history, tenor, days) for tenor in tenors},
        {tenor: _straddles(traded, tenor, days) for tenor in tenors},
    )


def _implied_vols(history: MarketHistory, tenor: str, days: Dates) -> Floats:
    """The one source of the vols behind every implied correlation and theta weight: without events."""
    series = history.smiles(tenor)
    return on_dates(days, series.date, np.asarray(series.ordinary.atm_vol))


def _straddles(traded: pa.Table, tenor: str, days: Dates) -> TradedDays:
    rows = traded.filter((pc.field("tenor") == tenor) & (pc.field("structure") == "straddle"))
    return TradedDays(*(on_dates(days, dates(rows), floats(rows, each.name)) for each in fields(TradedDays)))
