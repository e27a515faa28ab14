"""Fair markets, in which the law that prices the options also moves the spot, and their mispriced twins."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.pricing.fourier import Law, NormalJumps, VarianceFactor

_STEPS_A_DAY = 6


@dataclass(frozen=True)
class Economy:
    """Options are `priced` under one law while the market is `moved` by another, with the same factors.

    The spot shows only `realised_share` of the vol that `moved` gives it.
    """

    priced: Law
    moved: Law
    realised_share: float = 1.0

    @classmethod
    def fair(cls, law: Law) -> Economy:
        return cls(law, law)

    def with_vol_edge(self, realised_share: float = 0.85) -> Economy:
        """Below 1, vol is rich. The covariance of spot and vol stays, as far as a correlation can keep it."""
        factors = tuple(
            replace(factor, correlation=max(factor.correlation / realised_share, -1.0))
            for factor in self.moved.factors
        )
        return replace(self, moved=replace(self.moved, factors=factors), realised_share=realised_share)

    def with_skew_edge(self, kept: float = 0.445) -> Economy:
        """Below 1, skew is rich: spot and vol move together with that share of the correlation priced."""
        factors = tuple(replace(each, correlation=kept * each.correlation) for each in self.moved.factors)
        return replace(self, moved=replace(self.moved, factors=factors))

    def with_convexity_edge(self, scale: float = 1.6) -> Economy:
        """Above 1, convexity is cheap: vol moves by that multiple of what is priced, at the same covariance."""
        factors = tuple(
            replace(each, vol_of_vol=scale * each.vol_of_vol, correlation=max(each.correlation / scale, -1.0))
            for each in self.moved.factors
        )
        return replace(self, moved=replace(self.moved, factors=factors))

    def with_term_edge(self, share: float = 0.4) -> Economy:
        """Below 1, the term structure is rich: variance is drawn to that share of the mean that options price."""
        factors = tuple(
            replace(each, mean=share * each.mean, reversion=each.reversion / share)
            for each in self.moved.factors
        )
        return replace(self, moved=replace(self.moved, factors=factors))

    def with_calmer_vol(self, share: float) -> Economy:
        """Vol moves by that share of what is priced. Its covariance with the spot falls with it."""
        factors = tuple(replace(each, vol_of_vol=share * each.vol_of_vol) for each in self.moved.factors)
        return replace(self, moved=replace(self.moved, factors=factors))

    def walk(self, steps: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The forward's log return over each step of variance time, and the factors at the steps' ends.

        The factors start at their means, and have one more row than there are steps. A longer walk from the
        same seed begins with the shorter one.
        """
        law, share = self.moved, self.realised_share
        flat, counts, sizes, *streams = random.spawn(3 + len(law.factors))
        noise, variance = (
            law.flat_vol * np.sqrt(steps) * flat.standard_normal(len(steps)),
            law.flat_vol**2 * steps,
        )
        states = np.empty((len(steps) + 1, len(law.factors)))
        for column, (factor, stream) in enumerate(zip(law.factors, streams, strict=True)):
            states[:, column], its_noise, its_variance = walk_factor(factor, steps, stream)
            noise, variance = noise + its_noise, variance + its_variance
        count = counts.poisson(law.jumps.intensity * steps)
        jumps = count * law.jumps.mean + np.sqrt(count) * law.jumps.deviation * sizes.standard_normal(
            len(steps)
        )
        return share * noise - share**2 * variance / 2 + jumps - law.jumps.drag * steps, states


def walk_factor(
    factor: VarianceFactor, steps: Floats, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """v at the steps' ends, drawn from its exact law, and each step's integrals of sqrt(v) dW and of v dt."""
    own, apart = random.spawn(2)
    short = np.repeat(steps / _STEPS_A_DAY, _STEPS_A_DAY)
    decays = np.exp(-factor.reversion * short)
    scales = factor.vol_of_vol**2 * (1 - decays) / (4 * factor.reversion)
    degrees = 4 * factor.reversion * factor.mean / factor.vol_of_vol**2
    values = [factor.mean]
    for decay, scale in zip(decays.tolist(), scales.tolist(), strict=True):
        values.append(scale * own.noncentral_chisquare(degrees, values[-1] * decay / scale))
    path = np.array(values)
    variance = ((path[1:] + path[:-1]) / 2 * short).reshape(-1, _STEPS_A_DAY).sum(axis=1)
    ends = path[::_STEPS_A_DAY]
    shared = (np.diff(ends) - factor.reversion * (factor.mean * steps - variance)) / factor.vol_of_vol
    rest = np.sqrt((1 - factor.correlation**2) * variance) * apart.standard_normal(len(steps))
    return ends, factor.correlation * shared + rest, variance


BLACK = Economy.fair(Law(flat_vol=0.2))
HESTON = Economy.fair(Law((VarianceFactor(0.04, 3.0, 0.5, -0.7),)))
TWO_FACTOR = Economy.fair(Law((VarianceFactor(0.02, 6.0, 0.45, -0.8), VarianceFactor(0.02, 1.0, 0.2, -0.55))))
BATES = Economy.fair(Law((VarianceFactor(0.032, 3.0, 0.45, -0.7),), NormalJumps(1.0, -0.06, 0.05)))
FAIR = {"heston": HESTON, "two_factor": TWO_FACTOR, "bates": BATES}

# Skew is rich and the spot realises its implied vol. A weaker correlation alone would make the butterfly cheap,
# and calmer vol alone would make it rich, so the two are mixed to leave it about fair.
DEMO = TWO_FACTOR.with_skew_edge(0.75).with_calmer_vol(0.5)
