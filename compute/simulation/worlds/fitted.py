"""Heston's and Bates's worlds with the parameters that fit the market's surface."""

from dataclasses import dataclass

from compute.hedging.timeline import at_least
from compute.simulation.worlds.bates import Bates
from compute.simulation.worlds.heston import Heston
from compute.time import CalendarTime

# A fit to an index's skew has a variance that often reaches zero, which the scheme follows only in short steps.
_LEAST_STEPS = 126


@dataclass(frozen=True)
class FittedHeston(Heston):
    """Whoever builds it takes each parameter that is not given from `fit_heston`."""

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return max(super().path_steps(maturity, hedge_steps), at_least(_LEAST_STEPS, hedge_steps))


@dataclass(frozen=True, kw_only=True)
class FittedBates(FittedHeston, Bates):
    pass
