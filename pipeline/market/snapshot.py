"""An underlying's market at one instant: its surface, curves, clock and listed options, and what came before."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Floats, Ints
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.surface.coverage import FittedSurface
from compute.surface.market import Curve, MarketSurface
from compute.surface.restruck import Restruck
from compute.time import CalendarTime, VarianceClock
from pipeline.conventions.markets import Market
from pipeline.market.checks import spot_outside_range
from pipeline.market.past import Past
from pipeline.market.rates import RateCurve
from pipeline.market.schedule import NOTHING_SCHEDULED, MarketSchedule
from pipeline.tables.quality import Finding

# A strike divided for a split and multiplied back must be found again.
_STRIKE_DECIMALS = 8


@dataclass(frozen=True)
class Quote:
    bid: float
    ask: float
    american: bool

    @property
    def mid(self) -> float:
        return (self.bid + self.ask) / 2

    @property
    def half_spread(self) -> float:
        return (self.ask - self.bid) / 2


@dataclass(frozen=True, eq=False)
class ListedOptions:
    """Those that settle at one instant, whatever their root.

    `quotes` has those with a positive bid and an ask no lower, by strike and sign.
    """

    strikes: Floats
    quotes: dict[tuple[float, float], Quote]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`chain` has the day's quotes, and is None where the surface was fitted to a vol grid."""

    market: Market
    date: dt.date
    fitted: MarketSurface[FittedSurface]
    chain: pa.Table | None
    has_spot: bool  # a grid may give none, and its strikes are then on a nominal one
    rates: RateCurve | None
    recall: Callable[[dt.datetime], Past]
    inspect: Callable[[dt.date], Sequence[Finding]]
    ahead: MarketSchedule = NOTHING_SCHEDULED

    @property
    def implausible(self) -> Sequence[Finding]:
        """Why the day cannot be right, if it cannot. No verdict may rest on such a day."""
        return self.inspect(self.date)

    @property
    def is_tradable(self) -> bool:
        """Whether it has a spot, and nothing was known against it yet. The day's range is known at its close."""
        hindsight = {spot_outside_range.__name__} if self.instant < self.market.instant(self.date) else set()
        return self.has_spot and {each.code for each in self.implausible} <= hindsight

    @property
    def spot(self) -> float:
        return self.fitted.spot

    @property
    def has_forwards(self) -> bool:
        return self.chain is not None

    @cached_property
    def american(self) -> bool:
        """Whether most of its options can be exercised early."""
        usual = bool(self.market.american)
        return (
            usual if self.chain is None else self.chain["american"].fill_null(usual).to_numpy().mean() > 0.5
        )

    @cached_property
    def instant(self) -> dt.datetime:
        return self.market.instant(self.date, None if self.chain is None else quote_hour(self.chain))

    @cached_property
    def clock(self) -> VarianceClock:
        """The exchange's, with the events that the day's options price."""
        fitted = self.fitted.surface.clock
        return fitted if len(fitted.event_times) else self.market.clock(self.instant)

    @cached_property
    def past(self) -> Past:
        return self.recall(self.instant)

    def in_old_shares(self, factor: float) -> "Snapshot":
        """The day priced per share of an earlier day, each of which has since been split into `factor`."""
        if factor == 1:
            return self
        chain = self.chain
        for name in ("strike", "bid", "ask", "last", "spot"):
            if chain is not None:
                restated = pc.round(pc.multiply(chain[name], factor), _STRIKE_DECIMALS)
                chain = chain.set_column(chain.column_names.index(name), name, restated)
        paid = tuple(replace(each, cash=each.cash * factor) for each in self.ahead.dividends)
        fitted, ahead = replace(self.fitted, spot=self.spot * factor), replace(self.ahead, dividends=paid)
        return replace(self, fitted=fitted, chain=chain, ahead=ahead)

    def time_to(self, instant: dt.datetime) -> CalendarTime:
        return CalendarTime.between(self.instant, instant)

    def surface(self, rate: float | None = None, dividend_yield: float | None = None) -> MarketSurface:
        """The surface on the day's curves, with any constant `rate` or `dividend_yield` in place of theirs.

        A chain fixes its own forwards, so only its discounting can be replaced. A grid gives vols by strike and
        no curve: its rates are those stored, or else zero, and its dividends those declared.
        """
        own = self.fitted.curve
        if self.has_forwards:
            rates = own.rates if rate is None else np.full_like(own.rates, rate)
            return replace(self.fitted, curve=replace(own, rates=rates))
        curve = self.rates.as_curve() if self.rates and rate is None else Curve.flat(rate or 0.0)
        curve = replace(curve, carries=curve.rates - (dividend_yield or 0.0))
        if dividend_yield is None:
            curve = replace(curve, dividends=self._declared(curve))
        surface, grows = self.fitted.surface, curve.carries.any() or len(curve.dividends)
        return MarketSurface(self.spot, curve, Restruck(surface, curve) if grows else surface)

    def _declared(self, curve: Curve) -> Dividends:
        """Those that the spot can pay; the fit has reported any other."""
        if not (self.has_spot and self.ahead.dividends):
            return NO_DIVIDENDS
        cash = self.ahead.outlook(self.market, self.instant).payable(self.spot)
        return Dividends.of_cash(cash, lambda time: self.spot * max(float(curve.growth(time)), 1.0))

    @property
    def settlements(self) -> list[dt.datetime]:
        """When the listed options that are still alive settle, in order."""
        return sorted(each for each in self._series if each > self.instant)

    def listed(self, settlement: dt.datetime) -> ListedOptions:
        if settlement not in self._listed:
            self._listed[settlement] = self._list(settlement)
        return self._listed[settlement]

    @cached_property
    def _listed(self) -> dict[dt.datetime, ListedOptions]:
        return {}

    def _list(self, settlement: dt.datetime) -> ListedOptions:
        if self.chain is None or settlement not in self._series:
            return ListedOptions(np.empty(0), {})
        rows = self.chain.take(np.concatenate(self._series[settlement]))
        strike, bid, ask = (rows[name].to_numpy() for name in ("strike", "bid", "ask"))
        sign = np.where(rows["right"].to_numpy() == "C", 1.0, -1.0)
        american = rows["american"].fill_null(bool(self.market.american)).to_numpy()
        usable = np.flatnonzero((bid > 0) & (ask >= bid))[::-1]  # of two roots, the first is kept
        columns = (column[usable].tolist() for column in (strike, sign, bid, ask, american))
        quotes = {(at, right): Quote(*quote) for at, right, *quote in zip(*columns, strict=True)}
        return ListedOptions(np.unique(strike), quotes)

    @cached_property
    def _series(self) -> dict[dt.datetime, list[Ints]]:
        """The rows of each root and expiry, by settlement. The chain is in key order."""
        series: dict[dt.datetime, list[Ints]] = {}
        if self.chain is not None:
            roots, expiries = self.chain["root"].to_numpy(), self.chain["expiry"].to_numpy()
            starts = np.flatnonzero((roots[1:] != roots[:-1]) | (expiries[1:] != expiries[:-1])) + 1
            for rows in np.split(np.arange(len(roots)), starts):
                settlement = self.market.settlement(roots[rows[0]], expiries[rows[0]].item())
                series.setdefault(settlement, []).append(rows)
        return series


def quote_hour(chain: pa.Table) -> float | None:
    """The hour of a day's quotes; None for the close, which is assumed unless most of them give a time."""
    hours = chain["quote_hour"].drop_null().to_numpy()
    return float(np.median(hours)) if 2 * len(hours) > len(chain) else None
