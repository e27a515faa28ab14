"""The straddle, risk reversal and butterfly on one expiry, held overnight at fixed strikes.

    pnl = V' - V - delta (F' - F)

Values are undiscounted, on a forward of 1 at entry, and the hedge is in that forward. Where options are fairly
priced the mean is zero for any delta, as no clock, rate or expansion enters it.

Arguments may have a leading axis of days. Results have one more, along `SMILE_TRADES`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from compute.arrays import Floats, Real
from compute.hedging.rules.smile import SmileDelta
from compute.instruments.option import CALL
from compute.instruments.structures import SMILE_TRADES, cash_gammas
from compute.pricing import black

PLACES = np.array([-1, 0, 1])
# Every leg is priced as a call, which earns the same once hedged. This share of each is really held as a put.
_PUT_SHARE = np.array([1.0, 0.5, 0.0])
_SLOPE_STEP = 0.02  # of the width
_BUMP = 1e-5
_LOWEST_VOL = 1e-4


@dataclass(frozen=True)
class ExpirySmile:
    """`vols` gives Black vols along the last axis of its log-moneyness."""

    maturity: Real
    vols: Callable[[Floats], Floats]


@dataclass(frozen=True)
class OvernightExplain:
    """Steps of full revaluation, taken in this order, which add up to the P&L."""

    time: Floats
    gamma: Floats
    vol: Floats
    skew: Floats
    convexity: Floats
    rest: Floats


@dataclass(frozen=True)
class _Quoted:
    """The smile at the three strikes."""

    vol: Floats
    slope: Floats


@dataclass(frozen=True)
class Overnight:
    """Struck at log-moneyness -`width`, 0 and `width`, on a night when the forward grows to `growth`."""

    opening: ExpirySmile
    closing: ExpirySmile
    growth: Real
    width: Real

    @cached_property
    def pnl(self) -> Floats:
        return self._pnl(self._opened, self._closed.vol)

    @property
    def carry(self) -> Floats:
        """The derivative of each P&L by its own parameter of b(x) = da + dS x + dC x^2 / (2a), on both days."""

        def bumped(size: float) -> Floats:
            level, slope = self._bump(self._x)
            opened = _Quoted(self._opened.vol + size * level, self._opened.slope + size * slope)
            return self._pnl(opened, self._closed.vol + size * self._bump(self._closing_x)[0])

        return (bumped(_BUMP) - bumped(-_BUMP)) / (2 * _BUMP)

    def pnl_shifted(self, opening: Real, closing: Real) -> Floats:
        """Of the same legs, with that much added to every vol on each of the two days."""
        opened = _Quoted(self._opened.vol + _per_leg(opening), self._opened.slope)
        return self._pnl(opened, self._closed.vol + _per_leg(closing))

    def pnl_between(self, opening: ExpirySmile, closing: ExpirySmile) -> Floats:
        """Of the same legs and the same hedge, marked on other smiles."""
        opened = black.price(1.0, self._strike, _per_leg(opening.maturity), _read(opening, self._x), CALL)
        return self._total(self._closing_value(_read(closing, self._closing_x)) - opened - self._hedge)

    def explain(self, rolled: ExpirySmile) -> OvernightExplain:
        """`rolled` is the closing day's smile had the surface stood still, at the closing maturity."""
        x = self._closing_x
        still, carried = np.split(_read(rolled, np.concatenate([self._x, x], axis=-1)), 2, axis=-1)
        down, atm, up = np.split(_read(self.closing, self._x) - still, 3, axis=-1)
        # The parabola through the three changes is held flat from two widths out, where it means nothing.
        z = np.clip(x / _per_leg(self.width), -2, 2)
        changes: list[Real] = [0.0, atm, (up - down) / 2 * z, ((up + down) / 2 - atm) * z**2]
        values = [self._value(self._opened), self._closing_value(still, growth=1.0)]
        for change in changes:
            carried = carried + change
            values.append(self._closing_value(np.maximum(carried, _LOWEST_VOL)) - self._hedge)
        values.append(self._closing_value(self._closed.vol) - self._hedge)
        return OvernightExplain(*self._total(np.diff(values, axis=0)))

    def on_gaps(self, log_moves: Floats) -> Floats:
        """The P&L of each instant move along the last axis, with the opening smile carried along. Moves first."""
        x = self._x - log_moves[..., None]
        vols = self.opening.vols(x.reshape(*x.shape[:-2], -1)).reshape(x.shape)
        growth, maturity = np.exp(log_moves)[..., None], _per_leg(self.opening.maturity)
        value = black.price(growth, self._strike, maturity, vols, CALL)
        gains = value - self._value(self._opened) - self._delta(self._opened) * (growth - 1)
        return self._total(np.moveaxis(gains, -2, 0)[..., None, :])

    @property
    def leg_vega(self) -> Floats:
        """Of the legs that are bought, per 1.00 of vol."""
        return (np.maximum(self._quantity, 0.0) * self._vega(self._opened)).sum(axis=-1)

    def spread_cost(self, half_spreads: Floats, vol_spread: float) -> Floats:
        """Of opening the legs once. Where a half-spread is NaN, the leg trades `vol_spread` from its mark."""
        quoted = half_spreads[..., None, :]
        per_leg = np.where(np.isnan(quoted), vol_spread * self._vega(self._opened), quoted)
        return (np.abs(self._quantity) * per_leg).sum(axis=-1)

    @property
    def share_of_life(self) -> Floats:
        return np.asarray(1 - self.closing.maturity / self.opening.maturity)[..., None]

    @property
    def rehedge(self) -> Floats:
        """The change in the net delta by the next morning, as a value."""
        next_delta = _smile_delta(self._closing_x, _per_leg(self.closing.maturity), self._closed)
        return self._total((next_delta - self._delta(self._opened)) * _per_leg(self.growth))

    @property
    def hedge_turnover(self) -> Floats:
        """The next morning's rehedge of the net delta, and this night's share of the first and last hedges."""
        delta, rehedge = self._delta(self._opened), np.abs(self.rehedge)
        # The last hedge depends on which of the four ranges between the strikes the forward ends in.
        maturity, vol = _per_leg(self.opening.maturity), self._opened.vol
        above = ndtr(black.d1(1.0, self._strike, maturity, vol) - vol * np.sqrt(maturity))
        chances = -np.diff(above, prepend=1.0, append=0.0)
        last = np.stack([self._total(ends - _PUT_SHARE) for ends in np.tri(4, 3, -1)], axis=-1)
        first = np.abs(self._total(delta - _PUT_SHARE))
        return rehedge + self.share_of_life * (first + (chances * np.abs(last)).sum(axis=-1))

    # What follows has the shape (days, structures or 1, legs).

    def _pnl(self, opened: _Quoted, closing_vol: Floats) -> Floats:
        hedge = self._delta(opened) * (_per_leg(self.growth) - 1)
        return self._total(self._closing_value(closing_vol) - self._value(opened) - hedge)

    def _total(self, per_leg: Floats) -> Floats:
        return (self._quantity * per_leg).sum(axis=-1)

    def _value(self, opened: _Quoted) -> Floats:
        return black.price(1.0, self._strike, _per_leg(self.opening.maturity), opened.vol, CALL)

    def _vega(self, opened: _Quoted) -> Floats:
        return black.vega(1.0, self._strike, _per_leg(self.opening.maturity), opened.vol)

    def _delta(self, opened: _Quoted) -> Floats:
        return _smile_delta(self._x, _per_leg(self.opening.maturity), opened)

    def _closing_value(self, vol: Floats, growth: float | None = None) -> Floats:
        forward = _per_leg(self.growth if growth is None else growth)
        return black.price(forward, self._strike, _per_leg(self.closing.maturity), vol, CALL)

    def _bump(self, x: Floats) -> tuple[Floats, Floats]:
        """b(x) and its slope, for a unit of each structure's own parameter."""
        atm_vol, one = self._opened.vol[..., 1:2], np.ones_like(x)
        levels, slopes = [one, x, x**2 / (2 * atm_vol)], [0 * one, one, x / atm_vol]
        return np.concatenate(levels, axis=-2), np.concatenate(slopes, axis=-2)

    @cached_property
    def _quantity(self) -> Floats:
        vol = self._opened.vol
        gammas = np.zeros((*vol.shape[:-2], len(SMILE_TRADES), len(PLACES)))
        for row, structure in enumerate(SMILE_TRADES):
            for place, gamma in cash_gammas(structure, vol[..., 0, 1], self.width).items():
                gammas[..., row, place + 1] = gamma
        return gammas / black.cash_gamma(1.0, self._strike, _per_leg(self.opening.maturity), vol)

    @cached_property
    def _x(self) -> Floats:
        return _per_leg(self.width) * PLACES

    @cached_property
    def _strike(self) -> Floats:
        return np.exp(self._x)

    @cached_property
    def _closing_x(self) -> Floats:
        return self._x - np.log(_per_leg(self.growth))

    @cached_property
    def _hedge(self) -> Floats:
        return self._delta(self._opened) * (_per_leg(self.growth) - 1)

    @cached_property
    def _opened(self) -> _Quoted:
        return self._quote(self.opening, self._x)

    @cached_property
    def _closed(self) -> _Quoted:
        return self._quote(self.closing, self._closing_x)

    def _quote(self, smile: ExpirySmile, x: Floats) -> _Quoted:
        step = _SLOPE_STEP * _per_leg(self.width)
        below, vol, above = np.split(
            _read(smile, np.concatenate([x - step, x, x + step], axis=-1)), 3, axis=-1
        )
        return _Quoted(vol, (above - below) / (2 * step))


def _smile_delta(x: Floats, maturity: Floats, quoted: _Quoted) -> Floats:
    """Of a call, with the whole smile moving with the forward."""
    option = 1.0, np.exp(x), maturity, quoted.vol
    response = SmileDelta().vol_per_return(quoted.slope[..., 1:2], quoted.slope)
    return black.delta(*option, CALL) + black.vega(*option) * response


def _read(smile: ExpirySmile, x: Floats) -> Floats:
    return smile.vols(x[..., 0, :])[..., None, :]


def _per_leg(values: Real) -> Floats:
    return np.asarray(values)[..., None, None]
