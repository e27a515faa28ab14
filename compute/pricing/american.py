"""The worth of the right to exercise early.

A trinomial tree in ln(S/F), with steps of any length, so that every ex-date is one of its dates. There the spot
falls by the same cash at every node, and values are carried across by interpolation (Vellekoop and Nieuwenhuis
2006). The American and the European option are valued on the same tree, whose error then largely cancels.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.dividends import Dividends
from compute.jit import compiled
from compute.time import VarianceClock

_REACH = 5.0  # standard deviations each way


def node_spacing(steps: int) -> float:
    """In standard deviations at expiry. At this one a step has the kurtosis of a normal."""
    return math.sqrt(3 / steps)


@dataclass(frozen=True, eq=False)
class Tree:
    """The dates of one expiry. A forward is that of the last moment before any `drops` of its date.

    `shares` has each step's share of the variance of an option's Black vol.
    """

    forwards: Floats
    discounts: Floats
    drops: Floats
    shares: Floats
    spacing: float

    @classmethod
    def to(
        cls,
        maturity: float,
        curves: Callable[[Floats], tuple[Floats, Floats]],
        dividends: Dividends,
        clock: VarianceClock,
        steps: int,
    ) -> Tree:
        """`curves` gives the forwards, which fall by `dividends`, and the discounts at calendar years from now."""
        paid = dividends.take(dividends.ex_dates < maturity)
        ends = clock.to_variance_years(np.concatenate([[0.0], paid.ex_dates, [maturity]]))
        counts = np.maximum(np.ceil(steps * np.diff(ends) / ends[-1] - 1e-9), 1).astype(int)
        places = np.append(0, counts.cumsum())
        variances = np.interp(np.arange(places[-1] + 1), places, ends)
        times, drops = clock.to_calendar_years(variances), np.zeros(len(variances))
        times[places[1:]], drops[places[1:-1]] = [*(paid.ex_dates - 1e-12), maturity], paid.drops
        # Cash that is still to be paid makes the spot larger than the forward, and its vol smaller than Black's.
        gearing = np.exp(drops.sum() - drops[:-1].cumsum())
        shares = np.diff(variances) / (np.diff(variances) @ gearing**2)
        return cls(*curves(times), drops, shares, node_spacing(steps))

    def premiums(self, strikes: Floats, deviations: Floats, signs: Floats) -> Floats:
        """American less European present value. `deviations` are Black's vol * sqrt(T) on the forward."""
        terms = self.forwards, self.discounts, self.drops, self.shares, self.spacing
        return _premiums(*terms, strikes, deviations, signs)


@compiled()
def _premiums(
    forwards: Floats,
    discounts: Floats,
    drops: Floats,
    shares: Floats,
    spacing: float,
    strikes: Floats,
    deviations: Floats,
    signs: Floats,
) -> Floats:
    middle, last = math.ceil(_REACH / spacing), len(shares) - 1
    premiums = np.zeros(len(strikes))
    nodes = 2 * middle + 1
    american, european, held, unexercised = np.empty(nodes), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for option in range(len(strikes)):
        strike, sign, deviation = strikes[option], signs[option], deviations[option]
        levels = np.exp(spacing * deviation * np.arange(-middle, middle + 1))
        up_share = 1 / (1 + levels[middle + 1])
        # Black's formula over the last step leaves no kink between the nodes.
        for node, level in enumerate(levels):
            value = _black(forwards[-1] * level, strike, deviation * math.sqrt(shares[last]), sign)
            held[node] = unexercised[node] = discounts[-1] * value
        for step in range(last, -1, -1):
            if step < last:  # at the edges a value is linear in the spot, and so does not change
                move = shares[step] / spacing**2
                up, down, stay = move * up_share, move * (1 - up_share), 1 - move
                for node in range(nodes - 2):
                    held[node + 1] = (
                        down * american[node] + stay * american[node + 1] + up * american[node + 2]
                    )
                for node in range(nodes - 2):
                    unexercised[node + 1] = (
                        down * european[node] + stay * european[node + 1] + up * european[node + 2]
                    )
            slope, cost = sign * discounts[step] * forwards[step], sign * discounts[step] * strike
            if drops[step]:
                european[:] = unexercised[:] = _cum_dividend(unexercised, levels, drops[step])
                american[:] = held[:] = _larger(
                    _cum_dividend(held, levels, drops[step]), slope * levels - cost
                )
            else:
                for node in range(nodes):
                    american[node] = max(held[node], slope * levels[node] - cost)
                    european[node] = unexercised[node]
                held[0], held[-1] = american[0], american[-1]
        premiums[option] = max(american[middle] - european[middle], 0.0)
    return premiums


@compiled()
def _black(forward: float, strike: float, deviation: float, sign: float) -> float:
    d1 = math.log(forward / strike) / deviation + deviation / 2 if deviation > 0 else math.inf
    if abs(d1) > 6 + deviation:
        return max(sign * (forward - strike), 0.0)
    above, exercised = math.erfc(-sign * d1 / 2**0.5), math.erfc(-sign * (d1 - deviation) / 2**0.5)
    return sign * (forward * above - strike * exercised) / 2


@compiled()
def _cum_dividend(values: Floats, levels: Floats, drop: float) -> Floats:
    """The values just before a dividend, which takes no more than the whole spot. Cubic, or linear at the edges."""
    before = np.zeros(len(values))
    for node, level in enumerate(levels):
        after = max(1 + (level - 1) * math.exp(drop), 0.0)
        above = min(max(int(np.searchsorted(levels, after)), 1), len(levels) - 1)
        reach = 2 if 2 <= above < len(levels) - 1 else 1
        for one in range(above - reach, above + reach):
            weight = 1.0
            for other in range(above - reach, above + reach):
                if other != one:
                    weight *= (after - levels[other]) / (levels[one] - levels[other])
            before[node] += weight * values[one]
    return before


@compiled()
def _larger(held: Floats, exercised: Floats) -> Floats:
    """With Euler and Maclaurin's term for a kink between two nodes, or the price would swing with its place."""
    values, gain = np.maximum(held, exercised), exercised - held
    for node in range(len(gain) - 1):
        if gain[node] * gain[node + 1] < 0:
            place = gain[node] / (gain[node] - gain[node + 1])
            missed = abs(gain[node + 1] - gain[node]) * (place**2 - place + 1 / 6) / 2
            values[node] += (1 - place) * missed
            values[node + 1] += place * missed
    return values
