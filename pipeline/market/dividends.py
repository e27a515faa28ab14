"""The cash dividends in a series of prices: those declared, and those that the options' forwards show.

A holder sees no move on an ex-date, since what the price loses is paid out.
"""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from compute.arrays import Dates, Floats
from compute.surface.outlook import LARGE_DIVIDEND
from pipeline.market.actions import Dividend, SeriesDividends, SeriesSplits

# By day and then expiry, the forward times its discount: the share without the dividends up to that expiry.
Prepaid = Mapping[dt.date, Mapping[dt.date, float]]

# An undeclared dividend is at least this share of the price. The forwards of the days before it agree on it,
# and those of its day on there being no more, to within this share of it.
_LEAST_INFERRED, _AGREEMENT = 0.001, 0.3
_FEWEST_DAYS, _MOST_DAYS = 3, 5
_LEAST_FALL = 0.25  # of a large dividend, for the price to bear it out


def prepaid_forwards(forwards: pa.Table) -> Prepaid:
    prepaid: dict[dt.date, dict[dt.date, float]] = {}
    values = (forwards["forward"].to_numpy() * forwards["discount"].to_numpy()).tolist()
    days, expiries = (forwards[name].to_numpy().tolist() for name in ("date", "expiry"))
    for day, expiry, value in zip(days, expiries, values, strict=True):
        prepaid.setdefault(day, {})[expiry] = value
    return prepaid


def with_dividends(
    splits: SeriesSplits,
    declared: Sequence[Dividend],
    prepaid: Prepaid,
    days: Dates,
    prices: Floats,
    as_traded: bool,
) -> SeriesSplits:
    """`as_traded` says that the prices came with options, so that no vendor has adjusted them."""
    if not (declared or prepaid):
        return splits
    known = prices > 0
    days, prices = days[known], prices[known].copy()
    for split in splits.already_adjusted:  # cash is as it was paid, so prices must be as they were traded
        prices[days < np.datetime64(split.date)] *= split.ratio
    dates, shares = days.tolist(), splits.shares(days)

    paid, doubted, steps = [], [], {}
    for dividend in declared:
        if 0 < (step := int(np.searchsorted(days, np.datetime64(dividend.date)))) < len(days):
            before = prices[step - 1] * shares[step - 1] / shares[step]
            unseen = dividend.cash > max(2 * LARGE_DIVIDEND * before, (before - prices[step]) / _LEAST_FALL)
            if unseen or dividend.cash >= before:
                doubted.append(dividend)
            else:
                paid.append(replace(dividend, share=dividend.cash / prices[step]))
                steps[step] = paid[-1].share
    if not as_traded and _is_adjusted(prepaid, dates, prices, steps):
        return replace(splits, dividends=SeriesDividends(already_adjusted=True))
    inferred = (each for step, each in _inferred(prepaid, dates, prices) if step not in steps)
    applied = tuple(sorted([*paid, *inferred], key=lambda each: each.date))
    return replace(splits, dividends=SeriesDividends(applied, tuple(doubted)))


def _is_adjusted(prepaid: Prepaid, days: list[dt.date], prices: Floats, paid: Mapping[int, float]) -> bool:
    """Prices as traded lie above the prepaid forward on the eve of an ex-date, and adjusted ones do not."""
    eves = {step: _gaps(prepaid, days[step - 1 : step + 1], prices[step - 1 : step + 1]) for step in paid}
    shown = [
        (np.diff(gaps)[0] / paid[step], -gaps[0] / paid[step]) for step, gaps in eves.items() if len(gaps)
    ]
    return bool(shown) and bool(np.median(shown, axis=0).max() < _AGREEMENT)


def _inferred(prepaid: Prepaid, days: list[dt.date], prices: Floats) -> Iterator[tuple[int, Dividend]]:
    """A day on which the first expiry stops pricing a payout that it had priced steadily. No later day enters."""
    for step in range(_FEWEST_DAYS, len(days)):
        if days[step] not in prepaid:
            continue
        span = slice(max(step - _MOST_DAYS, 0), step + 1)
        if not len(gaps := _gaps(prepaid, days[span], prices[span])):
            continue
        size = gaps[-1] - gaps[-2]
        if size > _LEAST_INFERRED and max(np.ptp(gaps[:-1]), abs(gaps[-1])) < _AGREEMENT * size:
            cash = float(prices[step - 1] * -math.expm1(-size))
            yield step, Dividend(days[step], cash, cash / prices[step], inferred=True)


def _gaps(prepaid: Prepaid, days: list[dt.date], prices: Floats) -> Floats:
    """ln(prepaid forward / price) on each day, at the first expiry that they all have. Empty if there is none."""
    each_day = [prepaid.get(day, {}) for day in days]
    if not (shared := set(each_day[0]).intersection(*each_day[1:])):
        return np.empty(0)
    first = min(shared)
    return np.log([forwards[first] for forwards in each_day] / prices)
