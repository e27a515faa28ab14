"""How options are marked along simulated paths."""

import math
from dataclasses import dataclass

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR, Smile
from compute.simulation.exit_marks import ExitMarks
from compute.surface.surface import Surface
from compute.vector.rows import kernel


@dataclass(frozen=True, eq=False)
class Marking:
    """The entry's `smile` keeps its skew and convexity, and its ATM vol is `atm_ratio` times the world's vol.

    `surface` is the entry's, and is given only where a rule needs it. `expiries` may give an entry smile to each
    expiry, after its years in the timeline's variance time. `exit` values what is closed before it expires.
    """

    smile: Smile
    atm_ratio: float = 1.0
    surface: Surface | None = None
    expiries: tuple[tuple[float, Smile], ...] = ()
    exit: ExitMarks | None = None

    def of_expiry(self, years: float) -> "Marking":
        """With the smile of the nearest of `expiries`, whose ATM vol moves in proportion to that of `smile`."""
        if not self.expiries:
            return self
        _, smile = min(self.expiries, key=lambda expiry: abs(expiry[0] - years))
        return Marking(smile, self.atm_ratio * float(smile.atm_vol / self.smile.atm_vol))

    def fill(
        self, vols: Floats, slopes: Floats, log_spot: Floats, world_vols: Floats, log_strike: float
    ) -> int:
        """A strike's vol on each path, and the smile's slope there. Returns how many vols were floored."""
        smile = self.atm_ratio, float(self.smile.skew), float(self.smile.convexity)
        return _read_smile(vols, slopes, log_spot, world_vols, log_strike, *smile)


UNMARKED = Marking(Smile(math.nan, 0.0, 0.0))


@kernel
def _read_smile(
    vols: Floats,
    slopes: Floats,
    log_spot: Floats,
    world_vols: Floats,
    log_strike: float,
    atm_ratio: float,
    skew: float,
    convexity: float,
) -> int:
    floored = 0
    for path in range(len(vols)):
        a, x = atm_ratio * world_vols[path], log_strike - log_spot[path]
        bend = x * convexity / a
        vol = a + skew * x + bend * x / 2
        too_low = (a < VOL_FLOOR) | (vol < VOL_FLOOR)
        floored += too_low
        vols[path] = VOL_FLOOR if too_low else vol
        slopes[path] = math.nan if too_low else skew + bend
    return floored
