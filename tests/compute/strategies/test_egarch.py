import numpy as np
import pandas as pd
import pytest

from compute.strategies.egarch import Egarch, NoForecast, fit_egarch
from compute.strategies.sizing import hedge_capital, timed_size

PRINTED = Egarch(omega=0.0958, alpha=-0.2222, gamma=0.2297, beta=0.9242, next_variance=16.0)


def test_t1_forecasts_of_the_printed_fit():
    vols = [PRINTED.long_run_vol, PRINTED.final_week_vol(13), PRINTED.average_vol(13)]
    assert vols == pytest.approx([0.1357, 0.1818, 0.2263], abs=1e-4)


def test_the_fit_recovers_the_model_that_made_the_returns():
    variance, returns = 4.0, []
    for z in np.random.default_rng(3).standard_normal(10_000):
        returns.append(np.sqrt(variance) * z / 100)
        size = abs(z) - np.sqrt(2 / np.pi)
        variance = np.exp(0.0958 - 0.2222 * z + 0.2297 * size + 0.9242 * np.log(variance))
    fit = fit_egarch(np.array(returns))
    # Four standard errors at this length are about 0.04 for the first three and 0.02 for beta.
    assert [fit.omega, fit.alpha, fit.gamma] == pytest.approx([0.0958, -0.2222, 0.2297], abs=0.04)
    assert fit.beta == pytest.approx(0.9242, abs=0.02)
    assert fit.next_variance == pytest.approx(variance, rel=0.1)


def test_the_papers_first_sample_has_a_stable_fit(market_data):
    """Left free, the likelihood of these 367 weeks peaks at a gamma of -0.1."""
    closes = pd.read_csv(market_data / "index" / "GSPC.csv", index_col="date", parse_dates=True)["close"]
    returns = np.diff(np.log(closes["2000":"2007-01-19"].resample("W").last().to_numpy()))
    fit = fit_egarch(returns)
    assert len(returns) == 367
    assert fit.gamma >= 0
    assert fit.average_vol(13) == pytest.approx(returns[-26:].std() * np.sqrt(52), abs=0.01)


@pytest.mark.parametrize(("returns", "reason"), [(np.ones(50), "fewer than"), (np.zeros(200), "all equal")])
def test_returns_that_support_no_forecast(returns, reason):
    with pytest.raises(NoForecast, match=reason):
        fit_egarch(returns)


@pytest.mark.parametrize(("edge", "size"), [(-0.1, 0.5), (0.019, 0.5), (0.02, 1), (0.05, 1), (0.051, 2)])
def test_sizes_by_edge(edge, size):
    assert timed_size(edge, half_below=0.02, double_above=0.05) == size


def test_a_straddles_legs_each_need_capital():
    assert hedge_capital(100.0, np.array([-0.52, 0.48])) == pytest.approx(50)
