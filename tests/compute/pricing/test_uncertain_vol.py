import numpy as np
import pytest

from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Future, Leg, Position, Share
from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.pricing import black
from compute.pricing.uncertain_vol import NoBandPriceError, VolBand
from compute.surface.market import Curve
from compute.time import CalendarTime, VarianceClock

YEAR = CalendarTime(1.0)


def calls(*legs):
    return Position(tuple(Leg(Option(CALL, strike, CalendarTime(years)), n) for n, strike, years in legs))


def quote(position, low=0.15, high=0.25, rate=0.0, dividend_yield=0.0):
    curve = Curve.flat(rate, dividend_yield)
    return VolBand(low, high, 100.0, curve, VarianceClock.even().variance_time).quote(position)


@pytest.mark.parametrize(
    ("legs", "netted", "flat", "leg_by_leg"),
    [
        (
            [(1, 90, 0.25), (-2, 100, 0.25), (1, 110, 0.25)],
            (2.410, 5.123),
            (4.656, 3.691, 3.033),
            (0.672, 7.018),
        ),
        ([(1, 100, 1.0), (-1, 100, 0.25)], (2.048, 6.213), (2.987, 3.978, 4.964), (0.995, 6.956)),
    ],
)
def test_netting_gamma_narrows_the_quote_and_flat_vols_do_not_bound_it(legs, netted, flat, leg_by_leg):
    whole, parts = quote(calls(*legs)), [quote(calls(leg)) for leg in legs]
    assert (whole.bid, whole.offer) == pytest.approx(netted, abs=0.005)
    assert [quote(calls(*legs), vol, vol).bid for vol in (0.15, 0.2, 0.25)] == pytest.approx(flat, abs=0.005)
    assert np.sum([(each.bid, each.offer) for each in parts], axis=0) == pytest.approx(leg_by_leg, abs=0.005)


@pytest.mark.parametrize(
    ("low", "high", "offer"),
    [(0.20, 0.28, 20.18), (0.22, 0.32, 21.10), (0.24, 0.36, 21.81), (0.26, 0.41, 22.61), (0.28, 0.46, 23.20)],
)
def test_bergomis_call_spread(low, high, offer):
    assert quote(calls((1, 90, 3.0), (-1, 160, 3.0)), low, high).offer == pytest.approx(offer, abs=0.05)


def test_what_is_convex_is_bid_at_the_low_vol_and_what_is_linear_has_one_price():
    put, forward, discount = Leg(Option(PUT, 95.0, YEAR), 1.0), 100 * np.exp(0.03), np.exp(-0.05)
    found = quote(Position((put, Leg(Share(), 2.0), Leg(Future(YEAR), 3.0))), rate=0.05, dividend_yield=0.02)
    prices = 200 + discount * black.price(forward, 95.0, 1.0, np.array([0.15, 0.25]), PUT)
    assert (found.bid, found.offer) == pytest.approx(prices, abs=0.005)
    delta = 2 + forward / 100 * (3 + discount * black.delta(forward, 95.0, 1.0, 0.15, PUT))
    assert found.delta == pytest.approx(delta, abs=2e-4)


def test_a_variance_swap_has_gamma_too():
    swap = Leg(VarianceSwap(0.2, YEAR), 40.0)
    alone = quote(Position((swap,)))
    assert (alone.bid, alone.offer) == pytest.approx([100 * (vol**2 - 0.04) for vol in (0.15, 0.25)])
    short_call = calls((-1, 100, 1.0))
    assert quote(Position((swap, *short_call.legs))).bid > alone.bid + quote(short_call).bid + 1
    with pytest.raises(NoBandPriceError):
        quote(Position((Leg(VolatilitySwap(0.2, YEAR), 1.0),)))
