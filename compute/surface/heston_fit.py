"""Heston's or Bates's model, fitted by least squares to a surface's vols up to one maturity."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from compute.arrays import Floats
from compute.pricing.fourier import Law, NormalJumps, VarianceFactor
from compute.surface.affine import AffineSurface
from compute.surface.measures import delta_strikes
from compute.surface.surface import Surface
from compute.time import CalendarTime, VarianceClock

_CALL_DELTAS = np.array([0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05])
# Smiles are read at the first few of these multiples of the maturity that the quotes reach.
_MULTIPLES, _SMILES = (1.0, 0.5, 0.25, 2.0, 4.0), 3
# The smile at the maturity is the one that prices a position.
_OWN_WEIGHT = 3.0
_LEAST_VOLS = 3
# Doubling a parameter costs as much as this error in one vol. It settles only what the vols leave open.
_PULL = 1e-5
_MOST_EVALUATIONS = 60
# The transform divides by the vol of vol.
_LEAST_VOL_OF_VOL = 1e-3


class _Range(NamedTuple):
    low: float
    start: float
    high: float


@dataclass(frozen=True)
class _Smile:
    """`vols` are per year of variance time, of which there are `years` to the expiry."""

    years: float
    log_moneyness: Floats
    vols: Floats


@dataclass(frozen=True)
class HestonFit:
    """The misfits are in vol, over all the vols fitted. `limited` names the parameters that ended on a limit."""

    parameters: dict[str, float]
    rms_misfit: float
    worst_misfit: float
    limited: tuple[str, ...]


def heston_surface(
    vol: float,
    kappa: float,
    theta: float,
    vol_of_vol: float,
    rho: float,
    jump_intensity: float = 0.0,
    jump_mean: float = 0.0,
    jump_std: float = 0.0,
) -> AffineSurface:
    """The parameters are named as the worlds name them."""
    factor = VarianceFactor(theta, kappa, max(vol_of_vol, _LEAST_VOL_OF_VOL), rho)
    return AffineSurface(Law((factor,), NormalJumps(jump_intensity, jump_mean, jump_std)), (vol**2,))


def fit_heston(
    surface: Surface,
    maturity: CalendarTime,
    clock: VarianceClock,
    jumps: bool = False,
    held: Mapping[str, float] | None = None,
) -> HestonFit:
    """Time is the variance time of `clock`, matched at `maturity`, as on a timeline. `held` parameters stay put."""
    smiles, held = list(islice(_smiles(surface, maturity, clock.matched_at(maturity)), _SMILES)), held or {}
    if not smiles or smiles[0].years != maturity.years:
        raise ValueError(f"the quotes reach fewer than {_LEAST_VOLS} of the strikes to fit at that maturity")
    ranges = _ranges(float(surface.implied_vol(maturity.years, 0.0)), maturity.years, jumps)
    free = [name for name in ranges if name not in held]
    low, start, high = np.array([ranges[name] for name in free]).reshape(-1, 3).T
    weights = np.concatenate([np.full(len(s.vols), _OWN_WEIGHT if s is smiles[0] else 1.0) for s in smiles])

    def parameters(multiples: Floats) -> dict[str, float]:
        return dict(zip(free, (multiples * np.abs(start)).tolist(), strict=True)) | dict(held)

    def misfits(multiples: Floats) -> Floats:
        model = heston_surface(**parameters(multiples))
        return np.concatenate([model.implied_vol(s.years, s.log_moneyness) - s.vols for s in smiles])

    def residuals(multiples: Floats) -> Floats:
        return np.append(weights * misfits(multiples), _PULL * (multiples - np.sign(start)))

    best, lowest, highest = np.sign(start), low / np.abs(start), high / np.abs(start)
    if free:
        options = {"diff_step": 1e-5, "ftol": 1e-5, "gtol": None, "max_nfev": _MOST_EVALUATIONS}
        best = least_squares(residuals, best, bounds=(lowest, highest), **options).x
    misses, on_limit = misfits(best), np.minimum(best - lowest, highest - best) < 1e-3
    return HestonFit(
        parameters(best),
        float(np.sqrt(np.mean(misses**2))),
        float(np.abs(misses).max()),
        tuple(name for name, limited in zip(free, on_limit, strict=True) if limited),
    )


def _smiles(surface: Surface, maturity: CalendarTime, clock: VarianceClock) -> Iterator[_Smile]:
    for multiple in _MULTIPLES:
        years = multiple * maturity.years
        expiry = maturity.years if multiple == 1 else float(clock.to_calendar_years(years))
        x = delta_strikes(surface, expiry, _CALL_DELTAS)
        x = x[surface.covers(expiry, x)]
        if len(x) >= _LEAST_VOLS:
            yield _Smile(years, x, surface.implied_vol(expiry, x) * math.sqrt(expiry / years))


def _ranges(vol: float, years: float, jumps: bool) -> dict[str, _Range]:
    """In proportion to the vol and the maturity, and within what a path of ordinary steps can follow."""
    deviation, pace = vol * math.sqrt(years), vol / math.sqrt(years)
    ranges = {
        "vol": _Range(vol / 5, vol, 4 * vol),
        "kappa": _Range(0.0, 1 / years, 10 / years),
        "theta": _Range((vol / 5) ** 2, vol**2, (4 * vol) ** 2),
        "vol_of_vol": _Range(_LEAST_VOL_OF_VOL, 2 * pace, 12 * pace),
        "rho": _Range(-0.98, -0.5, 0.98),
    }
    if not jumps:
        return ranges
    return ranges | {
        "jump_intensity": _Range(0.0, 0.05 / years, 3 / years),
        "jump_mean": _Range(-8 * deviation, -deviation, 8 * deviation),
        "jump_std": _Range(0.0, deviation, 5 * deviation),
    }
