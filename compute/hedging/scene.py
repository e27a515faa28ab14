"""What a hedger can see: a block of simulated paths, or history as a block of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from compute.arrays import Floats
from compute.hedging.exposure import Strike
from compute.hedging.timeline import Date, Timeline
from compute.surface.surface import Surface
from compute.time import CalendarTime
from compute.vector.precision import Precision
from compute.vector.rows import new_row


@dataclass(frozen=True, slots=True)
class StrikeVols:
    """A strike's implied vol on each path, and the smile's slope in log strike there and at the money.

    A slope is NaN where the vol was held to a floor, which `floored` counts.
    """

    vols: Floats
    slopes: Floats
    atm_skew: float
    floored: int = 0


class Scene(ABC):
    """Paths at one moment. Spots are relative to the forward of their own date: `log_spot` is ln(S_t/F_t).

    Vols are per year of the timeline's variance time. The caller must not keep or change a row that it is given.
    Rows have the scene's precision, which suits numbers relative to the forward. Money and sums belong in `new_sums`.
    """

    def __init__(self, timeline: Timeline, count: int, precision: Precision = Precision.DOUBLE) -> None:
        self.timeline, self.count, self.precision = timeline, count, precision
        self.log_spot = self.new_row()
        self.spot = self.new_row(1.0)  # S_t/F_t

    def new_row(self, value: float = 0.0) -> Floats:
        return new_row(self.count, value, self.precision)

    def new_sums(self, value: float = 0.0) -> Floats:
        """A row in double precision."""
        return new_row(self.count, value)

    @property
    @abstractmethod
    def entry_atm_vol(self) -> float: ...

    @property
    @abstractmethod
    def entry_surface(self) -> Surface: ...

    @abstractmethod
    def current_vol(self, date: Date) -> Floats:
        """The vol that drives each path from `date` on. For history, that is the ATM implied vol."""

    @abstractmethod
    def strike_vols(self, date: Date, strike: Strike) -> StrikeVols: ...

    @abstractmethod
    def smile_vols(self, date: Date, maturity: CalendarTime, log_moneyness: Floats) -> Floats:
        """In a new row, the implied vol of a strike that differs from path to path."""

    def sample_vol(self, date: Date, calendar_days: int, lag: int) -> float | None:
        """Of the daily returns of that many days, which end `lag` trading days before `date`; None if unknown."""
        return None

    def forecast_vol(self) -> float | None:
        """As forecast at the entry for the position's life; None if there is no forecast."""
        return None

    def beta(self, date: Date) -> float | None:
        """The ATM vol's move over skew times return, as fitted up to `date`; None if unknown."""
        return None
