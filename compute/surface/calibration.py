"""From one day's chain to its surface, with an account of every quote."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from compute.arrays import Flags, Floats, Ints
from compute.events.implied import ImpliedEvent, weighted
from compute.pricing import black
from compute.surface.calendar_order import conflicting_maturities
from compute.surface.chain import CalibrationError, Chain, Status, screen
from compute.surface.clocked import ClockedSurface
from compute.surface.coverage import Coverage, FittedSurface
from compute.surface.diffusion_fit import fit_diffusion
from compute.surface.early_exercise import european_quotes
from compute.surface.exercise import Exercise
from compute.surface.forwards import Forwards
from compute.surface.market import Curve, MarketSurface
from compute.surface.outlook import NO_OUTLOOK, Outlook
from compute.surface.ssvi_fit import fit_ssvi
from compute.surface.surface import otm_sign
from compute.surface.targets import Targets
from compute.time import VarianceClock

Method: TypeAlias = Literal["auto", "dense", "sparse"]

FEWEST_IN_EXPIRY = 3
# The dense fit needs spreads, and this many bid strikes in the typical expiry.
_DENSE_STRIKES = 8
# An outlier misses by more than this many of its own errors and by more than this share of its vol.
_OUTLIER_ERRORS, _OUTLIER_VOL = 5.0, 0.1


@dataclass(frozen=True, eq=False)
class ChainFit:
    """The arrays follow the chain. `model_price` is as quoted: discounted, and American if the quote is.

    `european` holds the quotes that passed screening, less any early-exercise premium.
    """

    market: MarketSurface[FittedSurface]
    forwards: Forwards
    european: Chain
    status: Ints
    model_price: Floats
    model_vol: Floats
    vol_error: float
    exercise_settled: bool
    events: list[ImpliedEvent]


def calibrate_chain(
    chain: Chain,
    spot: float | None = None,
    rates: Curve | None = None,
    method: Method = "auto",
    shortest_maturity: float = 0.0,
    clock: VarianceClock | None = None,
    outlook: Outlook = NO_OUTLOOK,
) -> ChainFit:
    """Raises CalibrationError if the chain gives no surface. With no `clock`, variance accrues evenly."""
    screened, status = screen(chain, shortest_maturity)
    usable = np.flatnonzero(status == Status.USED)
    if not usable.size:
        raise CalibrationError("no option has a usable price")
    quotes, clock = screened.take(usable), clock or VarianceClock.even()
    quotes, exercise = european_quotes(quotes, spot, rates, outlook.dividends(quotes, spot, rates), clock)
    forwards = exercise.forwards
    targets = Targets.from_chain(
        quotes, forwards.forward(quotes.maturity), forwards.curve.discount(quotes.maturity)
    )
    verdict = _select(quotes, targets)
    dense = method == "dense" or (method == "auto" and _is_dense(targets.take(verdict == Status.USED)))
    if not dense:
        verdict[(verdict == Status.USED) & (targets.bid == 0)] = Status.ZERO_BID
    used = targets.take(verdict == Status.USED)
    events = outlook.implied_events(used, clock, forwards.curve.dividends)
    surface = fit_surface(used, fit_diffusion if dense else fit_ssvi, weighted(clock, events))

    model_vol, model_price = _reprice(chain, MarketSurface(forwards.spot, forwards.curve, surface), exercise)
    bid = (verdict == Status.USED) & (targets.bid > 0)
    vol_error = float(np.median(np.abs(model_vol[usable] - targets.vol)[bid]))
    verdict[(verdict == Status.USED) & _outliers(targets, model_vol[usable])] = Status.OUTLIER
    status[usable] = verdict

    believed = targets.take(bid & (verdict == Status.USED))
    coverage = Coverage.of(surface.expiries, believed.maturity, believed.log_moneyness)
    doubts = forwards.doubts if forwards.doubts.any() else None
    market = MarketSurface(forwards.spot, forwards.curve, replace(surface, coverage=coverage), doubts)
    return ChainFit(
        market, forwards, quotes, status, model_price, model_vol, vol_error, exercise.settled, events
    )


def fit_surface(
    targets: Targets, fitter: Callable[[Targets], FittedSurface], clock: VarianceClock | None = None
) -> FittedSurface:
    try:
        return ClockedSurface.fit(fitter, targets, clock) if clock else fitter(targets)
    except np.linalg.LinAlgError as error:
        raise CalibrationError(f"the fit broke down ({error})") from error


def inside_spread(chain: Chain, fit: ChainFit) -> float:
    """The share of bid, out-of-the-money quotes with a spread that the model prices inside it; NaN if none."""
    counted = (chain.bid > 0) & (chain.ask > chain.bid) & np.isfinite(fit.model_price)
    counted &= ~np.isin(fit.status, (Status.EXPIRING, Status.EXPIRED))
    counted &= chain.sign * (chain.strike - fit.market.forward(chain.maturity)) >= 0
    inside = (fit.model_price >= chain.bid) & (fit.model_price <= chain.ask)
    return float(inside[counted].mean()) if counted.any() else np.nan


def _select(quotes: Chain, targets: Targets) -> Ints:
    """A status for each quote. One in the money is used only if its twin has no price."""
    status = np.full(len(quotes.strike), Status.USED, dtype=np.int64)
    status[np.isnan(targets.vol)] = Status.ABOVE_MAXIMUM
    status[targets.ask <= 0] = Status.BELOW_INTRINSIC
    twinned = np.concatenate(quotes.pairs())
    status[twinned[quotes.sign[twinned] != otm_sign(targets.log_moneyness[twinned])]] = Status.IN_THE_MONEY
    _, expiry = np.unique(quotes.maturity, return_inverse=True)
    strikes = np.bincount(expiry, weights=(status == Status.USED) & (targets.bid > 0))
    status[(status == Status.USED) & (strikes[expiry] < FEWEST_IN_EXPIRY)] = Status.THIN_EXPIRY
    if not np.any(status == Status.USED):
        raise CalibrationError(f"no expiry has {FEWEST_IN_EXPIRY} strikes with a usable price")
    conflicting = conflicting_maturities(targets.take((status == Status.USED) & (targets.bid > 0)))
    status[(status == Status.USED) & np.isin(targets.maturity, conflicting)] = Status.INCONSISTENT_EXPIRY
    return status


def _is_dense(targets: Targets) -> bool:
    spread = (targets.bid > 0) & (targets.ask > targets.bid)
    _, strikes = np.unique(targets.maturity[spread], return_counts=True)
    return bool(2 * spread.sum() > np.count_nonzero(targets.bid) and strikes.mean() >= _DENSE_STRIKES)


def _reprice(chain: Chain, market: MarketSurface, exercise: Exercise) -> tuple[Floats, Floats]:
    """The model's vol and price for every contract that has not expired."""
    vol, price = np.full((2, len(chain.strike)), np.nan)
    alive = chain.maturity > 0
    live = chain.take(alive)
    vol[alive] = market.implied_vol(live.strike, live.maturity)
    value = black.price(market.forward(live.maturity), live.strike, live.maturity, vol[alive], live.sign)
    price[alive] = market.discount(live.maturity) * value + exercise.premiums(live, vol[alive])
    return vol, price


def _outliers(targets: Targets, model_vol: Floats) -> Flags:
    x = targets.log_moneyness
    value = black.price(1.0, np.exp(x), targets.maturity, model_vol, otm_sign(x))
    miss = np.maximum(targets.bid - value, value - targets.ask)
    return (miss > _OUTLIER_ERRORS * targets.error) & (np.abs(targets.vol / model_vol - 1) > _OUTLIER_VOL)
