"""Single against double precision on the same draws: the gaps in the mean and deviation of P&L, in standard errors.

Errors are those of a million paths, which the first six cases take. The hard cases after them, at the limits of
`safe_precision` and past them, take fewer: that leaves more noise in a gap, and none less of any bias.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol
from compute.hedging.timeline import Timeline
from compute.instruments.option import CALL, Option
from compute.instruments.position import Leg, Position
from compute.simulation.engine import Simulation, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.paths import World
from compute.simulation.rounding import safe_precision
from compute.simulation.worlds import Bates, Gbm, Heston, LocalVol, Sabr, SkewDynamics
from compute.surface.market import Curve
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime
from compute.vector.precision import Precision

VOL, MILLION = 0.2, 1_000_000
HESTON = Heston(VOL, kappa=2.0, theta=VOL**2, vol_of_vol=0.5, rho=-0.7)


@dataclass(frozen=True)
class Trial:
    name: str
    world: World
    steps: int
    maturity: float = 1 / 12
    deviations: float = 0.0  # of the strike from the forward
    paths: int = 100_000


def trials() -> list[Trial]:
    local_vol = LocalVol(surface_from_smile(VOL, -0.6, 0.5, 1 / 12, 0.05))
    worlds = {"gbm": Gbm(VOL), "local_vol": local_vol, "heston": HESTON}
    return [
        *(Trial(name, world, steps, paths=MILLION) for name, world in worlds.items() for steps in (21, 2520)),
        Trial("gbm, ten years", Gbm(VOL), 2520, maturity=10.0),
        Trial("gbm, thirty years", Gbm(VOL), 25_200, maturity=30.0, paths=8192),
        Trial("gbm", Gbm(VOL), 25_200, paths=8192),
        Trial("heston, ten years", HESTON, 25_200, maturity=10.0, paths=8192),
        Trial("gbm, three minutes", Gbm(VOL), 21, maturity=3 / (365 * 1440)),
        Trial("gbm, one second", Gbm(VOL), 21, maturity=1 / (365 * 86400)),
        *(Trial(f"gbm, strike at {far:+} sd", Gbm(VOL), 252, deviations=far) for far in (-2.99, 2.99, -5)),
        Trial("heston, vol of vol 0.002", replace(HESTON, vol_of_vol=0.002), 252),
        Trial("heston, vol of vol 2", replace(HESTON, vol_of_vol=2.0), 64, maturity=1.0),
        Trial("bates", Bates(**vars(HESTON), jump_intensity=0.5, jump_mean=-0.1, jump_std=0.1), 252),
        Trial("sabr", Sabr(VOL, 2.0, -0.7), 252, maturity=1.0),
        Trial("skew_dynamics", SkewDynamics(VOL, -0.6, 0.5, beta=1.5, noise=0.03), 252, maturity=1.0),
    ]


def compare(trial: Trial) -> str:
    timeline = Timeline.even(100.0, Curve.flat(0.05, 0.02), CalendarTime(trial.maturity), trial.steps)
    strike = timeline.forward(timeline.maturity) * math.exp(trial.deviations * VOL * trial.maturity**0.5)
    call = Position((Leg(Option(CALL, strike, timeline.maturity), -1.0, VOL),))
    held = (HedgedPosition(call, Hedge(EntryVol()), trial.steps),)
    simulation = Simulation(timeline, trial.world, held, trial.paths, 1, distributions=False)
    single, double = (summarise(replace(simulation, precision=each)).moments for each in Precision)
    stds = np.sqrt([single.covariance[0, 0], double.covariance[0, 0]])
    error, kurtosis = stds[1] / math.sqrt(MILLION), double.fourths[0] / double.count / stds[1] ** 4
    gaps = (
        (single.mean[0] - double.mean[0]) / error,
        (stds[0] - stds[1]) / (error * math.sqrt(kurtosis - 1) / 2),
    )
    chosen = safe_precision(timeline, trial.world, held, VOL, MILLION)
    return (
        f"| {trial.name} | {trial.steps:,} | {trial.paths:,} | {gaps[0]:+.3f} | {gaps[1]:+.3f} | {chosen} |"
    )


if __name__ == "__main__":
    print("| Case | Steps | Paths | Gap in the mean | Gap in the deviation | The rule takes |")
    print("|---|---:|---:|---:|---:|---|")
    for each in trials():
        print(compare(each), flush=True)
