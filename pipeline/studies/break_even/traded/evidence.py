"""What a verdict at one tenor can rest on: each structure's days, in step with that tenor's moves."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.breakeven.trade import Trade
from compute.time import DAY, tenor_years
from compute.traded.interval import TradedDays
from pipeline.market.series import dates, floats, on_dates
from pipeline.report.vocabulary import Measure
from pipeline.settings import Settings

# A smile alone has no roll-down. A straddle's P&L survives that, and the others' do not.
_WITHOUT_A_SURFACE = "straddle"


@dataclass(frozen=True)
class TradedEvidence:
    """`on_smile` stands in for `traded` in a window that mostly lacks it.

    `implied` has each move's level, for a measure that the smiles do not give.
    """

    measure: Measure
    traded: TradedDays
    on_smile: TradedDays | None
    implied: Floats | None = None

    @classmethod
    def of(
        cls, measure: Measure, tenor: str, moves: DailyMoves, traded_pnl: pa.Table, settings: Settings
    ) -> TradedEvidence:
        rows = traded_pnl.filter(
            pc.and_(
                pc.equal(traded_pnl["tenor"], tenor), pc.equal(traded_pnl["structure"], measure.structure)
            )
        )
        columns = (on_dates(moves.date, dates(rows), floats(rows, each.name)) for each in fields(TradedDays))
        stand_in = (
            straddle_on_smile(tenor, moves, settings) if measure.structure == _WITHOUT_A_SURFACE else None
        )
        implied = None if measure.daily_column else on_dates(moves.date, dates(rows), floats(rows, "slope"))
        return cls(measure, TradedDays(*columns), stand_in, implied)


def straddle_on_smile(tenor: str, moves: DailyMoves, settings: Settings) -> TradedDays:
    """The `actual` P&L of `daily_pnl`. A unit of cash gamma has a vega of 2 a T, and rehedges by 2 R."""
    maturity, costs = tenor_years(tenor), settings.break_even
    trade = Trade(_WITHOUT_A_SURFACE, maturity, settings.smiles.wing, moves.smile, moves.spot_return)
    vega, unknown = 2 * moves.atm_vol * maturity, np.full(len(moves), np.nan)
    return TradedDays(
        pnl=trade.pnl(moves.next_smile),
        carry=-vega * DAY / maturity,
        leg_vega=vega,
        cost=costs.vol_spread * vega * DAY / maturity + costs.hedge_cost * 2 * np.abs(moves.spot_return),
        spread_cost=costs.vol_spread * vega,
        forward_return=moves.spot_return,
        gap_mean=unknown,
        gap_variance=unknown,
        interpolation=unknown,
    )
