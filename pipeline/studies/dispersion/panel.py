"""An index beside its members at one tenor, as the rows of the study's tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from compute.arrays import Dates, Flags, Floats
from compute.dispersion.correlation import Basket, realised_correlation
from compute.dispersion.trade import WEIGHTINGS, Dispersion
from compute.time import CalendarTime, tenor_years
from pipeline.market.weights import IndexWeights
from pipeline.settings.history import BreakEven
from pipeline.studies.break_even.windows import WHOLE_SAMPLE
from pipeline.studies.dispersion.legs import DispersionLeg
from pipeline.studies.dispersion.tables import (
    BREAK_EVEN_CORRELATION,
    CORRELATION,
    DISPERSION_PNL,
    INDEX_MEMBERS,
)
from pipeline.tables.schema import Results, Table

USED = "used"

_VERDICTS = {1.0: "rich", 0.0: "undecided", -1.0: "cheap"}


@dataclass(frozen=True)
class IndexPanel:
    """`days` are all the index's trading days up to its newest, and `members` are in the order of `weights`."""

    name: str
    tenor: str
    days: Dates
    weights: IndexWeights
    index: DispersionLeg
    members: Sequence[DispersionLeg]

    def results(self, settings: BreakEven) -> Results:
        return {
            CORRELATION: self._correlation(),
            BREAK_EVEN_CORRELATION: BREAK_EVEN_CORRELATION.concat(self._break_evens(settings)),
            DISPERSION_PNL: DISPERSION_PNL.concat(map(self._pnl, WEIGHTINGS)),
            INDEX_MEMBERS: self._members(),
        }

    @cached_property
    def basket(self) -> Basket:
        return Basket(self.weights.on(self.days), np.array([each.vols[self.tenor] for each in self.members]))

    @cached_property
    def trade(self) -> Dispersion:
        """By the day of closing, and sized on the day before."""
        known = self.basket.weights, self.basket.vols, self.index.vols[self.tenor]
        weights, vols, index_vol = (np.insert(each[..., :-1], 0, np.nan, axis=-1) for each in known)
        straddles = [each.straddles[self.tenor] for each in self.members]
        return Dispersion.of(weights, vols, index_vol, straddles, self.index.straddles[self.tenor])

    def _correlation(self) -> pa.Table:
        basket, index_vol = self.basket, self.index.vols[self.tenor]
        returns = np.array([each.log_return for each in self.members])
        life = CalendarTime(tenor_years(self.tenor)).average_trading_days
        columns = {
            "date": self.days,
            "index_vol": index_vol,
            "member_vol": basket.mean_vol,
            "implied_correlation": basket.correlation(index_vol),
            "renormalised_correlation": basket.renormalised().correlation(index_vol),
            "realised_correlation": realised_correlation(basket, returns, self.index.log_return, life),
            "members": basket.members,
            "covered_share": basket.covered_share,
            "weights_date": self.weights.set_on(self.days),
        }
        return self._rows(CORRELATION, columns, ~np.isnan(index_vol) & (self.days >= self.weights.date[0]))

    def _break_evens(self, settings: BreakEven) -> Iterator[pa.Table]:
        dates = self.days[self.trade.traded]
        for window in (WHOLE_SAMPLE, *settings.windows) if len(dates) else ():
            days = window or len(dates)
            found = self.trade.break_even(days, settings.confidence)
            columns = {
                "window": np.full(len(dates), window),
                "date": dates,
                "days": found.days,
                "implied_correlation": found.implied,
                "break_even_correlation": found.level,
                "break_even_correlation_low": found.low,
                "break_even_correlation_high": found.high,
                "mean_pnl": found.mean_pnl,
                "mean_cost": found.mean_cost,
                "verdict": _in_words(found.side),
                "net_verdict": _in_words(found.net_side),
            }
            yield self._rows(BREAK_EVEN_CORRELATION, columns, found.days == days)

    def _pnl(self, weighting: str) -> pa.Table:
        trade = self.trade
        columns = {
            "date": self.days,
            "weighting": np.full(len(self.days), weighting),
            "size": trade.size(weighting),
            "index_pnl": -trade.index.pnl,
            "member_pnl": trade.size(weighting) * trade.member_pnl,
            "pnl": trade.pnl(weighting),
            "cost": trade.cost(weighting),
            "covered_share": trade.basket.covered_share,
        }
        return self._rows(DISPERSION_PNL, columns, trade.traded)

    def _members(self) -> pa.Table:
        weights, vols = self.basket.weights[:, -1], self.basket.vols[:, -1]
        columns = {
            "member": np.array(self.weights.members),
            "date": np.full(len(vols), self.days[-1]),
            "weight": weights,
            "implied_vol": vols,
            "status": np.where(np.isnan(vols), [each.lack for each in self.members], USED),
        }
        return self._rows(INDEX_MEMBERS, columns, weights > 0)

    def _rows(self, table: Table, columns: dict[str, Any], kept: Flags) -> pa.Table:
        own = {name: values[kept] for name, values in columns.items()}
        return table.build(own | {"underlying": self.name, "tenor": self.tenor})


def _in_words(side: Floats) -> Any:
    return np.array([_VERDICTS.get(each) for each in side.tolist()], object)
