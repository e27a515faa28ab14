"""The dense fit: the smoothest local variance whose prices lie inside the spreads.

All expiries are fitted at once, by Gauss-Newton steps on

    sum over quotes of a robust loss  +  roughness across strikes  +  change of shape between periods

Where there are many, a few of them are fitted first, to give the rest a good start.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats, Ints
from compute.surface.bands import SpreadBands
from compute.surface.coverage import Coverage
from compute.surface.diffusion import ANGLES, DiffusionSurface
from compute.surface.diffusion_model import DiffusionModel, Linearised, Priced
from compute.surface.riccati import Quadratic, best_steps
from compute.surface.roughness import Roughness
from compute.surface.targets import Targets

# Beyond this much loss a quote counts only logarithmically, so that a wrong one cannot bend the surface.
_PATIENCE = 100.0

# The first steps see half-spreads of at least these, which keeps each within reach of its linear model.
_OPENING_WIDTHS = (2.0, 0.4, 0.1)
# They are taken on expiries this far apart, where that leaves no more than this share of them.
_COARSE_RATIO, _WORTH_THINNING = 2.0, 0.5
_MAX_STEPS = 20
_TOLERANCE = 5e-3  # on the share of the cost that a step saves
_DRIFT = 0.06  # derivatives serve until the log prices have moved this far, in root mean square
_NEGLIGIBLE_COST = 10.0
_WALL_PASSES = 2
_SETTLED = 0.1  # once a step saves less than this, few quotes cross a wall, and one pass does as well
_DAMPING = 0.3
_FRACTIONS = (1.0, 0.6, 0.3, 0.1)


def fit_diffusion(targets: Targets) -> DiffusionSurface:
    """Every maturity needs some positive bids. A zero bid makes its ask an upper bound."""
    targets = targets.take(np.argsort(targets.maturity, kind="stable"))
    maturities, variances = np.unique(targets.maturity), targets.atm_variances()
    few = _spread_out(maturities)
    if len(few) > _WORTH_THINNING * len(maturities):
        return _fit(targets, variances)
    coarse = _fit(targets.take(np.isin(targets.maturity, maturities[few])), variances[few], steps=1)
    periods = zip(maturities, np.sqrt(variances), strict=True)
    return _fit(
        targets, variances, 2 * np.log([coarse.local_vol(end, s * np.sinh(ANGLES)) for end, s in periods])
    )


def _fit(
    targets: Targets, variances: Floats, guess: Floats | None = None, steps: int = _MAX_STEPS
) -> DiffusionSurface:
    bid = targets.take(targets.bid > 0)
    coverage = Coverage.of(np.unique(targets.maturity), bid.maturity, bid.log_moneyness)
    model = DiffusionModel(targets, np.sqrt(variances))
    bands, roughness = SpreadBands.of(targets), Roughness.of(coverage, np.sqrt(variances))

    priced = model.price(_first_guess(variances, coverage.maturities) if guess is None else guess)
    for width in _OPENING_WIDTHS if guess is None else ():
        problem = _Problem(model, bands.widened(width), roughness, wall_passes=1)
        priced, _ = problem.improve(priced, model.linearise(priced))
    problem, linear, anchor = _Problem(model, bands, roughness), model.linearise(priced), priced
    for _ in range(steps):
        if np.mean(np.log(priced.prices / anchor.prices) ** 2) > _DRIFT**2:
            linear, anchor = model.linearise(priced), priced
        priced, saved = problem.improve(priced, linear)
        if saved < _TOLERANCE:
            break
        problem = replace(problem, wall_passes=1 if saved < _SETTLED else _WALL_PASSES)
    return DiffusionSurface(coverage, np.sqrt(variances), priced.log_variances.ravel())


def _spread_out(maturities: Floats) -> Ints:
    """The last expiry, and going back from it each that is much shorter than the one chosen before."""
    chosen = [len(maturities) - 1]
    for index in range(len(maturities) - 2, -1, -1):
        if maturities[index] * _COARSE_RATIO <= maturities[chosen[-1]]:
            chosen.append(index)
    return np.array(chosen[::-1])


def _first_guess(variances: Floats, maturities: Floats) -> Floats:
    """Wings that are too dear, as a price that is far too small says little about how to raise it."""
    deviations = np.sinh(ANGLES)
    shape = 0.75 * np.log(1 - 0.7 * deviations + 0.4 * deviations**2)
    paces = np.diff(variances, prepend=0.0) / np.diff(maturities, prepend=0.0)
    return np.log(np.maximum(paces, variances / maturities / 3))[:, None] + shape


def _bent(step: Floats) -> Floats:
    """Prices are nearer linear in variance than in its logarithm, so a long step would overshoot."""
    return np.where(step > 0, np.log1p(np.abs(step)), np.arcsinh(step))


@dataclass(frozen=True, eq=False)
class _Problem:
    model: DiffusionModel
    bands: SpreadBands
    roughness: Roughness
    wall_passes: int = _WALL_PASSES

    def improve(self, priced: Priced, linear: Linearised) -> tuple[Priced, float]:
        """One Gauss-Newton step, and the share of the cost that it saved."""
        start = priced.log_variances
        cost = self._priced_cost(priced)
        step = self._step(linear, priced)
        for fraction in _FRACTIONS:
            trial = self.model.price(start + _bent(fraction * step))
            saved = 1 - self._priced_cost(trial) / cost
            if saved > 0:
                return trial, saved / fraction
        return priced, 0.0

    def _priced_cost(self, priced: Priced) -> float:
        return self._cost(self.bands.misses(priced.prices), self.roughness.penalty(priced.log_variances))

    def _cost(self, misses: Floats, penalty: float) -> float:
        robust = _PATIENCE * np.log1p(self.bands.losses(misses) / _PATIENCE).sum()
        return _NEGLIGIBLE_COST + float(robust) + penalty

    def _step(self, linear: Linearised, priced: Priced) -> Floats:
        """The best step if log prices were linear. Each pass assumes the walls that the last ran into."""
        start, misses = priced.log_variances, self.bands.misses(priced.prices)
        trust = 1 / (1 + self.bands.losses(misses) / _PATIENCE)
        walls = self.bands.walls(misses)
        pull, steps, costs = self.roughness.times(start), [], []
        for _ in range(self.wall_passes):
            slope, curvature = self.bands.derivatives(misses, walls)
            step, shift = self._newton(linear, pull, trust * slope, trust * curvature)
            steps += [fraction * step for fraction in _FRACTIONS]
            # The penalty is quadratic, so these tell how it changes along the step.
            rise, bend = 2 * np.vdot(pull, step), self.roughness.penalty(step)
            costs += [self._cost(misses + each * shift, each * (rise + each * bend)) for each in _FRACTIONS]
            assumed, walls = walls, self.bands.walls(misses + shift)
            if np.array_equal(assumed, walls):
                break
        return steps[np.argmin(costs)]

    def _newton(
        self, linear: Linearised, pull: Floats, slope: Floats, curvature: Floats
    ) -> tuple[Floats, Floats]:
        """The change in the coefficients, and in the misses, that minimises a quadratic in the misses.

        `pull` is half the gradient of the roughness.
        """
        slope, curvature = slope / self.bands.width, curvature / self.bands.width**2
        state_costs = Quadratic(*linear.readout.pull_back(slope, curvature))
        damped = self.roughness.own + _DAMPING * np.eye(len(ANGLES))
        step_costs = Quadratic(damped, pull)
        change, states = best_steps(linear.transitions, state_costs, step_costs, self.roughness.couplings)
        return change, linear.readout.read(states) / self.bands.width
