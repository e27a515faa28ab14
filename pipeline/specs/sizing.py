"""How many of each leg make one unit of a position."""

import math

import numpy as np

from compute.instruments.calendars import TermPair
from compute.instruments.option import Option
from compute.instruments.position import Position
from compute.instruments.swaps import Swap
from compute.pricing import black
from compute.time import CalendarTime
from pipeline.specs.entry import EntryMarket, forward_of
from pipeline.specs.keys import Refusal

# Sizing by a Greek is refused where it would take more options than this to make one unit.
_MOST_OPTIONS = 1e4
# Any nearer, and an error in the far vol reaches the forward vol more than five times over.
_LEAST_FAR_OVER_NEAR = 1.25


def by_gamma(position: Position, market: EntryMarket, maturity: CalendarTime) -> Position:
    """Each option is replaced by as many as have the cash gamma of one at the forward, as in Sepp's tables."""

    wanted = float(
        black.cash_gamma(1.0, 1.0, maturity.years, market.vol(forward_of(market, maturity), maturity))
    )
    factors = np.ones(len(position.legs))
    for number, leg in enumerate(position.legs):
        if isinstance(option := leg.instrument, Option):
            moneyness = option.strike / forward_of(market, option.maturity)
            own = float(black.cash_gamma(1.0, moneyness, option.maturity.years, leg.vol or np.nan))
            if own * _MOST_OPTIONS < wanted:
                raise Refusal(
                    f"the option at {moneyness:.1%} of the forward has almost no gamma to size it by. "
                    "Narrow `position.width`, or change `position.sizing`"
                )
            factors[number] = wanted / own
    return position.scaled(factors)


def by_vega(position: Position, market: EntryMarket) -> Position:
    own, unit = abs(position.vega(market.spot, market.curve)), position.vegas(market.spot, market.curve).max()
    if any(isinstance(leg.instrument, Option) for leg in position.legs):
        unit = market.spot * position.maturity.years**0.5
    if own * _MOST_OPTIONS < unit:
        raise Refusal("the position has almost no vega to size it by. Change `position.sizing`")
    return position.scaled(1 / own)


def term_pair(position: Position, far_forward: float) -> TermPair:
    """Of a calendar or a forward variance swap, whose near leg comes first."""
    (near, near_vol), (far, far_vol) = (
        (held.maturity.years, held.strike if isinstance(held, Swap) else leg.vol or math.nan)
        for leg in position.legs
        if isinstance(held := leg.instrument, Option | Swap)
    )
    option = position.legs[1].instrument
    return TermPair(
        near, far, near_vol, far_vol, option.strike / far_forward if isinstance(option, Option) else 1.0
    )


def as_calendar(position: Position, market: EntryMarket, weighting: str) -> Position:
    near, far = (leg.instrument for leg in position.legs)
    pair = term_pair(position, forward_of(market, position.maturity))
    if pair.far < _LEAST_FAR_OVER_NEAR * pair.near:
        raise Refusal(
            f"the far expiry, in {pair.far:.3g} years, must be at least {_LEAST_FAR_OVER_NEAR:g} times as far as the "
            f"near one, in {pair.near:.3g}. Raise `position.far_maturity`"
        )
    if isinstance(near, Option) and isinstance(far, Option):
        near_unit, far_unit = (
            forward_of(market, each.maturity) * market.curve.discount(each.maturity.years)
            for each in (near, far)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = pair.near_weight(weighting) * far_unit / near_unit
        if not weight < _MOST_OPTIONS:
            raise Refusal("the near option has almost no vega to weigh it by. Move the strike nearer")
        return position.scaled(np.array([weight, 1.0]))
    if math.isnan(pair.forward_vol):
        raise Refusal("the far swap holds less variance than the near one, so there is no forward variance")
    # The near swap is paid early, and earns interest until the far one is.
    discounts = market.curve.discount(np.array([pair.near, pair.far]))
    return position.scaled(np.array(pair.swap_notionals()) * discounts[1] / discounts)
