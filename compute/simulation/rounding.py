"""When single precision is good enough: when its rounding is lost in the sampling error."""

import math
from collections.abc import Sequence

from compute.hedging.timeline import Timeline
from compute.simulation.holding import Holding
from compute.simulation.paths import World
from compute.vector.precision import Precision

# A spot near 1 is rounded by up to 6e-8, while a hedged option's standard error is a third of one step's deviation
# over the root of the paths. This is the least of that ratio at which the first stays a small part of the second.
_LEAST_NOISE = 1e-7
# With few paths the ratio says little, and each step must still move the spot by many times its rounding.
_LEAST_STEP = 1e-4


def safe_precision(
    timeline: Timeline, world: World, positions: Sequence[Holding], vol: float, paths: int
) -> Precision:
    """The lowest that suits these positions, on `paths` paths of about this vol."""
    step = vol * math.sqrt(timeline.maturity.years / timeline.steps)
    safe = (
        step >= max(_LEAST_STEP, _LEAST_NOISE * math.sqrt(paths))
        and world.suits_single(timeline)
        and all(position.suits_single(timeline, vol) for position in positions)
    )
    return Precision.SINGLE if safe else Precision.DOUBLE
