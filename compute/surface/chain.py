"""One day's option quotes, and which of them can be used."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from compute.arrays import Flags, Floats, Ints

# With this many two-sided quotes the day is a quoted one, and last prices, which may be old, are ignored.
_ENOUGH_SPREADS = 10
# A price with no spread is taken to be good to this share of itself, plus this share of its strike.
_PRICE_ERROR, _TICK_ERROR = 0.02, 2e-5


class CalibrationError(ValueError):
    """The day's data cannot give a surface. The message says why."""


class Status(IntEnum):
    """What became of a quote."""

    USED = 0
    IN_THE_MONEY = 1
    EXPIRED = 2
    EXPIRING = 3
    NO_QUOTE = 4
    CROSSED = 5
    UNTRADED = 6
    ZERO_BID = 7
    BELOW_INTRINSIC = 8
    ABOVE_MAXIMUM = 9
    THIN_EXPIRY = 10
    INCONSISTENT_EXPIRY = 11
    OUTLIER = 12
    NO_SURFACE = 13


@dataclass(frozen=True, eq=False)
class Chain:
    """One element for each contract; NaN where a figure is missing.

    `series` numbers the pairs of root and expiry. `sign` is +1 for a call and -1 for a put.
    """

    series: Ints
    maturity: Floats
    strike: Floats
    sign: Floats
    bid: Floats
    ask: Floats
    last: Floats
    volume: Floats
    american: Flags

    @property
    def mid(self) -> Floats:
        return (self.bid + self.ask) / 2

    @property
    def error(self) -> Floats:
        """How far the true price may be from `mid`."""
        guessed = _PRICE_ERROR * self.mid + _TICK_ERROR * self.strike
        return np.where(self.ask > self.bid, (self.ask - self.bid) / 2, guessed)

    def take(self, chosen: Flags | Ints) -> Chain:
        return Chain(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def pairs(self) -> tuple[Ints, Ints]:
        """Positions of the calls and of the puts that share a series and a strike, by rising strike."""
        order = np.lexsort((self.sign, self.series, self.strike))
        twins = (np.diff(self.series[order]) == 0) & (np.diff(self.strike[order]) == 0)
        return order[1:][twins], order[:-1][twins]


def screen(chain: Chain, shortest_maturity: float) -> tuple[Chain, Ints]:
    """The chain with a bid and an ask on every usable quote, and each quote's status so far.

    A missing bid is zero. On a day without spreads, the last price stands as both bid and ask.
    """
    status = np.full(len(chain.strike), Status.USED, dtype=np.int64)
    bid, ask = np.fmax(chain.bid, 0.0), chain.ask
    two_sided = np.count_nonzero((bid > 0) & (ask >= bid))
    if two_sided < min(_ENOUGH_SPREADS, int(np.count_nonzero(chain.last > 0))):
        bid = ask = chain.last
        if np.any(chain.volume > 0):  # else the file simply reports no volumes
            status[chain.volume == 0] = Status.UNTRADED
    status[bid > ask] = Status.CROSSED
    status[~(ask > 0)] = Status.NO_QUOTE
    status[chain.maturity < shortest_maturity] = Status.EXPIRING
    status[chain.maturity <= 0] = Status.EXPIRED
    return replace(chain, bid=bid, ask=ask), status
