"""The fit of a vol grid: the smoothest spline through its points that is free of arbitrage."""

import numpy as np

from compute.arrays import Floats, Ints
from compute.surface.coverage import LONGEST, Coverage, FittedSurface
from compute.surface.interior_point import BandedProgramme
from compute.surface.sparse_rows import SparseRows
from compute.surface.spline_limits import SplineLayout
from compute.surface.spline_roughness import surface_roughness, time_roughness
from compute.surface.spline_surface import SplineSurface
from compute.surface.ssvi_fit import fit_ssvi
from compute.surface.targets import Targets

_MISS = 1e4  # the cost, in roughness, of missing a vol at the money by its own size
_HEADROOM = 1.5  # no smile rises further above its middle than this multiple of the most that any point does
# Knots are this share of the gap between the points of any tenor, within limits, in asinh(distance / 2).
_KNOT_GAP, _CLOSEST, _WIDEST = 0.65, 0.02, 0.12
_TAIL = np.array([0.15, 0.35, 0.6, 0.95, 1.4])
# The allowance for v'^2 / 4 starts here, and is raised where a solution turns out to need more.
_FIRST_ALLOWANCE, _MOST_ALLOWANCE, _ROUNDS = 0.02, 0.9, 4
_DISPLACED = 0.4  # standard deviations


def fit_spline(targets: Targets) -> FittedSurface:
    """Where points are in arbitrage, those nearest the money are the last to give way.

    Smiles so steep that the linear conditions cannot be made to hold get the sparse fit.
    """
    tenors, tenor = np.unique(targets.maturity, return_inverse=True)
    distance = targets.log_moneyness / (targets.vol * np.sqrt(targets.maturity))
    root_times = np.sqrt(np.append(tenors, LONGEST * tenors[-1]))
    roots = np.interp(np.arange(2 * len(tenors) + 1) / 2, np.arange(len(root_times)), root_times)
    in_time = time_roughness(root_times)
    at_the_money = np.array([_atm_vol(targets.take(tenor == each)) for each in range(len(tenors))])
    layout = SplineLayout(roots, _levels(roots, 1 / at_the_money, in_time), _knots(distance, tenor))

    coverage = Coverage.of(tenors, targets.maturity, targets.log_moneyness)
    roughness = surface_roughness(layout, in_time, distance)
    count = roughness.shape[1]
    shape = at_the_money[tenor] / targets.vol
    doubt = 1 + (distance / shape) ** 2 / 2
    floor = min(shape.min(), 1.0) / _HEADROOM
    allowance = np.full((len(layout.mesh), len(roots)), _FIRST_ALLOWANCE)
    wanted, height, surface = shape, shape, None
    for _ in range(_ROUNDS):
        points = SparseRows(*layout.values(distance, 2 * tenor), count)
        columns, values, least = layout.limits(allowance, floor)
        limits, room = SparseRows(columns, values, count), values.sum(axis=1) - least
        weights = _MISS / (height * doubt)
        coefficients = 1 + BandedProgramme(roughness, points, wanted - 1, weights, limits, room).solve()
        need, is_sound = layout.needs(coefficients)
        if not is_sound:
            allowance = np.maximum(allowance, np.minimum(_FIRST_ALLOWANCE + 1.5 * need, _MOST_ALLOWANCE))
            continue
        inverse_vols = (coefficients.reshape(layout.shape) * layout.levels).T.ravel()
        surface = SplineSurface(coverage, root_times, layout.distances, inverse_vols)
        vol = np.empty(len(tenor))
        for each, maturity in enumerate(tenors):
            vol[tenor == each] = surface.implied_vol(maturity, targets.log_moneyness[tenor == each])
        reached = np.clip(targets.log_moneyness / (vol * roots[2 * tenor]), *layout.distances[[0, -1]])
        if np.abs(reached - distance).max() < _DISPLACED:
            break
        # A wrong vol puts its point at a wrong distance, so it is made to pull where its strike really is.
        distance, fitted = reached, at_the_money[tenor] / vol
        slope = SparseRows(*layout.values(distance, 2 * tenor, order=1), count).times(coefficients)
        height = np.maximum(fitted - distance * slope, fitted / 2)
        wanted = fitted - height * np.log(targets.vol / vol)
    return surface or fit_ssvi(targets)


def _atm_vol(smile: Targets) -> float:
    order = np.argsort(smile.log_moneyness, kind="stable")
    return float(np.interp(0.0, smile.log_moneyness[order], smile.vol[order]))


def _levels(roots: Floats, at_tenors: Floats, roughness: Floats) -> Floats:
    """1 / vol at the money for every smile: the smoothest course through the tenors that does not ring."""
    known = np.arange(0, len(roots) - 1, 2)
    free = np.setdiff1d(np.arange(len(roots)), known)
    levels = np.empty(len(roots))
    levels[known] = at_tenors
    levels[free] = -np.linalg.solve(roughness[free][:, free], roughness[free][:, known] @ at_tenors)
    growth = roots[-1] / roots[-3]
    levels[-1] = np.clip(levels[-1], at_tenors[-1] / growth, at_tenors[-1] * growth**0.8)
    straight = (levels[:-1:2] + levels[2::2]) / 2
    leeway = np.abs(np.diff((levels / roots)[::2])) * roots[:-1:2] / 4
    levels[1::2] = np.clip(levels[1::2], straight - leeway, straight + leeway)
    return levels


def _knots(distance: Floats, tenor: Ints) -> Floats:
    angle = np.arcsinh(distance / 2)
    order = np.lexsort((angle, tenor))
    same = np.diff(tenor[order]) == 0
    lower, upper = angle[order][:-1][same], angle[order][1:][same]
    samples = np.linspace(min(angle.min(), -1.0), max(angle.max(), 1.0), 200)
    between = (samples[:, None] >= lower) & (samples[:, None] <= upper)
    gaps = np.maximum(
        np.where(between, _KNOT_GAP * (upper - lower), _WIDEST).min(axis=1, initial=_WIDEST), _CLOSEST
    )
    count = np.append(0.0, np.cumsum(np.diff(samples) / gaps[1:]))
    knots = np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, samples)
    return 2 * np.sinh(np.concatenate([knots[0] - _TAIL[::-1], knots, knots[-1] + _TAIL]))
