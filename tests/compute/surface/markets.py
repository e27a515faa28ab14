"""Markets whose true surface is known in closed form, and chains quoted around them."""

from dataclasses import dataclass, replace

import numpy as np

from compute.pricing import black
from compute.surface.chain import Chain
from compute.surface.surface import Surface

SPOT, RATE, DIVIDEND = 4000.0, 0.05, 0.02
MATURITIES = np.array([9, 23, 37, 65, 93, 184, 365]) / 365


def power_law_vol(maturity, y, scaled=True):
    """SSVI with theta = 0.04 t and rho = -0.7; phi is 1/sqrt(theta (1 + theta)), or 1/sqrt(theta)."""
    theta = 0.04 * maturity
    phi = 1 / np.sqrt(theta * (1 + theta * scaled))
    return np.sqrt(theta / 2 * (1 - 0.7 * phi * y + np.sqrt((phi * y - 0.7) ** 2 + 0.51)) / maturity)


def flat_vol(maturity, y):
    return np.full(np.broadcast(maturity, y).shape, 0.2)


@dataclass(frozen=True)
class Formula(Surface):
    """A surface from a function of maturity and log-moneyness, with no local vol."""

    vol: object

    def implied_vol(self, maturity, log_moneyness):
        return self.vol(maturity, log_moneyness)

    def local_vol(self, maturity, log_moneyness):
        raise NotImplementedError

    def covers(self, maturity, log_moneyness):
        return np.full(np.shape(log_moneyness), True)


def true_forward(maturity):
    return SPOT * np.exp((RATE - DIVIDEND) * maturity)


def quoted_chain(vol=power_law_vol, maturities=MATURITIES, strikes=40, spread=0.004, reach=(-2.4, 1.5)):
    """Calls and puts whose mids are exact. `spread` is the half-spread as a share of price, plus a little."""
    series, ladder, sign = (
        each.ravel()
        for each in np.meshgrid(
            np.arange(len(maturities)), np.sinh(np.linspace(*reach, strikes)), [1.0, -1.0], indexing="ij"
        )
    )
    maturity = np.asarray(maturities)[series]
    forward = true_forward(maturity)
    strike = np.round(forward * np.exp(0.2 * np.sqrt(maturity) * ladder), 1)
    value = np.exp(-RATE * maturity) * black.price(
        forward, strike, maturity, vol(maturity, np.log(strike / forward)), sign
    )
    half = spread * (value + 5)
    volume, american = np.ones(len(value)), np.zeros(len(value), bool)
    return Chain(
        series, maturity, strike, sign, np.maximum(value - half, 0), value + half, value, volume, american
    )


def closing_prices(chain):
    return replace(chain, bid=np.full_like(chain.bid, np.nan), ask=np.full_like(chain.ask, np.nan))
