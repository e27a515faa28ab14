"""What a recipe asks of the market in which it is struck."""

from typing import Protocol

from compute.arrays import Floats
from compute.instruments.swaps import Swap
from compute.surface.market import Curve
from compute.time import CalendarTime


class EntryMarket(Protocol):
    """The market in which a position is opened: stated, calibrated, or one day of a backtest."""

    @property
    def spot(self) -> float: ...

    @property
    def curve(self) -> Curve: ...

    def expiry(self, wanted: float | None) -> CalendarTime:
        """The one that stands in for a maturity in years; for None, the position's own."""

    def listed(self, maturity: CalendarTime) -> Floats:
        """The strikes of that expiry, in order; none where any strike can be traded."""

    def strikes(self, wanted: list[float], maturity: CalendarTime) -> list[float]:
        """Those that stand in for the wanted ones."""

    def vol(self, strike: float, maturity: CalendarTime) -> float: ...

    def swap_vol(self, swap: Swap) -> float:
        """The strike at which it is taken to be fair."""


def forward_of(market: EntryMarket, maturity: CalendarTime) -> float:
    return float(market.spot * market.curve.growth(maturity.years))
