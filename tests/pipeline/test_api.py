import datetime as dt

import numpy as np
import pandas as pd
import pytest

from pipeline.api import InputError, break_evens, open_store, simulate


@pytest.fixture
def smiles():
    """Spot swings 1% a day, and vol follows it with a beta of 1.5."""
    dates = pd.bdate_range("2024-03-01", "2024-03-28")
    returns = 0.01 * (-1.0) ** np.arange(len(dates))
    vols = 0.2 + np.cumsum(1.5 * -0.6 * returns)
    return pd.DataFrame(
        {
            "date": dates,
            "spot": 100 * np.cumprod(1 + returns),
            "atm_vol": vols,
            "skew": -0.6,
            "convexity": 0.5,
        }
    )


def test_break_evens_of_a_known_history_with_a_gap(smiles):
    tables = break_evens(smiles.drop(index=7).set_index("date"))
    whole = tables["break_even"].query("window == 0").iloc[0]
    assert whole.days == len(smiles) - 3
    assert (whole.break_even_vol, whole.beta) == pytest.approx((0.01 * np.sqrt(252), 1.5))
    assert tables["quality"].query("code == 'gap'").date.tolist() == [dt.date(2024, 3, 13)]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: frame.drop(columns="skew"), "lack the columns skew"),
        (lambda frame: frame.assign(atm_vol=20.0), "0.2 for 20%"),
        (lambda frame: frame.assign(date="01/02/2024"), "ISO dates"),
        (lambda frame: pd.concat([frame, frame]), "two rows for one date"),
        (lambda frame: frame.iloc[:0], "no rows"),
    ],
)
def test_smiles_that_could_be_misread_are_refused(smiles, spoil, cause):
    with pytest.raises(InputError, match=cause):
        break_evens(spoil(smiles))


def test_one_scenario_gives_quantlibs_hedging_error():
    spec = {
        "paths": 50_000,
        "market": {"spot": 100.0, "rate": 0.05, "atm_vol": 0.2},
        "world": {"model": "gbm"},
        "position": {"structure": "call", "side": "short", "strike": 100.0, "maturity": 1 / 12},
        "hedge": {"rule": "implied", "steps": 21},
    }
    (row,) = simulate(spec)["pnl_stats"].itertuples()
    assert abs(row.mean) < 4 * row.std_error
    assert abs(row.std * np.exp(0.05 / 12) - 0.43) < 0.005 + 4 * row.std_std_error


def test_a_missing_store_is_named(tmp_path):
    with pytest.raises(InputError, match="no store at"):
        open_store(tmp_path)
    with pytest.raises(InputError, match="pass store="):
        simulate({"market": {"underlying": "SPX"}})
