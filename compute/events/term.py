"""Total variance at the money by listed expiry, as the periods from each expiry to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.surface.targets import Targets
from compute.time import DAY, VarianceClock

# As shares of the ordinary level: how far forward variance wanders over this much of the root of maturity,
_WANDER, _WANDER_LENGTH = 0.25, 0.35
# and how far one day's may be from its neighbours'.
_DAY_TO_DAY = 0.2
_NEAR_THE_MONEY = 0.75  # standard deviations
_MID_ERROR = 0.5  # of a half-spread


@dataclass(frozen=True, eq=False)
class Steps:
    """The excess variance of each period that was asked about, with its standard error."""

    excess: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Periods:
    """Period i ends at `ends[i]`, in calendar years. It holds `years` of ordinary variance time, and `variances`.

    `errors` are those of the total variance at each end.
    """

    ends: Floats
    years: Floats
    variances: Floats
    errors: Floats

    @classmethod
    def between(
        cls,
        maturities: Floats,
        total_variances: Floats,
        errors: Floats,
        clock: VarianceClock,
        dividends: Dividends = NO_DIVIDENDS,
    ) -> Periods:
        """A cash dividend c multiplies the Black variance before it by (1 + c/F)^2, which is taken out here."""
        edges = clock.to_variance_years(np.append(0.0, maturities))
        years, gearing = np.diff(edges), np.exp(2 * np.diff(dividends.dropped(maturities), prepend=0.0))
        cum = np.clip(clock.to_variance_years(dividends.ex_dates)[:, None] - edges[:-1], 0.0, None) / years
        own = np.expm1(2 * dividends.drops) @ np.where(cum < 1, cum, 0.0)
        added = total_variances - gearing * np.append(0.0, total_variances[:-1])
        return cls(maturities, years, added / (1 + own), errors)

    @classmethod
    def of(cls, targets: Targets, horizon: float, clock: VarianceClock, dividends: Dividends) -> Periods:
        """Of the expiries up to `horizon` that are quoted near the money. Two within a day count once."""
        rows: list[tuple[float, float, float]] = []
        last = 0.0
        priced = (targets.bid > 0) & (targets.vol > 0)
        for maturity in np.unique(targets.maturity[priced & (targets.maturity <= horizon)]).tolist():
            own = np.flatnonzero(priced & (targets.maturity == maturity))
            x = targets.log_moneyness[own]
            nearest, order = own[np.argmin(np.abs(x))], np.argsort(x)
            variance = np.interp(0.0, x[order], targets.vol[own][order]) ** 2 * maturity
            years = float(clock.to_variance_years(maturity))
            straddled = x.min() <= 0 <= x.max() or np.abs(x).min() < _NEAR_THE_MONEY * np.sqrt(variance)
            if straddled and (not rows or years - last > 0.9 * DAY):
                # At the money a price is the root of variance over that of 2 pi.
                error = 2 * np.sqrt(2 * np.pi * variance) * _MID_ERROR * targets.error[nearest]
                rows.append((maturity, variance, error))
                last = years
        maturities, variances, errors = np.reshape(rows, (-1, 3)).T
        return cls.between(maturities, variances, errors, clock, dividends)

    @property
    def forward_variances(self) -> Floats:
        return self.variances / self.years

    def steps(self, eventful: Flags) -> Steps | None:
        """What these periods hold beyond their ordinary days, or None if the others do not tell.

        The ordinary forward variance is kriged from the other periods. With one other, or a flat term
        structure, that is Bennett's (2014, 6.4) formula.
        """
        forward = self.forward_variances
        if eventful.all() or (level := np.average(forward[~eventful], weights=self.years[~eventful])) <= 0:
            return None
        roots = np.sqrt(self.years.cumsum() - self.years / 2)
        wander = _WANDER**2 * np.exp(-(((roots[:, None] - roots) / _WANDER_LENGTH) ** 2))
        quoted = (np.eye(len(roots)) - np.eye(len(roots), k=-1)) * self.errors / self.years[:, None]
        covariance = level**2 * (wander + np.diag(_DAY_TO_DAY**2 * DAY / self.years)) + quoted @ quoted.T
        design = np.column_stack([np.ones(len(roots)), np.diag(1 / self.years)[:, eventful]])
        weighted = np.linalg.solve(covariance, design)
        doubt = np.linalg.inv(design.T @ weighted)
        found = doubt @ weighted.T @ forward
        # A term structure that is rougher than expected makes every step less sure.
        left = forward - design @ found
        roughness = left @ np.linalg.solve(covariance, left) / max(len(roots) - len(found), 1)
        return Steps(found[1:], np.sqrt(np.diag(doubt)[1:] * max(roughness, 1.0)))
