"""Implied and break-even smiles over windows of observed days, with intervals.

A window's implied smile is observed, not estimated. What is uncertain is the break-even that the window's
conditions made fair, of which its days are one sample.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven import bootstrap, single_factor
from compute.breakeven.bootstrap import Bootstrap, Interval, leave_one_out
from compute.breakeven.moves import DailyMoves
from compute.breakeven.pooled import Pooled, break_even_smile, daily_terms
from compute.breakeven.single_factor import Products
from compute.breakeven.smile import Smile
from compute.time import DAY
from compute.windows import each_field, full_windows, window_means


@dataclass(frozen=True)
class Estimates:
    """One element per window."""

    implied: Smile
    pooled: Pooled
    break_even: Smile
    beta: Floats
    alpha: Floats
    r_squared: Floats


@dataclass(frozen=True)
class Intervals:
    vol: Interval
    skew: Interval
    convexity: Interval
    beta: Interval


def estimate(moves: DailyMoves, days: int) -> Estimates:
    """Over each run of `days` moves. beta and its kin are NaN where the days do not determine them."""
    return _from_means(moves, lambda terms: window_means(terms, days), days)


def intervals(moves: DailyMoves, days: int, seed: int, confidence: float) -> Intervals:
    """For the same windows as `estimate`; NaN if they are too short to resample."""
    whole = estimate(moves, days)
    if days < bootstrap.MIN_DAYS:
        unknown = np.full_like(whole.beta, np.nan)
        return Intervals(*[Interval(unknown, unknown)] * 4)
    partial = _from_means(moves, lambda terms: leave_one_out(full_windows(terms, days)), days)
    resample = Bootstrap.of(days, seed, confidence)

    def around(statistic: Callable[[Estimates], Real]) -> Interval:
        return resample.interval(np.asarray(statistic(whole)), np.asarray(statistic(partial)))

    # Resampled alone, squared returns would pass the window's known swings in vol off as chance.
    share = around(lambda smiles: (smiles.break_even.atm_vol / smiles.implied.atm_vol) ** 2)
    return Intervals(
        vol=each_field(share, lambda bound: whole.implied.atm_vol * np.sqrt(np.maximum(bound, 0.0))),
        skew=around(lambda smiles: smiles.break_even.skew),
        convexity=around(lambda smiles: smiles.break_even.convexity),
        beta=around(lambda smiles: smiles.beta),
    )


def _from_means(moves: DailyMoves, mean: Callable[[Floats], Floats], days: int) -> Estimates:
    terms = daily_terms(moves.spot_return, moves.vol_change, moves.atm_vol, moves.skew, DAY)
    pooled, products = each_field(terms, mean), each_field(Products.of(moves), mean)
    factor = (*products.coefficients(), products.r_squared())
    return Estimates(
        Smile(np.sqrt(mean(moves.atm_vol**2)), mean(moves.skew), mean(moves.convexity)),
        pooled,
        break_even_smile(pooled),
        *(np.where(days >= single_factor.MIN_DAYS, values, np.nan) for values in factor),
    )
