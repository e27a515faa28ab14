import numpy as np
import pytest
from arch import arch_model

from compute.strategies.egarch import fit_egarch


def test_a_shock_is_not_fitted_as_lowering_the_variance():
    returns = 0.02 * np.random.default_rng(4).standard_normal(300)
    free = arch_model(100 * returns, mean="Zero", vol="EGARCH", o=1).fit(disp="off", show_warning=False)
    assert free.params["alpha[1]"] < -0.05  # arch's name for gamma
    fit = fit_egarch(returns)
    assert fit.gamma >= 0
    assert fit.average_vol(13) == pytest.approx(returns.std() * np.sqrt(52), abs=0.01)
