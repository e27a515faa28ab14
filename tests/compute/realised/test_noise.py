import numpy as np
import pytest
from scipy.signal import lfilter

from compute.realised.noise import Returns


def test_bergomis_table():
    stocks = Returns(excess_kurtosis=5, clustering=0.78 * 2, memory_days=45)
    days = (21, 63, 250, 500)
    assert [stocks.hedging_noise(n) for n in days] == pytest.approx(
        [0.6474, 0.5339, 0.3496, 0.2596], abs=5e-5
    )
    assert [Returns().hedging_noise(n) for n in days] == pytest.approx(
        [0.1543, 0.0891, 0.0447, 0.0316], abs=5e-5
    )


@pytest.mark.parametrize("vol_of_vol", [0.0, 0.08])
def test_the_prediction_is_the_spread_of_a_log_contracts_pnl(vol_of_vol):
    """That P&L is cash gamma times the excess of realised variance: half that excess in units of vol times vega."""
    quarters, random = 3000, np.random.default_rng(0)
    log_vol = lfilter([vol_of_vol], [1, -0.97], random.standard_normal(63 * quarters))
    returns = 0.01 * np.exp(log_vol) * random.standard_normal(63 * quarters)
    variances = (returns**2).reshape(quarters, 63).mean(axis=1)
    fitted = Returns.fit(returns)
    assert fitted.hedging_noise(63) == pytest.approx(variances.std() / variances.mean() / 2, rel=0.04)
    if vol_of_vol:
        assert fitted.memory_days == pytest.approx(1 / 0.03, rel=0.25)
