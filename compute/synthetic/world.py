"""A single-factor world: its days, its arbitrage-free surfaces, and the break-evens that it implies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven.moves import DailyMoves
from compute.breakeven.pooled import Pooled, break_even_smile
from compute.breakeven.smile import Smile, smile_through
from compute.time import DAY
from compute.windows import each_field

MONTH = 1 / 12


@dataclass(frozen=True)
class SingleFactorWorld:
    """With a and S the one-month ATM vol and skew, and Z and W independent with variance 1, each day has

        R  = realised_share a sqrt(dt) Z
        da = beta S R + noise a sqrt(dt) W + reversion (mean_vol - a) dt

    The surface is the power-law SSVI of Gatheral and Jacquier (2014), whose eta wanders on its own.
    """

    spot: float = 4700.0
    mean_vol: float = 0.19
    reversion: float = 10.0
    beta: float = 1.6
    noise: float = 0.6
    realised_share: float = 0.85  # below 1, options carry a premium
    tail_degrees: float | None = None  # Z is Student's t with these degrees of freedom; normal if None
    rho: float = -0.55
    mean_eta: float = 0.9
    eta_range: float = 0.15  # SSVI is free of arbitrage while eta (1 + |rho|) <= 2

    def term_weight(self, maturity: Real) -> Floats:
        """How much of a move in the one-month vol reaches this maturity."""
        return np.sqrt(2 * MONTH / (maturity + MONTH))

    def implied_vol(self, month_vol: Real, eta: Real, maturity: Real, log_moneyness: Real) -> Floats:
        atm_vol = self.mean_vol + (month_vol - self.mean_vol) * self.term_weight(maturity)
        atm_variance = atm_vol**2 * maturity
        z = log_moneyness * eta / np.sqrt(atm_variance * (1 + atm_variance))
        return atm_vol * np.sqrt((1 + self.rho * z + np.sqrt(1 + 2 * self.rho * z + z**2)) / 2)

    def smile(self, month_vol: Real, eta: Real, maturity: float = MONTH, wing: float = 0.05) -> Smile:
        down, atm, up = (self.implied_vol(month_vol, eta, maturity, np.log1p(k)) for k in (-wing, 0.0, wing))
        return smile_through(down, atm, up, wing)

    def vol_drift(self, month_vol: Real) -> Real:
        return self.reversion * (self.mean_vol - month_vol) * DAY


@dataclass(frozen=True)
class Truth:
    beta: float
    break_even: Smile


@dataclass(frozen=True)
class Days:
    """The state of a world at each close."""

    world: SingleFactorWorld
    spot: Floats
    month_vol: Floats
    eta: Floats

    def __getitem__(self, days: slice) -> Days:
        return Days(self.world, self.spot[days], self.month_vol[days], self.eta[days])

    def smiles(self, maturity: float = MONTH, wing: float = 0.05) -> Smile:
        return self.world.smile(self.month_vol, self.eta, maturity, wing)

    def moves(self, maturity: float = MONTH, wing: float = 0.05) -> DailyMoves:
        """What a faultless pipeline would read, with the days numbered in place of dates."""
        date = np.arange(len(self.spot)).astype("datetime64[D]")
        return DailyMoves.between(date, self.spot, self.smiles(maturity, wing), np.full(len(date) - 1, True))

    def truth(self, maturity: float = MONTH, wing: float = 0.05) -> Truth:
        """What these days' moves estimate: every daily term at its expectation, given the day's start."""
        world, starts = self.world, self[:-1]
        smile, weight = starts.smiles(maturity, wing), world.term_weight(maturity)
        variance = (world.realised_share * starts.month_vol) ** 2
        slope = weight * world.beta * starts.smiles().skew  # of this maturity's da on R
        rest = weight**2 * (
            (world.noise * starts.month_vol) ** 2 + world.vol_drift(starts.month_vol) ** 2 / DAY
        )
        gamma = variance / smile.atm_vol**2
        expected = Pooled(
            realised_variance=variance,
            squared_skew=smile.skew**2,
            sigma_1=gamma,
            sigma_2=gamma * slope,
            sigma_3=gamma * smile.skew**2,
            sigma_4=gamma * slope**2 + rest / smile.atm_vol**2,
            sigma_5=gamma * slope * smile.skew,
        )
        beta = np.sum(variance * smile.skew * slope) / np.sum(variance * smile.skew**2)
        return Truth(float(beta), break_even_smile(each_field(expected, np.mean)))


def simulate_days(world: SingleFactorWorld, days: int, random: np.random.Generator) -> Days:
    spot, month_vol, eta = (
        np.full(days, world.spot),
        np.full(days, world.mean_vol),
        np.full(days, world.mean_eta),
    )
    wander = 0.0
    for day in range(days - 1):
        vol, skew = month_vol[day], world.smile(month_vol[day], eta[day]).skew
        move = world.realised_share * vol * np.sqrt(DAY) * _return_shock(world, random)
        noise = world.noise * vol * np.sqrt(DAY) * random.standard_normal()
        wander = 0.97 * wander + 0.2 * random.standard_normal()
        spot[day + 1] = spot[day] * (1 + move)
        month_vol[day + 1] = vol + world.beta * skew * move + noise + world.vol_drift(vol)
        eta[day + 1] = world.mean_eta + world.eta_range * np.tanh(wander)
    return Days(world, spot, month_vol, eta)


def _return_shock(world: SingleFactorWorld, random: np.random.Generator) -> float:
    if (degrees := world.tail_degrees) is None:
        return random.standard_normal()
    return random.standard_t(degrees) * np.sqrt((degrees - 2) / degrees)
