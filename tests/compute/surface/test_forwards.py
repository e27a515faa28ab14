from dataclasses import replace

import numpy as np
import pytest

from compute.surface.forwards import estimate_forwards
from compute.surface.market import Curve
from tests.compute.surface.markets import MATURITIES, RATE, SPOT, quoted_chain, true_forward


def shifted(chain, shift):
    return replace(chain, bid=np.maximum(chain.bid + shift, 0), ask=chain.ask + shift)


def noisy(chain, seed=1):
    return shifted(chain, chain.error * np.random.default_rng(seed).uniform(-0.5, 0.5, len(chain.bid)))


def test_parity_gives_the_forwards_and_discounts():
    forwards = estimate_forwards(quoted_chain(), SPOT, None)
    np.testing.assert_allclose(forwards.forward(MATURITIES), true_forward(MATURITIES), rtol=2e-6)
    np.testing.assert_allclose(forwards.curve.rates, RATE, atol=1e-4)
    assert (forwards.spot, forwards.spot_is_implied, forwards.rate_is_assumed) == (SPOT, False, False)


@pytest.mark.parametrize("spot", [None, 1.012 * SPOT, 10 * SPOT])
def test_a_missing_or_stale_spot_is_replaced_and_moves_no_forward(spot):
    forwards = estimate_forwards(noisy(quoted_chain()), spot, None)
    assert forwards.spot_is_implied
    assert forwards.spot == pytest.approx(SPOT, rel=3e-4)
    np.testing.assert_allclose(forwards.forward(MATURITIES), true_forward(MATURITIES), rtol=2e-4)


def test_one_displaced_first_expiry_does_not_condemn_the_spot():
    chain = quoted_chain(maturities=np.array([1, 3, 8, 30]) / 365)
    displaced = replace(chain, strike=np.where(chain.series == 0, 1.01, 1.0) * chain.strike)
    assert estimate_forwards(displaced, SPOT, None).spot == SPOT


def test_a_one_day_expiry_takes_its_rate_from_the_others():
    chain = noisy(quoted_chain(maturities=np.array([1, 91, 365]) / 365))
    assert estimate_forwards(chain, SPOT, None).curve.rates[0] == pytest.approx(RATE, abs=0.005)


def test_a_lone_short_expiry_takes_the_supplied_rate_or_says_that_it_has_none():
    chain = noisy(quoted_chain(maturities=[2 / 365]))
    assert estimate_forwards(chain, SPOT, None).rate_is_assumed
    supplied = estimate_forwards(chain, SPOT, Curve.flat(RATE))
    assert not supplied.rate_is_assumed
    assert supplied.curve.rates[0] == pytest.approx(RATE, abs=0.001)


def test_stale_quotes_do_not_move_the_forward():
    chain = quoted_chain()
    stale = np.random.default_rng(2).random(len(chain.bid)) < 0.1
    forwards = estimate_forwards(shifted(chain, 25.0 * stale), SPOT, None)
    np.testing.assert_allclose(forwards.forward(MATURITIES), true_forward(MATURITIES), rtol=1e-5)


def test_an_expiry_without_puts_is_bridged():
    chain = quoted_chain()
    forwards = estimate_forwards(chain.take((chain.series != 3) | (chain.sign > 0)), SPOT, None)
    assert forwards.sources[2:5] == ("parity", "curve", "parity")
    assert forwards.forward(MATURITIES[3]) == pytest.approx(true_forward(MATURITIES[3]), rel=1e-5)


@pytest.mark.parametrize("spot", [SPOT, None])
@pytest.mark.parametrize("kept", ["calls", "puts", "out of the money"])
def test_a_chain_with_no_pairs_gets_its_forwards_from_the_smiles(kept, spot):
    chain = noisy(quoted_chain())
    sign = {"calls": 1, "puts": -1}.get(kept, np.sign(chain.strike - true_forward(chain.maturity)))
    forwards = estimate_forwards(chain.take(chain.sign == sign), spot, None)
    assert set(forwards.sources) == {"smile"}
    miss = np.abs(np.log(forwards.forward(MATURITIES) / true_forward(MATURITIES)))
    assert np.all(miss < 3 * forwards.doubts)
    # The deepest calls keep a time value that no quote shows, so they fix the forward least.
    assert np.all(miss < 5e-4 + (0.01 if kept == "calls" else 0.003) * MATURITIES)
