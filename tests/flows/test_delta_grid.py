"""A grid by delta, whose strikes are others every day, through a whole run."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from flows.jobs.run import run

DELTAS = {"10DP": 0.9, "25DP": 0.75, "ATM": 0.5, "25DC": 0.25, "10DC": 0.1}
SKEW = -0.5


def vol_at(call_delta, level, years):
    """On a smile that is a straight line in log-moneyness."""

    def miss(vol):
        deviation = vol * np.sqrt(years)
        return level + SKEW * (deviation**2 / 2 - deviation * norm.ppf(call_delta)) - vol

    return brentq(miss, 0.01, 1)


def test_its_smiles_are_those_that_it_was_made_from(session, tmp_path):
    days, random = pd.bdate_range("2024-03-04", periods=5), np.random.default_rng(1)
    levels = 0.25 + random.normal(0, 0.02, len(days))
    rows = [
        {"date": day.date(), "ticker": "SPX", "spot": 5000 + 9 * day.day, "tenor": f"{months}M"}
        | {label: vol_at(delta, level, months / 12) for label, delta in DELTAS.items()}
        for day, level in zip(days, levels, strict=True)
        for months in (1, 3, 6)
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "grid.csv", index=False)
    finished = run(session(simulation={"worlds": []}), [str(tmp_path / "grid.csv")])
    smiles = finished.run.table("smiles").to_pandas().query("tenor == '1M'")
    assert list(smiles["atm_vol"]) == pytest.approx(levels, abs=0.002)
    assert list(smiles["skew"]) == pytest.approx([SKEW] * len(days), rel=0.1)
