"""An EGARCH(1,1) vol forecast from weekly returns (Silic and Poulsen 2021, section 4.3).

    ln h' = omega + alpha z + gamma (|z| - E|z|) + beta ln h,    z = y / sqrt(h)

y is the weekly log return in percent, with zero mean, and h its variance.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.arrays import Floats
from compute.time import VarianceTime

WEEKS_PER_YEAR = 52
MIN_WEEKS = 104


class NoForecast(ValueError):
    """The returns support no forecast; the message says why."""


@dataclass(frozen=True)
class Egarch:
    omega: float
    alpha: float
    gamma: float
    beta: float
    next_variance: float

    @property
    def long_run_vol(self) -> float:
        return _annual_vol(math.exp(self.omega / (1 - self.beta)))

    def final_week_vol(self, weeks: int) -> float:
        """The annual vol of week number `weeks` alone, which is the paper's forecast."""
        return _annual_vol(self._variances(weeks)[-1])

    def average_vol(self, weeks: int) -> float:
        """The annual vol over the next `weeks` weeks, which is what an option of that life is exposed to."""
        return _annual_vol(self._variances(weeks).mean())

    def _variances(self, weeks: int) -> Floats:
        """Plug-in forecasts: ln h decays to its long-run level, with no correction for convexity."""
        level = self.omega / (1 - self.beta)
        return np.exp(level + self.beta ** np.arange(weeks) * (math.log(self.next_variance) - level))


def weeks_in(life: VarianceTime) -> int:
    return max(1, round(life.years * WEEKS_PER_YEAR))


def fit_egarch(log_returns: Floats) -> Egarch:
    """The maximum-likelihood model of weekly log returns, given as decimals."""
    if len(log_returns) < MIN_WEEKS:
        raise NoForecast(f"there are fewer than {MIN_WEEKS} weekly returns before it")
    if np.ptp(log_returns) == 0:
        raise NoForecast("the weekly returns are all equal")
    model = _model(100 * log_returns)
    with warnings.catch_warnings(action="ignore"):  # convergence is judged below
        fit = model.fit(disp="off", show_warning=False)
    # arch's alpha is the size effect and its gamma the sign effect: the other way round from the paper.
    omega, gamma, alpha, beta = (float(value) for value in fit.params)
    if fit.convergence_flag != 0:
        raise NoForecast("the EGARCH fit did not converge")
    # arch keeps beta within [0, 1], so a unit root shows as a fit that ends on that bound.
    if beta > 1 - 1e-6:
        raise NoForecast("the fitted EGARCH vol does not revert to a mean")
    return Egarch(omega, alpha, gamma, beta, float(fit.forecast(horizon=1).variance.iloc[-1, 0]))


def _model(percent_returns: Floats) -> Any:
    from arch.univariate import EGARCH, ZeroMean  # slow to import, and most backtests need no forecast

    class StableEgarch(EGARCH):
        """gamma is kept from going negative.

        There a shock lowers the variance, which makes the next shock larger still, and on a few years of
        data the likelihood has spurious peaks with far too low a vol.
        """

        def bounds(self, resids: Any) -> list[tuple[float, float]]:
            constant, _, *others = super().bounds(resids)
            return [constant, (0.0, math.inf), *others]

    return ZeroMean(percent_returns, volatility=StableEgarch(p=1, o=1, q=1), rescale=False)


def _annual_vol(weekly_variance: float) -> float:
    return math.sqrt(WEEKS_PER_YEAR * weekly_variance) / 100
