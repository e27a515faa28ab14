"""Two open fitters for benchmarks/surface.py. Each gives a Black vol for every quote.

`quotes` has the columns maturity, log_moneyness, mid_vol and vol_spread, and both fitters
are given skewline's forwards.
"""

import numpy as np
import QuantLib as ql
from scipy.optimize import least_squares

_STRIKES = 40


def raw_svi(quotes):
    """Gatheral's five parameters for each expiry, weighted by spread, with no arbitrage constraints."""
    vols = quotes.mid_vol.copy()
    for maturity, smile in quotes.groupby("maturity"):
        vols[smile.index] = _svi_slice(
            maturity, *smile[["log_moneyness", "mid_vol", "vol_spread"]].to_numpy().T
        )
    return vols


def _svi_slice(maturity, x, mid, spread):
    size = mid[np.argmin(np.abs(x))] * np.sqrt(maturity)

    def vol(parameters):
        a, b, rho, m, sigma = parameters
        z = x / size - m
        return size * np.sqrt(np.maximum(a + b * (rho * z + np.hypot(z, sigma)), 1e-6) / maturity)

    bounds = ([-20, 0, -1, -20, 0.01], [20, 20, 1, 20, 20])
    fits = [
        least_squares(lambda parameters: (vol(parameters) - mid) / spread, start, bounds=bounds, max_nfev=200)
        for start in ([0.3, 0.5, -0.6, 0.5, 1.0], [-0.5, 0.7, -0.2, 1.0, 2.0])
    ]
    return vol(min(fits, key=lambda fit: fit.cost).x)


def andreasen_huge(quotes):
    """QuantLib's, calibrated to calls and puts. It has one unknown for each quote, so each expiry is thinned.

    It knows only whole days: a morning expiry keeps its total variance on the next whole day, and gives
    way to a closing expiry on that day.
    """
    today = ql.Date(2, 1, 2020)
    ql.Settings.instance().evaluationDate = today
    days = np.ceil(quotes.maturity * 365 - 0.05).astype(int)
    stretch = np.sqrt(days / 365 / quotes.maturity)
    strikes = np.exp(quotes.log_moneyness)
    options = ql.CalibrationSet()
    fitted = quotes.maturity == quotes.maturity.groupby(days).transform("max")
    expiries = quotes.groupby("maturity")
    fitted &= expiries.cumcount() % (1 + expiries.mid_vol.transform("size") // _STRIKES) == 0
    for day, strike, vol in zip(
        days[fitted], strikes[fitted], (quotes.mid_vol / stretch)[fitted], strict=True
    ):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= 1 else ql.Option.Put, strike)
        options.push_back((ql.VanillaOption(payoff, ql.EuropeanExercise(today + day)), ql.SimpleQuote(vol)))
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    method = ql.AndreasenHugeVolatilityInterpl
    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    model = method(options, spot, flat, flat, method.Linear, method.CallPut)
    surface = ql.AndreasenHugeVolatilityAdapter(model)
    return stretch * [
        surface.blackVol(day / 365, strike, True) for day, strike in zip(days, strikes, strict=True)
    ]
