"""An index that is the weighted basket of its members, with every option priced by the law that moves it.

    dS/S = vol (sqrt(correlation v) dM + sqrt((1 - correlation) u) dE)        dI/I = sum of w dS/S

All members share the market's noise M, and each has its own E. The variances v and u have a mean of 1, so
`correlation` is that of the usual day, and it rises with v as the market falls. With constant weights the index
is again a sum of the two factors, so `Law` prices it exactly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.dispersion.correlation import Basket
from compute.pricing.fourier import Law, NormalJumps, VarianceFactor
from compute.surface.market import Curve
from compute.synthetic.course import Course, Timetable
from compute.synthetic.economies import walk_factor


@dataclass(frozen=True, eq=False)
class BasketEconomy:
    """Index options are priced at `correlation` plus `premium`, and the members' are always fair.

    `factors` are v and u, of which only v may be correlated with the spot. With none, both stay at 1.
    `crashes` move every member alike, on top of all that.
    """

    weights: Floats
    vols: Floats
    correlation: float = 0.4
    premium: float = 0.0
    factors: tuple[VarianceFactor, ...] = ()
    crashes: NormalJumps = NormalJumps()  # noqa: RUF009 - it is frozen

    @classmethod
    def of(cls, members: int) -> BasketEconomy:
        """Weights that fall with rank, as a stock index's do, and vols from 20% to 40% in no order."""
        rank = np.arange(members)
        sizes = 1 / (rank + 4)
        return cls(sizes / sizes.sum(), 0.2 + 0.2 * ((0.5 + 0.618 * rank) % 1))

    def with_stochastic_vol(self) -> BasketEconomy:
        return replace(
            self, factors=(VarianceFactor(1.0, 4.0, 2.0, -0.7), VarianceFactor(1.0, 2.0, 1.0, 0.0))
        )

    def with_crashes(self) -> BasketEconomy:
        return replace(self, crashes=NormalJumps(1.0, -0.06, 0.05))

    def courses(
        self, timetable: Timetable, curve: Curve, spot: float, random: np.random.Generator
    ) -> list[Course]:
        """The index and then each member. A longer run from the same seed begins with the shorter one."""
        steps = timetable.variance_years(timetable.closes[:-1], timetable.closes[1:])
        market, level, own, counts, sizes = random.spawn(5)
        v, market_noise, market_years = self._walk(0, steps, market)
        u, _, own_years = self._walk(1, steps, level)
        own_noise = np.sqrt(own_years) * own.standard_normal((len(steps), len(self.weights))).T
        count, jumps = counts.poisson(self.crashes.intensity * steps), self.crashes
        crashes = count * jumps.mean + np.sqrt(count) * jumps.deviation * sizes.standard_normal(len(steps))

        def course(holding: Floats, premium: float) -> Course:
            exposure = holding * self.vols
            noise = np.sqrt(self.correlation) * exposure.sum() * market_noise
            noise += np.sqrt(1 - self.correlation) * exposure @ own_noise
            variance = _loadings(exposure, self.correlation) @ [market_years, own_years]
            returns = noise - variance / 2 + crashes - jumps.drag * steps
            path = spot * curve.growth(timetable.closes) * np.exp(np.append(0.0, returns.cumsum()))
            priced = _loadings(exposure, self.correlation + premium)
            states = (priced * np.column_stack([v, u]))[:, : len(self.factors)]
            return Course(self._law(priced), timetable, curve, path, states)

        return [course(self.weights, self.premium), *(course(one, 0.0) for one in np.eye(len(self.weights)))]

    def true_correlation(self, index: Course, members: list[Course], maturity: float) -> Floats:
        """On each day, of the variances that the options' laws expect up to that maturity. Crashes are left out."""

        def vol(course: Course) -> Floats:
            closes, variance = course.timetable.closes, course.law.flat_vol**2
            years = course.timetable.variance_years(closes, closes + maturity)
            for factor, now in zip(course.law.factors, course.variances.T, strict=True):
                kept = -np.expm1(-factor.reversion * years) / (factor.reversion * years)
                variance = variance + factor.mean + kept * (now - factor.mean)
            return np.sqrt(variance * years / maturity)

        return Basket(self.weights[:, None], np.array([vol(each) for each in members])).correlation(
            vol(index)
        )

    def _walk(self, which: int, steps: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        if self.factors:
            return walk_factor(self.factors[which], steps, random)
        return np.ones(len(steps) + 1), np.sqrt(steps) * random.standard_normal(len(steps)), steps

    def _law(self, loadings: Floats) -> Law:
        if not self.factors:
            return Law(jumps=self.crashes, flat_vol=float(np.sqrt(loadings.sum())))
        scaled = (
            replace(factor, mean=loading * factor.mean, vol_of_vol=loading**0.5 * factor.vol_of_vol)
            for factor, loading in zip(self.factors, loadings.tolist(), strict=True)
        )
        return Law(tuple(scaled), self.crashes)


def _loadings(exposure: Floats, correlation: float) -> Floats:
    """The variance of a holding per unit of v and of u. `exposure` is its weight times vol in each member."""
    return np.array([correlation * exposure.sum() ** 2, (1 - correlation) * (exposure**2).sum()])
