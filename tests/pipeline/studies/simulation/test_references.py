"""Published figures, reached through sweep files as a user would write them."""

import math

import pytest

from tests.pipeline.studies.simulation.sweeps import document, statistics


def test_quantlibs_discrete_hedging_example(context):
    daily, finer = statistics(context, document(world={"vol": 0.2}))
    assert daily["premium"] == pytest.approx(-2.512067, abs=1e-6)
    for row, published in ((daily, 0.43), (finer, 0.22)):
        assert abs(row["mean"]) < 4 * row["std_error"]
        assert row["std"] * math.exp(0.05 / 12) == pytest.approx(
            published, abs=0.005
        )  # QuantLib's is at expiry


def window(vol, first, last=None, steps=1008):
    """A vol of 20%, but for the steps from `first` to `last`."""
    back = [] if last is None else [{"start": (last + 1) / steps, "vol": 0.2}]
    return {"vol": 0.2, "schedule": [{"start": first / steps, "vol": vol}, *back]}


SPIKE, DIP, STAY = window(0.5, 423, 598), window(0.1, 423, 598), window(0.5, 423)
ACTUAL, FROZEN = {"rule": "world_vol"}, {"rule": "fixed", "vol": 0.2}

# Silic and Poulsen (2021): the world, the vol sold, the hedge, the exact mean and the sd of their total.
EXPERIMENTS = {
    1: ({"vol": 0.3}, 0.3, {"steps": 252}, 0.0, 0.677),
    2: ({"vol": 0.3}, 0.3, {}, 0.0, 0.339),
    3: ({"vol": 0.2}, 0.3, {}, 3.958, 1.272),
    4: ({"vol": 0.2}, 0.3, FROZEN, 3.958, 0.228),
    5: (SPIKE, 0.2, ACTUAL, -3.045, 2.39),
    6: (SPIKE, 0.2, FROZEN, -3.045, 1.46),
    7: (window(0.5, 423, 510), 0.2, ACTUAL, -1.646, 1.94),
    8: (window(0.5, 423, 466), 0.2, ACTUAL, -0.862, 1.47),
    9: (DIP, 0.2, ACTUAL, 0.538, 0.531),
    10: (DIP, 0.2, FROZEN, 0.538, 0.296),
    11: (STAY, 0.2, ACTUAL, -7.978, 1.44),
    12: (STAY, 0.2, FROZEN, -7.978, 5.44),
    13: (SPIKE, 0.3, ACTUAL, 0.913, 2.40),
    14: (SPIKE, 0.3, ACTUAL | {"vol_shift": 0.1}, 0.913, 2.96),
    15: (window(0.5, 100, 143, steps=252), 0.2, ACTUAL | {"steps": 252}, -3.045, 2.49),
}


@pytest.mark.parametrize("number", EXPERIMENTS)
def test_the_fifteen_hedge_vol_experiments(context, number):
    world, sold_at, hedge, mean, total_std = EXPERIMENTS[number]
    put = {"structure": "put", "strike": None, "maturity": 1.0}
    spec = document(
        paths=50_000, market={"atm_vol": sold_at}, world=world, position=put, hedge={"steps": 1008} | hedge
    )
    (row,) = statistics(context, spec)
    assert row["mean"] == pytest.approx(mean, abs=4 * row["std_error"] + 0.002)
    # Their total adds up daily P&L undiscounted, and on average that P&L falls in the middle of the year.
    assert row["std"] * math.exp(0.05 / 2) == pytest.approx(total_std, rel=0.04)


@pytest.mark.parametrize(
    ("implied", "realised", "drift", "rate", "maturity", "steps", "mean_at_expiry"),
    [
        (0.20, 0.15, 0.0, 0.0, 22 / 252, 22, 1.178352),
        (0.20, 0.15, 0.1, 0.0, 22 / 252, 22, 1.171093),
        (0.20, 0.15, 0.1, 0.0, 22 / 252, 176, 1.173694),
        (0.20, 0.30, 0.1, 0.0, 22 / 252, 22, -2.358357),
        (0.25, 0.20, 0.1, 0.05, 1.0, 12, 3.824805),
    ],
)
def test_de_kreuks_exact_means(context, implied, realised, drift, rate, maturity, steps, mean_at_expiry):
    spec = document(
        market={"atm_vol": implied, "rate": rate},
        world={"vol": realised, "drift": drift},
        position={"structure": "straddle", "maturity": maturity},
        hedge={"steps": steps},
    )
    (row,) = statistics(context, spec)
    assert row["mean"] == pytest.approx(mean_at_expiry * math.exp(-rate * maturity), abs=4 * row["std_error"])


def short_volatility(context, **world):
    """de Kreuk's volatility swap, straddle and variance swap, each per unit of vega."""
    rows = []
    for position in (
        {"structure": "volatility_swap"},
        {"structure": "straddle", "sizing": "vega"},
        {"structure": "variance_swap", "swap_strike": 0.233},
    ):
        position |= {"strike": None, "maturity": 22 / 252}
        market, hedge = {"rate": 0.0}, {"steps": 22}
        spec = document(
            paths=400_000,
            market=market,
            world={"vol": 0.15, "drift": 0.1} | world,
            position=position,
            hedge=hedge,
        )
        rows += statistics(context, spec)
    return rows


def test_de_kreuks_study_without_jumps(context):
    published = [(5.16, 5.22, 2.25, 1.4), (4.97, 4.67, 3.16, 3.9), (6.81, 6.96, 1.46, 0.0)]
    for row, (mean, median, std, losing) in zip(short_volatility(context), published, strict=True):
        assert (100 * row["mean"], 100 * row["quantile_50"]) == pytest.approx((mean, median), abs=0.05)
        assert 100 * row["std"] == pytest.approx(std, rel=0.02)
        assert 100 * row["loss_frequency"] == pytest.approx(losing, abs=0.3)


@pytest.mark.parametrize(
    ("intensity", "published"),
    [
        (0.0, [(5.18, 2.34), (4.99, 3.24), (6.82, 1.52)]),
        (1 / 20, [(4.94, 4.24), (4.70, 5.76), (6.40, 6.58)]),
        (4 / 20, [(4.22, 7.49), (3.77, 10.23), (5.11, 13.09)]),
        (15 / 40, [(3.38, 9.99), (2.66, 13.69), (3.58, 17.93)]),
    ],
)
def test_de_kreuks_study_with_jumps(context, intensity, published):
    heston = {"kappa": 10.0, "vol_of_vol": 0.1, "rho": -0.01}
    rows = short_volatility(context, model="bates", jump_intensity=intensity, jump_mean=-0.2, **heston)
    for row, (mean, std) in zip(rows, published, strict=True):
        assert 100 * row["mean"] == pytest.approx(mean, abs=0.3 if intensity else 0.05)
        assert 100 * row["std"] == pytest.approx(std, rel=0.1 if intensity else 0.02)


def test_bennetts_hedging_at_the_wrong_vol(context):
    call = {"side": "long", "maturity": 1.0}
    hedge = {"rule": "fixed", "vol": [0.3, 0.2], "steps": [252, 1008]}
    rows = statistics(
        context, document(paths=40_000, market={"rate": 0.0}, world={"vol": 0.3}, position=call, hedge=hedge)
    )
    found = {(row["hedge_vol"], row["hedge_steps"]): row["std"] for row in rows}
    assert found == pytest.approx(
        {(0.3, 252): 0.65, (0.3, 1008): 0.33, (0.2, 252): 1.94, (0.2, 1008): 1.86}, rel=0.05
    )
    assert all(abs(row["mean"] - 3.958) < 4 * row["std_error"] for row in rows)
