"""What the legs that are still alive are sold for, when a position is closed before they expire."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

from compute.arrays import Floats
from compute.hedging.rules.local_vol import step_back
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position
from compute.instruments.swaps import VarianceSwap
from compute.risk.perturbed import ExpiryMarket, Perturbed
from compute.risk.revaluation import Revaluation
from compute.surface.local_vol import local_vol_grid
from compute.surface.market import MarketSurface
from compute.surface.surface import Surface
from compute.time import CalendarTime

# The table of `SurfaceMarks`: asinh of the spot's move in standard deviations, and ln of the vol's ratio.
_MOVES, _RATIOS = np.linspace(-3.0, 3.0, 121), np.linspace(-1.0, 1.0, 11)
# The grid of `LocalVolMarks`, and its time steps between two expiries, which are finest where a payoff has kinks.
_NODES, _DOWN, _UP = 801, 14.0, 7.0
_SHARES_LEFT = np.linspace(1.0, 0.0, 25) ** 2
_IMPLICIT_STEPS = 3


@dataclass(frozen=True, eq=False)
class ExitMarks(ABC):
    """`surface` is the entry's."""

    surface: Surface

    # In words, for whoever reads the results.
    assumes: ClassVar[str]

    @abstractmethod
    def value(
        self, alive: Position, timeline: Timeline, date: Date, log_spot: Floats, vol_ratio: Floats
    ) -> Floats:
        """The present value on each path of European options, and of the variance that swaps have yet to accrue.

        `vol_ratio` is the ATM vol over the entry's.
        """


@dataclass(frozen=True, eq=False)
class SurfaceMarks(ExitMarks):
    """They are fair only where the world has the surface's own dynamics, as Black's has those of a flat one."""

    assumes = (
        "Closed on the entry's surface at equal moneyness and time to expiry, scaled by the path's ATM vol. "
        "These marks are not fair in the world, so the mean is what the book earns there from how it is priced."
    )

    def value(
        self, alive: Position, timeline: Timeline, date: Date, log_spot: Floats, vol_ratio: Floats
    ) -> Floats:
        deviation, table = _surface_table(self, alive, timeline, date)
        moves, ratios = np.arcsinh(log_spot / deviation), np.log(vol_ratio)
        values = table.ev(moves, ratios)
        if (beyond := (np.abs(moves) > _MOVES[-1]) | (np.abs(ratios) > _RATIOS[-1])).any():
            values[beyond] = self.revalued(alive, timeline, date, log_spot[beyond], ratios[beyond])
        return values

    def revalued(
        self, alive: Position, timeline: Timeline, date: Date, log_spot: Floats, log_ratio: Floats
    ) -> Floats:
        """`value` in full, with no table."""
        scaled = partial(_scaled, log_ratio[:, None], timeline.maturity)
        entry = MarketSurface(timeline.spot, timeline.curve, self.surface)
        market = Perturbed(entry, np.exp(log_spot + date.log_forward), scaled, date.elapsed)
        options = Position(tuple(leg for leg in alive.legs if isinstance(leg.instrument, Option)))
        values = date.discount * Revaluation(options).values(market).sum(axis=1)
        for swap, weight in _per_variance(alive, timeline):
            expiry = market.at(swap.maturity)
            vol = VarianceSwap.market_vol(self.surface.in_variance_time, CalendarTime(expiry.variance_years))
            values += (
                weight * expiry.variance_years * (vol * _ratio(log_ratio, timeline.maturity, expiry)) ** 2
            )
        return values


def _ratio(log_ratio: Floats, tenor: CalendarTime, expiry: ExpiryMarket) -> Floats:
    """The world moves the vol of one tenor. Longer ones move less, by the root of time."""
    return np.exp(log_ratio * min(1.0, np.sqrt(tenor.years / expiry.years)))


def _scaled(log_ratio: Floats, tenor: CalendarTime, expiry: ExpiryMarket, x: Floats) -> Floats:
    ratio = _ratio(log_ratio, tenor, expiry)
    return ratio * expiry.vols(x / ratio)


@lru_cache(maxsize=16)  # every block of paths asks, under every hedge
def _surface_table(
    marks: SurfaceMarks, alive: Position, timeline: Timeline, date: Date
) -> tuple[float, RectBivariateSpline]:
    deviation = marks.surface.deviation(date.elapsed.years)
    log_spot, log_ratio = np.meshgrid(deviation * np.sinh(_MOVES), _RATIOS, indexing="ij")
    values = marks.revalued(alive, timeline, date, log_spot.ravel(), log_ratio.ravel())
    return deviation, RectBivariateSpline(_MOVES, _RATIOS, values.reshape(log_spot.shape))


@dataclass(frozen=True, eq=False)
class LocalVolMarks(ExitMarks):
    """The local-vol model's own prices, from its backward equation."""

    assumes = (
        "Closed at the local-vol model's own prices, which are fair in this world: the true mean is zero."
    )

    def value(
        self, alive: Position, timeline: Timeline, date: Date, log_spot: Floats, vol_ratio: Floats
    ) -> Floats:
        return _model_values(self.surface, alive, timeline, date)(log_spot)


@lru_cache(maxsize=16)
def _model_values(surface: Surface, alive: Position, timeline: Timeline, date: Date) -> CubicSpline:
    """Against ln(S/F). The solve goes on to the entry, where its error against the market is known and taken out.

    The variance to come is the price of the log contract, -2 ln(S_T/S).
    """
    core, widest = surface.deviation(date.elapsed.years), surface.deviation(alive.maturity.years)
    low, high = np.arcsinh(np.array([-_DOWN, _UP]) * widest / core)
    x = core * np.sinh(np.linspace(low, high, _NODES))
    swaps = list(_per_variance(alive, timeline))
    value, at_exit = np.zeros(_NODES), np.zeros(_NODES)
    for end, start in pairwise([*reversed(alive.maturities), date.elapsed, CalendarTime(0.0)]):
        if end == date.elapsed:
            at_exit = value + 2 * x * sum(weight for _, weight in swaps)
        value = value - 2 * x * sum(weight for swap, weight in swaps if swap.maturity == end)
        for leg in alive.legs:
            if isinstance(option := leg.instrument, Option) and option.maturity == end:
                paid = option.payoff(timeline.forward(end) * np.exp(x))
                value = value + leg.quantity * timeline.discount(end) * paid
        value = _solved_back(value, x, surface, start, end)
    error = CubicSpline(x, value)(0.0) - _market_value(surface, alive, timeline)
    return CubicSpline(x, at_exit - error)


def _solved_back(
    value: Floats, x: Floats, surface: Surface, start: CalendarTime, end: CalendarTime
) -> Floats:
    first, last = surface.clock.to_variance_years(np.array([start.years, end.years]))
    times = surface.clock.to_calendar_years(last - (last - first) * _SHARES_LEFT)
    grid, spot = local_vol_grid(surface, np.maximum(times, 0.0)), np.exp(x)
    gaps, nodes = np.diff(spot), np.arange(grid.variance.shape[1])
    reach = spot[1:-1] ** 2 / (gaps[:-1] + gaps[1:])
    for taken, step in enumerate(reversed(range(len(times) - 1))):
        variance = np.interp(x[1:-1], grid.low[step] + nodes * grid.spacing[step], grid.variance[step])
        spread = variance * (times[step + 1] - times[step]) * reach
        value = step_back(
            value, spread / gaps[:-1], spread / gaps[1:], 1.0 if taken < _IMPLICIT_STEPS else 0.5
        )
    return value


def _market_value(surface: Surface, alive: Position, timeline: Timeline) -> float:
    market = Perturbed(MarketSurface(timeline.spot, timeline.curve, surface))
    options = Position(tuple(leg for leg in alive.legs if isinstance(leg.instrument, Option)))
    variances = (
        weight * swap.maturity.total_variance(swap.market_vol(surface, swap.maturity))
        for swap, weight in _per_variance(alive, timeline)
    )
    return float(Revaluation(options).values(market).sum() + sum(variances))


def _per_variance(alive: Position, timeline: Timeline) -> Iterator[tuple[VarianceSwap, float]]:
    """Each swap, with the present value of one more unit of its total variance."""
    for leg in alive.legs:
        if isinstance(swap := leg.instrument, VarianceSwap):
            yield (
                swap,
                float(
                    leg.quantity * timeline.discount(swap.maturity) * (swap.payoff(1.0) - swap.payoff(0.0))
                ),
            )


def can_mark(leg: Leg) -> bool:
    held = leg.instrument
    return isinstance(held, Option) or (isinstance(held, VarianceSwap) and held.cap is None)
