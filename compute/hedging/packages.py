"""Options that a hedge itself trades: on each path a put and a call near the money, replaced as the spot moves."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.scene import Scene
from compute.hedging.timeline import Date
from compute.instruments.option import CALL, PUT
from compute.pricing import black
from compute.time import CalendarTime

_SIGNS = np.array([[PUT], [CALL]])
# Within this share of the spacing from a strike, the package is its straddle; otherwise the strangle around the spot.
_AT_A_STRIKE = 0.2
# Just before expiry a strangle can have no gamma. It is taken to have at least this share of a straddle's.
_LEAST_GAMMA = 0.01


@dataclass(frozen=True)
class _Prices:
    """Of one put and one call on each path, as present values. `delta` and `cash_gamma` are of the two together."""

    value: Floats
    vega: Floats
    delta: Floats  # in parcels
    cash_gamma: Floats  # F^2 V_FF, undiscounted
    least_cash_gamma: Floats


class Packages:
    """They expire at `maturity`, and their strikes are multiples of `spacing`, in index points.

    `vega_traded` is that of the latest `roll` or `close`, on each path.
    """

    def __init__(self, scene: Scene, maturity: CalendarTime, spacing: float) -> None:
        self._scene, self._maturity, self._spacing = scene, maturity, spacing
        self.strikes, self.quantity = np.full((2, scene.count), scene.timeline.spot), np.zeros(scene.count)
        self.vega_traded: Real = 0.0
        self._prices: _Prices | None = None
        self._priced_on = scene.timeline.dates[0]

    def revalue(self, date: Date) -> Real:
        """What they have gained on each path since they were last priced, as a present value."""
        if self._prices is None or date.elapsed == self._priced_on.elapsed:
            return 0.0
        before = self._prices.value
        if self._is_alive(date):
            self._prices, self._priced_on = self._price(date, self.strikes), date
            after = self._prices.value
        else:
            self._prices, after = (
                None,
                date.discount * np.maximum(_SIGNS * (self._spot(date) - self.strikes), 0.0),
            )
        return self.quantity * (after - before).sum(axis=0)

    def roll(self, date: Date, cash_gamma: float) -> tuple[Real, int]:
        """After `revalue`, trade to that F^2 V_FF. Returns the delta in parcels, and the paths that fell short."""
        if not self._is_alive(date):
            self.close()
            return 0.0, 0
        place = self._spot(date) / self._spacing
        at_a_strike = np.abs(place - place.round()) <= _AT_A_STRIKE
        places = np.where(at_a_strike, place.round(), [np.floor(place), np.ceil(place)])
        strikes = self._spacing * np.maximum(places, 1.0)
        prices = self._price(date, strikes)
        quantity = cash_gamma / np.maximum(prices.cash_gamma, prices.least_cash_gamma)

        kept = strikes == self.strikes
        sold = 0.0 if self._prices is None else ~kept * np.abs(self.quantity) * self._prices.vega
        self.vega_traded = (np.abs(quantity - kept * self.quantity) * prices.vega + sold).sum(axis=0)
        self.strikes, self.quantity, self._prices, self._priced_on = strikes, quantity, prices, date
        return quantity * prices.delta, int((prices.cash_gamma < prices.least_cash_gamma).sum())

    def close(self) -> None:
        self.vega_traded = (
            0.0 if self._prices is None else np.abs(self.quantity) * self._prices.vega.sum(axis=0)
        )
        self._prices = None

    def _is_alive(self, date: Date) -> bool:
        return date.elapsed.years < self._maturity.years

    def _spot(self, date: Date) -> Floats:
        return self._scene.timeline.spot * math.exp(date.log_forward) * self._scene.spot.astype(float)

    def _price(self, date: Date, strikes: Floats) -> _Prices:
        scene, timeline = self._scene, self._scene.timeline
        forwards, parcels = timeline.forward_terms(timeline.dates[: date.index + 1], self._maturity)
        spot, years = scene.spot.astype(float), (timeline.variance_time(self._maturity) - date.time).years
        forward, worth = forwards[-1] * spot, parcels[-1] * timeline.spot * spot
        moneyness = strikes / forward
        vols = np.array([scene.smile_vols(date, self._maturity, np.log(each)) for each in moneyness])
        terms = 1.0, moneyness, years, vols
        vega = black.vega(*terms)
        return _Prices(
            value=worth * black.price(*terms, _SIGNS),
            # By the ACT/365 vol, in which spreads are quoted.
            vega=worth * vega * math.sqrt((self._maturity - date.elapsed).years / years),
            delta=parcels[-1] * black.delta(*terms, _SIGNS).sum(axis=0),
            cash_gamma=forward * (vega / (vols * years)).sum(axis=0),
            least_cash_gamma=_LEAST_GAMMA
            * forward
            * (1 / (vols * math.sqrt(2 * math.pi * years))).sum(axis=0),
        )
