"""What early exercise does to a forward that is read from one side of a chain, before any tree can be built."""

import numpy as np

from compute.arrays import Floats, Real
from compute.dividends import Dividends
from compute.surface.chain import Chain

_BETWEEN_DIVIDENDS = 0.25  # years


def rough_premiums(
    quotes: Chain, forward: Floats, discount: Floats, delta: Floats, rate: Floats, declared: Dividends
) -> tuple[Floats, Floats]:
    """The premiums, and on a last axis the calls' derivatives by ln(forward) and ln(discount).

    A deep put is exercised now or just after an ex-date, and a deep call just before one: whichever pays best, if any
    does. Nearer the money the premium fades with `delta`, and the smile makes up for what is wrong with it.
    """
    maturity, is_call = quotes.maturity, quotes.sign > 0
    gain, slopes = np.zeros(maturity.shape), np.zeros((*maturity.shape, 2))
    if not quotes.american.any():
        return gain, slopes
    for paid, time in enumerate([0.0, *declared.ex_dates[declared.ex_dates < maturity.max()]]):
        dropped = np.where(is_call, declared.dropped(time), declared.drops[:paid].sum())
        cash, share = forward * discount * np.expm1(declared.dropped(maturity) - dropped), time / maturity
        early, late = quotes.strike * discount**share, quotes.strike * discount
        # A put that is exercised says nothing of the rate, so it keeps to the guess.
        trial = np.where(is_call, cash - early + late, quotes.strike * rate * (maturity - time) - cash)
        best = (share < 1) & (trial > gain) & (~is_call | (paid > 0))
        gain[best] = trial[best]
        slopes[best & is_call] = np.stack([cash, cash - share * early + late], axis=-1)[best & is_call]
    depth = quotes.american * np.abs(delta) ** 3
    return depth * gain, depth[..., None] * slopes


def hides_dividends(quotes: Chain) -> bool:
    return bool(quotes.american.any() and np.all(quotes.sign > 0))


def hidden_growth(
    quotes: Chain, rates: Floats, rate_doubt: float, yield_doubt: float, declared: Dividends
) -> Real:
    """The standard error of each ln(forward) that no quote can reduce.

    Deep American options are exercised, so calls hide the dividends, and puts the rate and what it outweighs.
    """
    if not quotes.american.any() or np.ptp(quotes.sign):
        return 0.0
    maturities = np.unique(quotes.maturity)
    if not hides_dividends(quotes):
        return np.hypot(rate_doubt, np.minimum(rates, yield_doubt)) / 2 * maturities
    # Unless the next one is declared, a short expiry may hold a whole payment: this is its root mean square.
    spacing = 0.0 if len(declared) else _BETWEEN_DIVIDENDS
    return yield_doubt * np.sqrt(maturities * np.maximum(maturities, spacing))
