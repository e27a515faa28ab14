"""Robust weights over instruments in independent markets (de Kreuk 2005, sections 6.2 to 6.4).

    minimise    sum_j max_p  x_j' C_jp x_j
    subject to  sum_j min_p  m_jp' x_j  +  c (1 - sum x)  >=  target,    x >= 0

Market j has means m and covariances C under each of its models p. Without cash, sum x = 1. With cash at
return c, sum x <= 1: x is the paper's risky share times its weights, which makes its program convex.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from compute.arrays import Floats

# In units of the largest return. At the highest target itself the feasible set has no interior.
_SLACK = 1e-7


class Unreachable(ValueError):
    def __init__(self, target: float, highest: float) -> None:
        super().__init__(f"no weights reach a return of {target:.6g}; the highest reachable is {highest:.6g}")
        self.highest = highest


@dataclass(frozen=True)
class ModelSet:
    """One market's returns under each model: means[model, instrument], covariances[model, :, :]."""

    means: Floats
    covariances: Floats

    def averaged(self) -> ModelSet:
        return ModelSet(self.means.mean(axis=0, keepdims=True), self.covariances.mean(axis=0, keepdims=True))


@dataclass(frozen=True)
class Universe:
    """What can be held. Weights are indexed [market, instrument]; what they leave over is cash."""

    markets: tuple[ModelSet, ...]
    cash_return: float | None = None

    def averaged(self) -> Universe:
        """The average case, as the worst case of one model a market."""
        return Universe(tuple(market.averaged() for market in self.markets), self.cash_return)

    def worst_mean(self, weights: Floats) -> float:
        risky = sum((market.means @ held).min() for market, held in zip(self.markets, weights, strict=True))
        return float(risky + (self.cash_return or 0.0) * (1 - weights.sum()))

    def worst_std(self, weights: Floats) -> float:
        pairs = zip(self.markets, weights, strict=True)
        return math.sqrt(max(0.0, sum((market.covariances @ held @ held).max() for market, held in pairs)))


def highest_target(universe: Universe) -> float:
    return universe.worst_mean(_Program(universe).richest())


def safest_weights(universe: Universe, target: float) -> Floats:
    """The weights of least worst-case variance whose worst-case mean is at least `target`."""
    program = _Program(universe)
    highest = universe.worst_mean(program.richest())
    if target > highest + _SLACK * program.scale:
        raise Unreachable(target, highest)
    return program.safest(min(target, highest - _SLACK * program.scale))


def frontier(universe: Universe, points: int) -> list[Floats]:
    """Weights at evenly spaced targets, from the least risky holding to the highest reachable return."""
    lowest = universe.worst_mean(_Program(universe).safest(None))
    return [safest_weights(universe, each) for each in np.linspace(lowest, highest_target(universe), points)]


class _Program:
    """The conic form, `bound - rows @ variables` in a cone, with returns scaled to about 1.

    The variables are the weights, each market's worst mean, each market's worst sd, and the total sd.
    """

    def __init__(self, universe: Universe) -> None:
        self.universe = universe
        markets, instruments = len(universe.markets), universe.markets[0].means.shape[1]
        sizes = [
            max(np.abs(each.means).max(), math.sqrt(each.covariances.max())) for each in universe.markets
        ]
        self.scale = float(max(sizes)) or 1.0
        self.cash = (universe.cash_return or 0.0) / self.scale
        variables = np.eye(markets * (instruments + 2) + 1)
        self.weights = variables[: markets * instruments].reshape(markets, instruments, -1)
        self.means, self.stds = np.split(variables[markets * instruments : -1], 2)
        self.total_std = variables[-1]
        self.invested = self.weights.sum(axis=(0, 1))
        self.excess_return = self.means.sum(axis=0) - self.cash * self.invested

    def richest(self) -> Floats:
        return self._solve(-self.excess_return, self._holdings())

    def safest(self, target: float | None) -> Floats:
        constraints = self._holdings() + self._risks()
        if target is not None:
            constraints.append(_at_most(-self.excess_return, self.cash - target / self.scale))
        return self._solve(self.total_std, constraints)

    def _holdings(self) -> list[_Constraint]:
        budget = _at_most(self.invested, 1.0)
        if self.universe.cash_return is None:
            budget = _Constraint(budget.rows, budget.bound, clarabel.ZeroConeT(1))
        long_only = [_at_most(-weights, 0.0) for weights in self.weights]
        worst_means = [
            _at_most(worst - market.means / self.scale @ weights, 0.0)
            for market, weights, worst in zip(self.universe.markets, self.weights, self.means, strict=True)
        ]
        return [budget, *long_only, *worst_means]

    def _risks(self) -> list[_Constraint]:
        worst_stds = [
            _norm_at_most(_square_root(covariance) / self.scale @ weights, worst)
            for market, weights, worst in zip(self.universe.markets, self.weights, self.stds, strict=True)
            for covariance in market.covariances
        ]
        return [*worst_stds, _norm_at_most(self.stds, self.total_std)]

    def _solve(self, objective: Floats, constraints: list[_Constraint]) -> Floats:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((len(objective), len(objective))),
            objective,
            sparse.csc_matrix(np.vstack([each.rows for each in constraints])),
            np.concatenate([each.bound for each in constraints]),
            [each.cone for each in constraints],
            settings,
        ).solve()
        if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            raise ValueError(f"the allocation solver stopped with status {solution.status}")
        # An interior-point method stops just short of a bound, on either side of it.
        weights = np.maximum(self.weights @ np.array(solution.x), 0.0)
        fully_invested = self.universe.cash_return is None or weights.sum() > 1
        return weights / weights.sum() if fully_invested else weights


@dataclass(frozen=True)
class _Constraint:
    rows: Floats
    bound: Floats
    cone: object


def _at_most(rows: Floats, bound: float) -> _Constraint:
    rows = np.atleast_2d(rows)
    return _Constraint(rows, np.full(len(rows), bound), clarabel.NonnegativeConeT(len(rows)))


def _norm_at_most(rows: Floats, limit: Floats) -> _Constraint:
    size = len(rows) + 1
    return _Constraint(-np.vstack([limit, rows]), np.zeros(size), clarabel.SecondOrderConeT(size))


def _square_root(covariance: Floats) -> Floats:
    """R with R'R = C. Rounding can leave collinear instruments a negative eigenvalue, taken as zero."""
    values, vectors = np.linalg.eigh(covariance)
    return np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T
