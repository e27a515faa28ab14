"""Forward starts, cliquets and timers as a spec describes them, and what they trade at."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from compute.instruments.cliquet import Cliquet
from compute.instruments.forward_start import ForwardStart, with_vol_of_vol
from compute.instruments.option import CALL, PUT
from compute.instruments.position import Leg, Position
from compute.instruments.swaps import VarianceSwap
from compute.instruments.timer import Timer
from compute.time import CalendarTime
from pipeline.specs.entry import EntryMarket, forward_of
from pipeline.specs.keys import Keys, Refusal
from pipeline.specs.recipe import Ingredient, PathTerms, Recipe

# The steps from a period's floor to its cap, where a limit on the sum needs its whole law.
_RUNGS = 40


@dataclass(frozen=True)
class ForwardSmile:
    """Vanillas fix only the forward vol of the log contract. The rest of a later period's smile is a view.

    It is `skew` times today's smile of that tenor, both relative to the log contract's vol, and less the charge
    for a forward vol that has a lognormal `vol_of_vol`: Bergomi (2016) eq. 3.17.
    """

    skew: float
    vol_of_vol: float

    def options(
        self,
        market: EntryMarket,
        start: CalendarTime,
        end: CalendarTime,
        sign: float,
        strikes: Sequence[float],
    ) -> tuple[ForwardStart, ...]:
        """`strikes` are shares of the spot at the start."""
        period, level = end - start, _forward_vol(market, start, end)
        moneyness = np.array(strikes) * forward_of(market, start) / forward_of(market, end)
        vols = np.full(len(strikes), level)
        if self.skew:
            today = np.array([market.vol(each * forward_of(market, period), period) for each in moneyness])
            vols *= 1 + self.skew * (today / _swap(market, period).strike - 1)
        if vols.min() > 0:
            vols = np.asarray(with_vol_of_vol(vols, np.log(moneyness), start, period, self.vol_of_vol))
        if not vols.min() > 0:
            raise Refusal(
                "the forward smile has no vol at one of its strikes. Lower `position.forward_skew` or "
                "`position.vol_of_vol`, or move the strike nearer"
            )
        return tuple(
            ForwardStart(end, start, sign, strike, market.spot, vol)
            for strike, vol in zip(strikes, vols.tolist(), strict=True)
        )


@dataclass(frozen=True)
class ForwardStartTerms(PathTerms):
    sign: float
    start: float
    moneyness: float
    smile: ForwardSmile
    variance_hedge: bool

    def fixings(self, maturity: float) -> list[float]:
        if self.start >= maturity:
            raise Refusal("`position.start` must come before `position.maturity`. Both count from the entry")
        return [self.start]

    def unit(self, market: EntryMarket, expiry: CalendarTime) -> Position:
        (option,) = self.smile.options(market, CalendarTime(self.start), expiry, self.sign, [self.moneyness])
        return Position((Leg(option, 1.0), *(_against_vega(option, market) if self.variance_hedge else ())))


@dataclass(frozen=True)
class CliquetTerms(PathTerms):
    start: float
    periods: int
    limits: tuple[float, float]  # of each period's return
    sum_limits: tuple[float, float]
    smile: ForwardSmile

    def fixings(self, maturity: float) -> list[float]:
        if self.start >= maturity:
            raise Refusal("`position.start` must come before `position.maturity`. Both count from the entry")
        return [each for each in self._resets(maturity)[:-1] if each]

    def unit(self, market: EntryMarket, expiry: CalendarTime) -> Position:
        rungs = _RUNGS if any(map(math.isfinite, self.sum_limits)) else 1
        strikes = (1 + np.linspace(*self.limits, rungs + 1)).tolist()
        resets = map(CalendarTime, self._resets(expiry.years))
        periods = tuple(self.smile.options(market, *period, CALL, strikes) for period in pairwise(resets))
        return Position((Leg(Cliquet(expiry, periods, *self.sum_limits), 1.0),))

    def _resets(self, maturity: float) -> list[float]:
        return np.linspace(self.start, maturity, self.periods + 1).tolist()


@dataclass(frozen=True)
class TimerTerms(PathTerms):
    """Struck at `strike`, or else at `moneyness` times the spot: it has no one forward."""

    sign: float
    strike: float | None
    moneyness: float
    budget: float

    def unit(self, market: EntryMarket, expiry: CalendarTime) -> Position:
        strike, vol = (
            self.strike or self.moneyness * market.spot,
            market.vol(forward_of(market, expiry), expiry),
        )
        return Position((Leg(Timer(expiry, self.sign, strike, self.budget, vol), 1.0),))


def _swap(market: EntryMarket, maturity: CalendarTime) -> VarianceSwap:
    return VarianceSwap(market.swap_vol(VarianceSwap(1.0, maturity)), maturity)


def _forward_vol(market: EntryMarket, start: CalendarTime, end: CalendarTime) -> float:
    near, far = (
        time.total_variance(_swap(market, time).strike) if time.years else 0.0 for time in (start, end)
    )
    if not far > near:
        raise Refusal(
            f"the market has no variance between {start.years:.4g} and {end.years:.4g} years. Lengthen the period"
        )
    return float((end - start).vol(far - near))


def _against_vega(option: ForwardStart, market: EntryMarket) -> list[Leg]:
    """The forward variance that offsets its vega at the entry: Bergomi (2016) section 3.1."""
    level = _forward_vol(market, option.start, option.maturity)
    per_variance = option.vega(market.spot, market.curve) * option.vol / (2 * level**2 * option.period.years)
    legs = []
    for side, maturity in ((-1, option.maturity), (1, option.start)):
        swap = _swap(market, maturity)
        own = market.curve.discount(maturity.years) * (swap.payoff(1.0) - swap.payoff(0.0))
        legs.append(Leg(swap, float(side * per_variance / own)))
    return legs


def _recipe(terms: PathTerms) -> Recipe:
    return Recipe((Ingredient(terms, 1.0),), None)


def _smile(keys: Keys) -> ForwardSmile:
    return ForwardSmile(keys.take("forward_skew", 1.0), keys.take("vol_of_vol", 0.0))


def _forward_start(sign: float, keys: Keys) -> Recipe:
    start, moneyness = keys.take("start", wanted_by="a forward start"), keys.take("moneyness", 1.0)
    if keys.given("strike"):
        raise Refusal("a forward start has no strike until it starts. Use `position.moneyness`")
    return _recipe(
        ForwardStartTerms(sign, start, moneyness, _smile(keys), keys.take("variance_hedge", False))
    )


def _cliquet(keys: Keys) -> Recipe:
    periods, floor, cap = (
        keys.take(name, wanted_by="a cliquet") for name in ("periods", "period_floor", "period_cap")
    )
    low, high = keys.take("sum_floor", None), keys.take("sum_cap", None)
    sum_limits = -math.inf if low is None else low, math.inf if high is None else high
    if floor >= cap:
        raise Refusal("`position.period_floor` must be below `position.period_cap`. Change one of them")
    if max(sum_limits[0], periods * floor) >= min(sum_limits[1], periods * cap):
        raise Refusal(
            "the cliquet would always pay the same. Widen `position.sum_floor` and `position.sum_cap`"
        )
    return _recipe(CliquetTerms(keys.take("start", 0.0), periods, (floor, cap), sum_limits, _smile(keys)))


def _timer(sign: float, keys: Keys) -> Recipe:
    strike, moneyness = (
        (keys.take("strike"), 1.0) if keys.given("strike") else (None, keys.take("moneyness", 1.0))
    )
    keys.take("overshoot_charge", True)
    return _recipe(TimerTerms(sign, strike, moneyness, keys.take("budget", wanted_by="a timer")))


PATH_OPTIONS: dict[str, Callable[[Keys], Recipe]] = {
    "forward_start_call": partial(_forward_start, CALL),
    "forward_start_put": partial(_forward_start, PUT),
    "cliquet": _cliquet,
    "timer_call": partial(_timer, CALL),
    "timer_put": partial(_timer, PUT),
}
