"""One trade from entry to its end: sized, hedged, charged and entered in the ledger."""

import math
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from compute.arrays import Flags, Floats
from compute.hedging.hedger import Hedge, Hedger
from compute.hedging.ledger import Statement
from compute.hedging.rules import UncertainVol
from compute.instruments.swaps import Swap
from compute.pricing.uncertain_vol import BandQuote
from compute.strategies.sizing import hedge_capital, timed_size
from compute.windows import each_field
from pipeline.specs.keys import Refusal
from pipeline.studies.backtest.estimates import Estimator
from pipeline.studies.backtest.life import Life
from pipeline.studies.backtest.replay import Replay
from pipeline.studies.backtest.spec import Sizing

_NO_SPREAD = "No spread was paid on an unquoted leg: set `position.vol_spread`."
_EXTRAPOLATED_ENTRY = "The entry price is extrapolated beyond the quotes, so the return rests on a model."
# Far from the money near expiry every vega underflows; the smallest float keeps an average by vega defined.
_LEAST_WEIGHT = np.finfo(float).tiny


@dataclass(frozen=True)
class Hedging:
    """By row of the ledger, for one unit of the position."""

    shares: Floats
    vol: Floats
    fell_back: Flags


@dataclass(frozen=True)
class Size:
    units: float = 1.0
    forecast_vol: float = math.nan
    note: str = ""


@dataclass(frozen=True)
class RolledTrade:
    """`statement` is for the sized position, and `capital` for one unit. A total loss cuts the rows short."""

    life: Life
    status: str
    size: Size
    capital: float
    hedging: Hedging
    statement: Statement
    notes: tuple[str, ...]
    funded: bool
    index_growth: Floats  # of the underlying, with its dividends reinvested
    band: BandQuote | None  # of one unit, under the uncertain-vol rule

    @property
    def returns_to_date(self) -> Floats:
        """No more than the capital can be lost."""
        return np.maximum(_gains(self.statement, self.capital, self.funded) / self.capital, -1.0)


def _gains(statement: Statement, capital: float, funded: bool) -> Floats:
    """To date. If it is funded, the capital and the P&L so far earn interest."""
    if not funded:
        return np.cumsum(statement.pnl)
    return (capital + np.cumsum(statement.discount * statement.pnl)) / statement.discount - capital


def run_trade(life: Life, hedge: Hedge, sizing: Sizing, estimator: Estimator) -> RolledTrade:
    replay, capital = Replay(life, estimator), _capital(sizing, life)
    size = _size(sizing, life, replay, estimator)
    hedging, unit = _hedged(life, hedge, replay)
    statement = replace(each_field(unit, lambda term: size.units * term), discount=unit.discount)

    status, notes = life.status, [*life.contract.notes, size.note, *life.notes]
    if (ruined := np.flatnonzero(capital + _gains(statement, capital, bool(sizing.funded)) <= 0)).size:
        kept = itemgetter(slice(ruined[0] + 1))
        hedging, statement = each_field(hedging, kept), each_field(statement, kept)
        status, notes = "total_loss", [*life.contract.notes, size.note]
    unquoted = np.isnan(life.marks.half_spread[0]) & (life.marks.source[0] != "spot")
    if hedge.costs.spread and not hedge.costs.vol_spread and unquoted.any():
        notes.append(_NO_SPREAD)
    if "extrapolated" in life.marks.source[0]:
        notes.append(_EXTRAPOLATED_ENTRY)
    index = life.spot / life.spot[0] / [date.parcels_per_share for date in replay.timeline.dates]
    noted, funded = tuple(filter(None, notes)), bool(sizing.funded)
    band = hedge.rule.quote(life.position, replay.timeline) if isinstance(hedge.rule, UncertainVol) else None
    return RolledTrade(
        life, status, size, capital, hedging, statement, noted, funded, index[: len(statement.pnl)], band
    )


def implied_vols(life: Life) -> Floats:
    """By row, averaged over the legs by vega."""
    vols = life.marks.vol
    weights = np.where(
        np.isnan(vols), 0.0, np.abs(life.position.quantities) * life.marks.vega + _LEAST_WEIGHT
    )
    with np.errstate(invalid="ignore"):  # NaN once every leg has ended
        return np.nansum(weights * vols, axis=1) / weights.sum(axis=1)


def _hedged(life: Life, hedge: Hedge, replay: Replay) -> tuple[Hedging, Statement]:
    marks, rows, quantities = life.marks, len(life.dates), life.position.quantities
    hedger = Hedger(life.position, hedge, replay, end=len(life.days))
    hedging, view = Hedging(np.zeros(rows), np.full(rows, np.nan), np.zeros(rows, bool)), hedger.view
    for row, exposure in enumerate(view.exposures):
        replay.move_to(date := exposure.date)
        hedger.rebalance()
        hedging.shares[row] = 0.0 - hedger.ledger.hedged[0] / date.parcels_per_share
        hedging.fell_back[row] = view.fell_back or (hedge.rule.needs == "smile" and marks.borrowed[row].any())
        if view.vols:
            used = zip(view.vols, exposure.strikes, strict=True)
            vols = [np.sum(vol) / replay.pace(date, strike.leg) for vol, strike in used]
            weights = [
                abs(each.parcels) * marks.vega[row, each.leg] + _LEAST_WEIGHT for each in exposure.strikes
            ]
            hedging.vol[row] = np.average(vols, weights=weights)

    spreads = np.zeros(rows)
    spreads[0] = hedge.costs.to_trade(quantities, marks.vega[0], marks.half_spread[0])
    if life.status != "open":
        replay.move_to(replay.timeline.dates[-1])
        hedger.close()
        row = rows - 1 - (life.status == "closed_early")
        still_held = quantities * (marks.source[-1] != "payoff")
        spreads[-1] = hedge.costs.to_trade(still_held, marks.vega[row], marks.half_spread[row])
    is_paid_for = [not isinstance(leg.instrument, Swap) for leg in life.position.legs]
    paid = float(marks.price[0] @ (quantities * is_paid_for))
    return hedging, hedger.ledger.statement(marks.price @ quantities, paid, spreads)


def _capital(sizing: Sizing, life: Life) -> float:
    """By the implied-vol deltas whatever the hedge, so that hedges are compared on the same capital."""
    spot, deltas = float(life.spot[0]), life.marks.delta[0]
    if sizing.capital is not None:
        return sizing.capital * spot
    if np.abs(deltas[life.position.quantities != 0]).sum() < 2e-6:
        raise Refusal("The options have no delta, so half the hedge is no capital. Set `sizing.capital`")
    return hedge_capital(spot, life.position.quantities * deltas)


def _size(sizing: Sizing, life: Life, replay: Replay, estimator: Estimator) -> Size:
    """The forecast is restated as an implied vol over the same dates, so that total variances are compared."""
    if sizing.rule == "fixed":
        return Size()
    if (vol := replay.forecast_vol(final_week=sizing.forecast == "final_week")) is None:
        return Size(note=f"Sized at 1 for want of a forecast: {estimator.model(life.days[0])}.")
    long_vol = np.sign(life.position.quantities @ life.marks.vega[0])
    return Size(
        timed_size(long_vol * (vol - implied_vols(life)[0]), sizing.half_below, sizing.double_above), vol
    )
