import numpy as np
import pytest

from compute.breakeven.repriced import repriced_convexity, repriced_skew
from compute.breakeven.smile import Smile
from compute.breakeven.trade import Trade
from compute.synthetic.world import SingleFactorWorld, simulate_days
from tests.compute.breakeven.days import coin_tosses, moves_with, returns


def test_each_windows_trade_earns_nothing_at_the_repriced_level():
    moves = simulate_days(SingleFactorWorld(), 40, np.random.default_rng(0)).moves()
    skews, convexities = repriced_skew(moves, 21, 1 / 12, 0.05), repriced_convexity(moves, 21, 1 / 12, 0.05)
    assert len(skews) == 19
    for first, (skew, convexity) in enumerate(zip(skews, convexities, strict=True)):
        days = moves[first : first + 21]
        for structure, smile in (
            (
                "risk_reversal",
                Smile(days.atm_vol, days.skew - days.skew.mean() + skew, days.convexity),
            ),
            (
                "butterfly",
                Smile(days.atm_vol, days.skew, days.convexity - days.convexity.mean() + convexity),
            ),
        ):
            pnl = Trade(structure, 1 / 12, 0.05, smile, days.spot_return).predicted(days.next_atm_vol)
            assert abs(pnl.mean()) < 1e-6 * pnl.std()


def test_a_flat_smile_that_is_realised_needs_no_skew_or_convexity():
    tosses = coin_tosses()
    assert repriced_skew(moves_with(tosses, 0.0, convexity=0.0), 2, 0.25, 0.05) == pytest.approx(0, abs=0.005)
    assert repriced_convexity(moves_with(tosses, 0.0, skew=0.0), 2, 0.25, 0.05) == pytest.approx(0, abs=0.005)


def test_a_butterfly_that_gains_at_every_shift_has_no_root():
    wild_vol = moves_with(returns(20, vol=0.01), np.tile([0.4, -0.1], 10))
    assert np.isnan(repriced_convexity(wild_vol, 20, 1 / 12, 0.05))
