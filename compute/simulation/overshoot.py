"""What a timer costs beyond Black's price on its budget, because its last return overshoots that budget.

Adding the mean overshoot to the budget recovers only three quarters of this, so it is simulated.
"""

from dataclasses import replace
from functools import lru_cache

from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol
from compute.hedging.timeline import Timeline
from compute.instruments.position import Leg, Position
from compute.instruments.timer import Timer
from compute.simulation.engine import Simulation, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.worlds import Gbm

# The charge is then good to about 1% of itself. The seed is the last, so that a sweep does not share its luck.
_PATHS, _SEED = 2**17, 2**63 - 1


def with_overshoot(position: Position, timeline: Timeline, steps: int) -> Position:
    """Each timer, fixed at `steps` intervals to the timeline's end, is made fair in Black's world at its own vol."""
    return Position(
        tuple(
            replace(leg, instrument=_charged(held, timeline, steps))
            if isinstance(held := leg.instrument, Timer)
            else leg
            for leg in position.legs
        )
    )


@lru_cache(maxsize=256)  # each point of a grid asks
def _charged(timer: Timer, timeline: Timeline, steps: int) -> Timer:
    fixings = replace(timeline, elapsed=timeline.elapsed[:: timeline.steps // steps], drift=None)
    held = HedgedPosition(Position((Leg(timer, 1.0),)), Hedge(EntryVol()), steps)
    summary = summarise(Simulation(fixings, Gbm(timer.vol), (held,), _PATHS, _SEED, distributions=False))
    return replace(timer, charge=timer.charge + float(summary.moments.mean[0]))
