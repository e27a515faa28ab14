"""Control variates: sums along a path that move with a result, and whose mean is exactly zero.

Each term is a function of the path so far and of the next random numbers, less its mean over those numbers. So the
mean is zero in the world as discretised, whatever its drift or limits, and a poor function only removes less noise.
`Moments.controlled` fits how much of each to take off.
"""

from compute.hedging.timeline import Timeline
from compute.instruments.option import Option
from compute.instruments.position import Position
from compute.simulation.controls.blocks import BlockMoveControls, BlockOptionControls
from compute.simulation.controls.jumps import JumpControls
from compute.simulation.controls.shocks import GreekControls, MoveControls
from compute.simulation.holding import Holding
from compute.simulation.paths import World
from compute.simulation.worlds import Bates, Bootstrapped


def option_controls(
    positions: tuple[Position, ...], world: World, timeline: Timeline, hedge_steps: int
) -> tuple[Holding, ...]:
    if isinstance(world, Bootstrapped):
        return (BlockOptionControls(positions, world, timeline.steps, hedge_steps),)
    greeks = GreekControls(positions, hedge_steps)
    if isinstance(world, Bates):
        return greeks, JumpControls(positions, world, timeline.steps, hedge_steps)
    return (greeks,)


def move_controls(world: World, timeline: Timeline, hedge_steps: int) -> tuple[Holding, ...]:
    """For what adds up daily moves wherever the spot is: a swap, or a structure opened anew at every step."""
    if isinstance(world, Bootstrapped):
        return (BlockMoveControls(world, timeline.steps),)
    return (MoveControls(hedge_steps),)


def controls_of(
    position: Position, world: World, timeline: Timeline, hedge_steps: int
) -> tuple[Holding, ...]:
    if any(isinstance(leg.instrument, Option) for leg in position.legs):
        return option_controls((position,), world, timeline, hedge_steps)
    return move_controls(world, timeline, hedge_steps)
