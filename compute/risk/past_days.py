"""Past days as scenarios: each one's return, and its change of the surface at equal tenor and moneyness.

Tenors are in variance time, or every weekend would look like a move of the short-dated vols. Moneyness is
z = ln(K/F) over the ATM standard deviation. A change is a ratio of vols, so that none can turn negative.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Dates, Flags, Floats, Ints
from compute.risk.perturbed import ExpiryMarket, Perturbed
from compute.surface.market import MarketSurface
from compute.time import DAY, CalendarTime

TENORS = DAY * np.array([2.0, 5, 10, 21, 42, 63, 126, 252, 504])
MONEYNESS = np.array([-4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3])
_MONTH, _ATM = 3, 6

# A day's first and last maturities also speak for the tenors within this ratio of them.
_NEAR = 1.5
_APART = 100.0  # more than any log-moneyness or maturity, so that many curves can be laid end to end


@dataclass(frozen=True, eq=False)
class GriddedVols:
    """Points of many days' surfaces, in order of `day` (numbered from 0), maturity and log-moneyness."""

    day: Ints
    variance_years: Floats
    log_moneyness: Floats
    total_variance: Floats

    def at_nodes(self, days: int) -> Floats:
        """Vols per year of variance time by day, tenor and moneyness; NaN where a day's points do not reach."""
        new = np.append(True, (np.diff(self.day) != 0) | (np.diff(self.variance_years) != 0))
        smile, x, variance = np.cumsum(new) - 1, self.log_moneyness, self.total_variance
        every = np.arange(smile[-1] + 1)
        atm = _along_curves(smile, x, variance, every, np.zeros(1), 0.0)
        wanted = np.sqrt(atm) * MONEYNESS
        by_smile = _along_curves(smile, x, variance, every, np.nan_to_num(wanted), 0.0) + 0 * atm

        day, years = self.day[new], self.variance_years[new]
        rates = (by_smile / years[:, None]).T
        nodes = [
            _along_curves(
                day[known], np.log(years[known]), each[known], np.arange(days), np.log(TENORS), np.log(_NEAR)
            )
            for each, known in zip(rates, np.isfinite(rates), strict=True)
        ]
        return np.sqrt(np.stack(nodes, axis=-1))


def _along_curves(curve: Ints, x: Floats, y: Floats, wanted: Ints, at: Floats, margin: float) -> Floats:
    """A row for each `wanted` curve: straight between its points, flat for `margin` past them, then NaN."""
    first, end = np.searchsorted(curve, wanted), np.searchsorted(curve, wanted, side="right")
    padded = np.append(x, np.nan)
    low, high = (padded[np.where(first < end, place, -1)][:, None] for place in (first, end - 1))
    inside = (at >= low - margin) & (at <= high + margin)
    if not inside.any():
        return np.full(inside.shape, np.nan)
    return np.where(
        inside, np.interp(_APART * wanted[:, None] + np.clip(at, low, high), _APART * curve + x, y), np.nan
    )


@dataclass(frozen=True, eq=False)
class PastDays:
    """One element for each move from a trading day to the next, which is `date`."""

    date: Dates
    log_return: Floats
    log_vol_changes: Floats  # by day, tenor and moneyness
    atm_vol: Floats  # at the start of the day, a month out

    @classmethod
    def between(cls, dates: Dates, spots: Floats, vols: Floats, counted: Flags) -> PastDays:
        """`counted` says which steps from one of the days to the next are a day's move.

        Where only one of two days reaches a node, it takes the change of the nearest node that both do.
        """
        changes = _filled(_filled(np.diff(np.log(vols), axis=0), axis=2), axis=1)
        days = cls(dates[1:], np.diff(np.log(spots)), changes, month_vols(vols)[:-1])
        return days[counted & np.isfinite(days.log_return + changes.sum(axis=(1, 2)))]

    def __len__(self) -> int:
        return len(self.date)

    def __getitem__(self, which: slice | Flags) -> PastDays:
        return PastDays(*(values[which] for values in vars(self).values()))

    def up_to(self, date: np.datetime64) -> PastDays:
        return self[: np.searchsorted(self.date, date, side="right")]

    def filtered(self, atm_vol: float) -> PastDays:
        """With each return scaled to this vol. The changes of vol are in proportion already."""
        return replace(self, log_return=self.log_return * atm_vol / self.atm_vol)

    def applied_to(self, market: MarketSurface, night: CalendarTime) -> Perturbed:
        return Perturbed(market, np.exp(self.log_return), self._reshape, night)

    def _reshape(self, expiry: ExpiryMarket, x: Floats) -> Floats:
        tenor, share = _between(np.log(TENORS), np.log(expiry.variance_years))
        changes = (1 - share) * self.log_vol_changes[:, tenor] + share * self.log_vol_changes[:, tenor + 1]
        todays_x = x / np.exp(changes[:, _ATM, None])  # at the same moneyness
        node, share = _between(MONEYNESS, todays_x / expiry.deviation)
        below, above = (np.take_along_axis(changes, each, axis=1) for each in (node, node + 1))
        return expiry.vols(todays_x) * np.exp(below + share * (above - below))


def month_vols(vols: Floats) -> Floats:
    """Each day's ATM vol at one month, or at the nearest tenor that it has."""
    return _filled(vols[:, :, _ATM], axis=1)[:, _MONTH]


def _between(nodes: Floats, at: Floats) -> tuple[Ints, Floats]:
    """The node below, and the share of the way to the next. Beyond the ends, the end."""
    place = np.interp(at, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.int64), len(nodes) - 2)
    return below, place - below


def _filled(values: Floats, axis: int) -> Floats:
    """Each NaN replaced by the nearest number along the axis, if there is one."""
    last = np.moveaxis(values, axis, -1)
    places = np.arange(last.shape[-1])
    distance = np.where(
        np.isnan(last)[..., None, :], len(places), np.abs(places[:, None] - places).astype(np.int8)
    )
    return np.moveaxis(np.take_along_axis(last, distance.argmin(axis=-1), axis=-1), -1, axis)
