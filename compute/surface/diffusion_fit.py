"""The dense fit: the smoothest local variance whose prices lie inside the spreads.

All expiries are fitted at once, by Gauss-Newton steps on

    sum over quotes of a robust loss  +  roughness across strikes  +  change of shape between periods
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.surface.coverage import Coverage
from compute.surface.diffusion import ANGLES, TAIL_WEIGHT, DiffusionSurface
from compute.surface.diffusion_model import DiffusionModel, Linearised, Priced
from compute.surface.riccati import Quadratic, best_steps
from compute.surface.roughness import Roughness
from compute.surface.targets import Targets

# The loss of a quote, in half-spreads from its middle: a gentle pull, and a wall that starts inside the spread.
_PULL, _WALL, _WALL_STARTS = 0.7, 50.0, 0.65
# Beyond this much loss a quote counts only logarithmically, so that a wrong one cannot bend the surface.
_PATIENCE = 100.0
_NARROWEST = 3e-4  # half-spread, in log price: what the lattice can resolve

# The first steps see half-spreads of at least these, which keeps each within reach of its linear model.
_OPENING_WIDTHS = (3.0, 1.0, 0.3, 0.1)
_MAX_STEPS = 20
_TOLERANCE = 5e-3  # on the share of the cost that a step saves
_NEGLIGIBLE_COST = 10.0
_WALL_PASSES = 2
_DAMPING = 0.3
_FRACTIONS = (1.0, 0.6, 0.3, 0.1)


def fit_diffusion(targets: Targets) -> DiffusionSurface:
    """Every maturity needs some positive bids. A zero bid makes its ask an upper bound."""
    targets = targets.take(np.argsort(targets.maturity, kind="stable"))
    bid = targets.take(targets.bid > 0)
    coverage = Coverage.of(np.unique(targets.maturity), bid.maturity, bid.log_moneyness)
    variances = targets.atm_variances()
    model = DiffusionModel(targets, np.sqrt(variances))
    bands, roughness = _Bands.of(targets), Roughness.of(coverage, np.sqrt(variances))

    priced = model.price(_first_guess(variances, coverage.maturities))
    for width in _OPENING_WIDTHS:
        priced, _ = _Problem(model, bands.widened(width), roughness).improve(priced)
    for _ in range(_MAX_STEPS):
        priced, saved = _Problem(model, bands, roughness).improve(priced)
        if saved < _TOLERANCE:
            break
    return DiffusionSurface(coverage, np.sqrt(variances), priced.log_variances.ravel())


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
class _Bands:
    """The spreads in log price. A quote with no bid has only the upper wall and no pull."""

    centre: Floats
    width: Floats
    two_sided: Floats

    @classmethod
    def of(cls, targets: Targets) -> _Bands:
        middle = np.maximum((targets.bid + targets.ask) / 2, TAIL_WEIGHT)  # the surface has no lower price
        width = np.maximum(np.log1p(targets.error / middle), _NARROWEST)
        return cls(np.log(middle), width, (targets.bid > 0).astype(float))

    def misses(self, prices: Floats) -> Floats:
        return (np.log(prices) - self.centre) / self.width

    def losses(self, misses: Floats) -> Floats:
        return _PULL * self.two_sided * misses**2 + _WALL * self._beyond(misses) ** 2

    def walls(self, misses: Floats) -> Floats:
        """+1 where a price presses on the upper wall, -1 on the lower, else 0."""
        return np.sign(self._beyond(misses))

    def derivatives(self, misses: Floats, walls: Floats) -> tuple[Floats, Floats]:
        """Half the slope and half the curvature of `losses`, if these are the walls pressed on."""
        pull, push = _PULL * self.two_sided, _WALL * np.abs(walls)
        return pull * misses + push * (misses - walls * _WALL_STARTS), pull + push

    def widened(self, width: float) -> _Bands:
        return replace(self, width=np.maximum(self.width, width))

    def _beyond(self, misses: Floats) -> Floats:
        return np.maximum(misses - _WALL_STARTS, 0.0) + self.two_sided * np.minimum(
            misses + _WALL_STARTS, 0.0
        )


@dataclass(frozen=True, eq=False)
class _Problem:
    model: DiffusionModel
    bands: _Bands
    roughness: Roughness

    def improve(self, priced: Priced) -> tuple[Priced, float]:
        """One Gauss-Newton step, and the share of the cost that it saved."""
        start = priced.log_variances
        cost = self._cost(start, self.bands.misses(priced.prices))
        step = self._step(self.model.linearise(priced), priced)
        for fraction in _FRACTIONS:
            trial = self.model.price(start + _bent(fraction * step))
            saved = 1 - self._cost(trial.log_variances, self.bands.misses(trial.prices)) / cost
            if saved > 0:
                return trial, saved / fraction
        return priced, 0.0

    def _cost(self, coefficients: Floats, misses: Floats) -> float:
        robust = _PATIENCE * np.log1p(self.bands.losses(misses) / _PATIENCE).sum()
        return _NEGLIGIBLE_COST + float(robust) + self.roughness.penalty(coefficients)

    def _step(self, linear: Linearised, priced: Priced) -> Floats:
        """The best step if log prices were linear. Each pass assumes the walls that the last ran into."""
        start, misses = priced.log_variances, self.bands.misses(priced.prices)
        trust = 1 / (1 + self.bands.losses(misses) / _PATIENCE)
        walls = self.bands.walls(misses)
        steps, costs = [], []
        for _ in range(_WALL_PASSES):
            slope, curvature = self.bands.derivatives(misses, walls)
            step, shift = self._newton(linear, start, trust * slope, trust * curvature)
            steps += [fraction * step for fraction in _FRACTIONS]
            costs += [
                self._cost(start + fraction * step, misses + fraction * shift) for fraction in _FRACTIONS
            ]
            assumed, walls = walls, self.bands.walls(misses + shift)
            if np.array_equal(assumed, walls):
                break
        return steps[np.argmin(costs)]

    def _newton(
        self, linear: Linearised, start: Floats, slope: Floats, curvature: Floats
    ) -> tuple[Floats, Floats]:
        """The change in the coefficients, and in the misses, that minimises a quadratic in the misses."""
        slope, curvature = slope / self.bands.width, curvature / self.bands.width**2
        state_costs = [
            Quadratic((readout.T * curvature[expiry]) @ readout, slope[expiry] @ readout)
            for readout, expiry in zip(linear.readouts, self.model.expiries, strict=True)
        ]
        damped = self.roughness.own + _DAMPING * np.eye(len(ANGLES))
        step_costs = [Quadratic(*each) for each in zip(damped, self.roughness.times(start), strict=True)]
        change, states = best_steps(linear.transitions, state_costs, step_costs, self.roughness.couplings)
        shift = np.concatenate(
            [readout @ state for readout, state in zip(linear.readouts, states, strict=True)]
        )
        return change, shift / self.bands.width
