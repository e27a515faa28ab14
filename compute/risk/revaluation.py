"""The price of every leg of a position in every scenario. Legs of one kind and expiry are priced together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Ints
from compute.breakeven.smile import VOL_FLOOR
from compute.instruments.option import Option
from compute.instruments.position import Future, Instrument, Position, Share
from compute.instruments.swaps import VarianceSwap
from compute.pricing import black
from compute.pricing.american import Tree, node_spacing
from compute.risk.perturbed import ExpiryMarket, Perturbed
from compute.surface.surface import otm_sign
from compute.time import CalendarTime

# A mark takes the tree that the calibration took. A day of history needs only the change of the premium.
MARK_STEPS, HISTORY_STEPS = 200, 40

_SAME_INSTANT = 1e-9  # years
_SMOOTH_STEP = 0.01  # in at-the-money standard deviations
_LINEAR_STEP = 1e-3
# The strikes that replicate a variance swap, as asinh of at-the-money standard deviations.
_STRIP_STEP = 0.1
_STRIP = _STRIP_STEP * np.arange(-55, 41)
_FURTHEST = 30.0  # in log-moneyness


class Revaluation:
    """Results have a row for each scenario and a column for each leg."""

    def __init__(self, position: Position, tree_steps: int = MARK_STEPS) -> None:
        self.quantities = position.quantities
        alike: dict[object, list[int]] = {}
        for number, leg in enumerate(position.legs):
            held = leg.instrument
            kind = (held.maturity, held.american) if isinstance(held, Option) else held
            alike.setdefault(kind, []).append(number)
        self.groups: list[tuple[Ints, LegGroup]] = [
            (np.array(legs), _group([position.legs[number].instrument for number in legs], tree_steps))
            for legs in alike.values()
        ]

    def prices(self, market: Perturbed) -> Floats:
        """Of one unit. A future's is its forward, and what has expired is worth its payoff at the spot."""
        prices = np.empty((len(market.growth), len(self.quantities)))
        for legs, group in self.groups:
            prices[:, legs] = group.prices(market)
        return prices

    def values(self, market: Perturbed) -> Floats:
        return self.prices(market) * self.quantities

    def pnl(self, market: Perturbed) -> Floats:
        """Against the market as it stands."""
        return self.values(market) - self.values(Perturbed(market.market))

    def floored(self, market: Perturbed) -> Flags:
        """The options whose vol a shock would have taken below the floor."""
        floored = np.zeros((len(market.growth), len(self.quantities)), bool)
        for legs, group in self.groups:
            if isinstance(group, _Options):
                floored[:, legs] = group.vols(market.at(group.maturity)) == VOL_FLOOR
        return floored


class LegGroup(ABC):
    @abstractmethod
    def prices(self, market: Perturbed) -> Floats: ...

    def spot_step(self, market: Perturbed) -> float:
        """The change of ln(spot) over which to take differences."""
        return _LINEAR_STEP


def _group(held: list[Instrument], tree_steps: int) -> LegGroup:
    match held[0]:
        case Option(maturity=maturity, american=american):
            terms = np.array([(each.strike, each.sign) for each in held if isinstance(each, Option)])
            return _Options(maturity, terms[:, 0], terms[:, 1], tree_steps * american)
        case VarianceSwap(cap=None) as swap:
            return _Replicated(swap)
        case Future(maturity=maturity):
            return _Forward(maturity)
        case Share():
            return _Spot()
    raise ValueError(f"options do not replicate {held[0]}, so a surface does not give its price")


class _Spot(LegGroup):
    def prices(self, market: Perturbed) -> Floats:
        return market.spot


@dataclass(frozen=True)
class _Forward(LegGroup):
    maturity: CalendarTime

    def prices(self, market: Perturbed) -> Floats:
        expiry = market.at(self.maturity)
        return expiry.forward if expiry.years > _SAME_INSTANT else market.spot


@dataclass(frozen=True, eq=False)
class _Options(LegGroup):
    """With no `tree_steps` they are European."""

    maturity: CalendarTime
    strikes: Floats
    signs: Floats
    tree_steps: int

    def vols(self, expiry: ExpiryMarket) -> Floats:
        return expiry.reshaped_vols(np.log(self.strikes / expiry.forward))

    def prices(self, market: Perturbed) -> Floats:
        expiry, exercised = (
            market.at(self.maturity),
            np.maximum(self.signs * (market.spot - self.strikes), 0.0),
        )
        if expiry.years <= _SAME_INSTANT:
            return exercised
        vols = self.vols(expiry)
        european = expiry.discount * black.price(expiry.forward, self.strikes, expiry.years, vols, self.signs)
        return np.maximum(european + self._premiums(expiry, vols), exercised) if self.tree_steps else european

    def spot_step(self, market: Perturbed) -> float:
        """A tree's price is straight between its nodes, so its differences go from one node to the next."""
        share = node_spacing(self.tree_steps) if self.tree_steps else _SMOOTH_STEP
        return share * market.at(self.maturity).deviation

    def _premiums(self, expiry: ExpiryMarket, vols: Floats) -> Floats:
        """On a spot of 1, so that one tree's forwards serve every scenario."""
        spot = expiry.perturbed.spot
        terms = np.broadcast_arrays(self.strikes / spot, vols * np.sqrt(expiry.years), self.signs)
        tree = Tree.to(expiry.years, expiry.curve_at, expiry.dividends, expiry.clock, self.tree_steps)
        premiums = tree.premiums(*(each.flatten() for each in terms))
        return spot * premiums.reshape(vols.shape)


@dataclass(frozen=True)
class _Replicated(LegGroup):
    """A variance swap, as options weighted by 1/K^2. The spot's move is one more of its returns."""

    swap: VarianceSwap

    def prices(self, market: Perturbed) -> Floats:
        expiry, moved = market.at(self.swap.maturity), self.swap.accrual(0.0, np.log(market.growth[:, None]))
        if expiry.years <= _SAME_INSTANT:
            return np.asarray(self.swap.payoff(moved))
        return expiry.discount * np.asarray(self.swap.payoff(moved + _expected_variance(expiry)))

    def spot_step(self, market: Perturbed) -> float:
        return _SMOOTH_STEP * market.at(self.swap.maturity).deviation


def _expected_variance(expiry: ExpiryMarket) -> Floats:
    """That of a flat smile, which is known, plus an integral of the difference, which has no kink at the money."""
    angles = _STRIP[expiry.deviation * np.abs(np.sinh(_STRIP)) < _FURTHEST]
    x, widths = expiry.deviation * np.sinh(angles), expiry.deviation * np.cosh(angles) * _STRIP_STEP
    vols = expiry.reshaped_vols(np.broadcast_to(x, (len(expiry.forward), len(x))))
    flat = vols[:, angles == 0]
    skewed, level = (black.price(1.0, np.exp(x), expiry.years, each, otm_sign(x)) for each in (vols, flat))
    return flat**2 * expiry.years + 2 * (skewed - level) @ (np.exp(-x) * widths)[:, None]
