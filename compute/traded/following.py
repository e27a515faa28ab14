"""What it earned to follow each day's verdict, over the night that came next."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.traded.interval import TradedDays


@dataclass(frozen=True)
class Following:
    """`side` is 1 on the nights held long, -1 short and 0 flat. `gross` sets the flat ones apart."""

    side: Floats
    gross: TradedDays
    cost: Floats

    @classmethod
    def of(cls, verdict_side: Floats, trades: TradedDays) -> Following:
        """A verdict is known once its window's last day has closed, and so decides the next move.

        Beyond the daily cost, which assumes that options run to expiry, taking a side pays the spread
        for getting out again early.
        """
        side = np.append(0.0, np.nan_to_num(verdict_side[:-1])) * ~np.isnan(trades.pnl)
        gross = trades.held(side)
        return cls(side, gross, gross.cost + gross.spread_cost * (np.diff(side, prepend=0.0) != 0))

    @property
    def net(self) -> TradedDays:
        return replace(self.gross, pnl=self.gross.pnl - self.cost)

    @property
    def spells(self) -> int:
        return int(np.count_nonzero(np.diff(self.side, prepend=0.0) * self.side))
