"""A hedger's books kept the plain way: shares and a bank account, in index points, with SciPy's normal."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm


@dataclass(frozen=True)
class Books:
    """`spots` has a row per date; a leg is (sign, strike, quantity, vol)."""

    spots: np.ndarray
    legs: list
    maturity: float
    rate: float
    dividend_yield: float

    @property
    def dt(self):
        return self.maturity / (len(self.spots) - 1)

    def time_left(self, day):
        return self.maturity - day * self.dt

    def forward(self, day):
        return self.spots[day] * np.exp((self.rate - self.dividend_yield) * self.time_left(day))

    def d1(self, day, strike, vol):
        deviation = vol * np.sqrt(self.time_left(day))
        return np.log(self.forward(day) / strike) / deviation + deviation / 2

    def value(self, day, vol_at):
        """The legs' value when each has the vol `vol_at(strike, entry vol)`."""
        total, left = 0.0, self.time_left(day)
        for sign, strike, quantity, entry_vol in self.legs:
            vol = vol_at(strike, entry_vol)
            d1 = self.d1(day, strike, vol)
            value = self.forward(day) * norm.cdf(sign * d1) - strike * norm.cdf(
                sign * (d1 - vol * np.sqrt(left))
            )
            total += quantity * sign * np.exp(-self.rate * left) * value
        return total

    def delta(self, day, vol_at, vol_per_return=lambda strike: 0.0):
        total, left = 0.0, self.time_left(day)
        for sign, strike, quantity, entry_vol in self.legs:
            d1 = self.d1(day, strike, vol_at(strike, entry_vol))
            total += quantity * (
                sign * norm.cdf(sign * d1) + norm.pdf(d1) * np.sqrt(left) * vol_per_return(strike)
            )
        return np.exp(-self.dividend_yield * left) * total

    def gamma(self, day):
        left = self.time_left(day)
        terms = (
            quantity * norm.pdf(self.d1(day, strike, vol)) / vol for _, strike, quantity, vol in self.legs
        )
        return np.exp(-self.dividend_yield * left) * sum(terms) / (self.spots[day] * np.sqrt(left))

    def run(self, choose_shares, cost):
        """Present values on each path. `choose_shares(day, shares held)` gives the shares to hold next."""
        last = len(self.spots) - 1
        premium = self.value(0, lambda strike, vol: vol)
        bank, shares, costs, price_moves = -premium, np.zeros(self.spots.shape[1]), 0.0, 0.0
        for day, spot in enumerate(self.spots):
            discount = np.exp(-self.rate * day * self.dt)
            if day:
                price_moves += discount * shares * (spot - self.spots[day - 1])
                bank, shares = (
                    bank * np.exp(self.rate * self.dt),
                    shares * np.exp(self.dividend_yield * self.dt),
                )
            wanted = choose_shares(day, shares) if day < last else 0 * shares
            fee = cost * np.abs(wanted - shares) * spot
            bank, shares, costs = bank - (wanted - shares) * spot - fee, wanted, costs + discount * fee
        payoff = sum(
            quantity * np.maximum(sign * (spot - strike), 0) for sign, strike, quantity, _ in self.legs
        )
        option = discount * payoff - premium
        return {"pnl": discount * (bank + payoff), "option": option, "hedge": price_moves, "cost": costs}
