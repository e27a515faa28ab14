"""Simulated break-even smiles. Means are pooled over all paths first, and only then turned into vols."""

from dataclasses import astuple, dataclass, fields
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from compute.arrays import Floats
from compute.breakeven.pooled import Pooled, break_even_smile, daily_terms
from compute.breakeven.smile import Smile, smile_through
from compute.hedging.hedger import Hedge
from compute.hedging.rules.black import FixedVol
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.simulation.controls import move_controls, option_controls
from compute.simulation.hedged import HedgedPosition
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.moments import Moments
from compute.simulation.paths import Paths, World

# The hedge vol is the unknown too, so each option is hedged at these multiples of its implied vol.
_TRIALS = (0.5, 1.0, 2.0)
_SIGNS = np.array([[-1.0], [1.0], [1.0]])  # the put below the forward, calls at and above it
_ITERATIONS, _TOLERANCE = 30, 1e-7
# A price closer to zero than this many standard errors does not tell a vol.
_SIGNIFICANT = 3.0
# Nor does one whose strike fewer paths than this would pass, at that vol: its own error is then unknown.
_LEAST_BEYOND = 1.0


@dataclass(frozen=True, eq=False)
class SimulatedSmile:
    """Each array has the ATM vol, skew and convexity, then the vols at the lower and upper strike.

    A figure that the paths do not determine is NaN.
    """

    implied: Floats
    value: Floats
    std_error: Floats


@dataclass(frozen=True)
class Held:
    """At each of (1 - wing) F, F and (1 + wing) F, the vol at which to sell and hedge to expiry for no mean P&L."""

    smile: Smile
    wing: float

    def positions(self, world: World, timeline: Timeline, steps: int) -> tuple[Holding, ...]:
        maturity = timeline.maturity
        terms = np.hstack([_SIGNS, self._strikes * timeline.forward(maturity), self._vols]).tolist()
        options = {
            Position((Leg(Option(sign, strike, maturity), 1.0, vol),)): vol for sign, strike, vol in terms
        }
        hedged = [
            HedgedPosition(option, Hedge(FixedVol(trial * vol)), steps)
            for option, vol in options.items()
            for trial in _trials(world, timeline)
        ]
        return *hedged, *option_controls(tuple(options), world, timeline, steps)

    def estimate(self, moments: Moments, world: World, timeline: Timeline) -> SimulatedSmile:
        maturity = timeline.maturity
        moments = _controlled(moments, len(_SIGNS) * len(_trials(world, timeline)))

        def figures(means: Floats) -> Floats:
            pnl = means.reshape(3, len(means) // 3, -1) / (
                timeline.discount(maturity) * timeline.forward(maturity)
            )
            prices, vols = self._solve(pnl, maturity.years)
            return np.vstack([prices, self._figures(vols)])

        values, errors = moments.estimate(figures)
        # NaN at a strike whose price is lost in the noise, and so in every figure that rests on it.
        deviations = values[[6, 3, 7]] * np.sqrt(maturity.years)
        reached = moments.count * ndtr(-np.abs(np.log(self._strikes[:, 0])) / deviations) >= _LEAST_BEYOND
        told = values[:3] > _SIGNIFICANT * errors[:3]
        known = self._figures(np.where(told & reached, 1.0, np.nan)) * 0 + 1
        return SimulatedSmile(self._figures(self._vols[:, 0]), values[3:] * known, errors[3:] * known)

    def _solve(self, pnl: Floats, maturity: float) -> tuple[Floats, Floats]:
        """The prices and vols that break even, from mean P&L by strike, trial and case.

        The mean P&L of any other hedge vol is a parabola in its log through the three trials. Past them it
        is that of the nearest, which matters only where returns have a drift or a memory.
        """
        paid = black.price(1.0, self._strikes, maturity, self._vols, _SIGNS)
        low, middle, high = pnl[:, 0], pnl[:, pnl.shape[1] // 2], pnl[:, -1]
        vols = np.broadcast_to(self._vols, middle.shape)
        for _ in range(_ITERATIONS):
            place = np.clip(np.log(vols / self._vols) / np.log(_TRIALS[-1]), -1.0, 1.0)
            prices = paid + middle + place * (high - low) / 2 + place**2 * ((high + low) / 2 - middle)
            last, vols = vols, implied_vol(prices, 1.0, self._strikes, maturity, _SIGNS).vol
            unsettled = np.abs(vols - last) > _TOLERANCE
            if not unsettled.any():
                break
        return prices, np.where(unsettled, np.nan, vols)

    def _figures(self, vols: Floats) -> Floats:
        return np.array([*astuple(smile_through(vols[0], vols[1], vols[2], self.wing)), vols[0], vols[2]])

    @property
    def _strikes(self) -> Floats:
        return 1 + self.wing * np.array([[-1.0], [0.0], [1.0]])

    @property
    def _vols(self) -> Floats:
        return self.smile.vol(np.log(self._strikes))


@dataclass(frozen=True)
class Rolled:
    """Sepp's break-evens over every simulated day. The ATM vol is `atm_ratio` times the world's vol."""

    smile: Smile
    atm_ratio: float

    def positions(self, world: World, timeline: Timeline, steps: int) -> tuple[Holding, ...]:
        means = _DailyMeans(float(self.smile.skew), self.atm_ratio, steps)
        return means, *move_controls(world, timeline, steps)

    def estimate(self, moments: Moments, world: World, timeline: Timeline) -> SimulatedSmile:
        moments = _controlled(moments, _DailyMeans.rows)
        value, error = moments.estimate(lambda means: np.array(astuple(break_even_smile(Pooled(*means[1:])))))
        implied = [np.sqrt(moments.mean[0]), self.smile.skew, self.smile.convexity]
        return SimulatedSmile(
            *(np.append(each, [np.nan, np.nan]) for each in (np.array(implied), value, error))
        )


def _trials(world: World, timeline: Timeline) -> tuple[float, ...]:
    """Where no hedge has a mean P&L, any one of them gives the answer."""
    return (1.0,) if world.memory == 1 and timeline.drift is None else _TRIALS


def _controlled(moments: Moments, wanted: int) -> Moments:
    """Its first rows are wanted, and the rest are controls."""
    return moments.controlled(range(wanted), range(wanted, len(moments.mean)))


@dataclass(frozen=True)
class _DailyMeans(Holding):
    """Along each path, the mean of the squared ATM vol and then of each term of `Pooled`."""

    skew: float
    atm_ratio: float
    steps: int

    rows: ClassVar[int] = 1 + len(fields(Pooled))

    @property
    def width(self) -> int:
        return self.rows

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        sums = np.zeros((self.width, paths.count))
        for last, date in pairwise(dates):
            log_spot, vol = paths.log_spot.copy(), self.atm_ratio * paths.current_vol(last)
            yield
            vol_change = self.atm_ratio * paths.current_vol(date) - vol
            move = np.expm1(paths.log_spot - log_spot)
            terms = daily_terms(move, vol_change, vol, self.skew, (date.time - last.time).years)
            for total, term in zip(sums, (vol**2, *vars(terms).values()), strict=True):
                total += term
        return Proceeds(sums / self.steps, Totals())
