"""The rows of `traded_pnl` for one pair of trading days."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from compute.arrays import Floats
from compute.instruments.structures import SMILE_TRADES
from compute.surface.coverage import STRIKE_MARGIN
from compute.time import YEAR, tenor_years
from compute.traded import gaps, grid
from compute.traded.calendar import FAR_OVER_NEAR, OvernightCalendar, far_less_near
from compute.traded.gaps import ImpliedGaps
from compute.traded.grid import RivalGrid
from compute.traded.overnight import PLACES, ExpirySmile, Overnight
from pipeline.market.snapshot import Snapshot
from pipeline.settings.history import BreakEven
from pipeline.surfaces.day import GridPoints
from pipeline.tables.quality import Finding

Record = dict[str, Any]

# An expiry stands for a tenor that is at most this many times as long or as short.
_FURTHEST_EXPIRY = 3.0
_SAME_MATURITY = 1e-6  # years
_AT_THE_MONEY = "straddle"
# A calendar's far expiry is at least this many times as far as its near one.
_LEAST_APART = 1.5


class NotTradedError(Exception):
    """Its message is a clause that says why."""


@dataclass
class Night:
    """`rival` gives the second reading of a day's vol grid."""

    opening: Snapshot
    closing: Snapshot
    settings: BreakEven
    rival: Callable[[Snapshot], RivalGrid]
    findings: list[Finding] = field(default_factory=list)
    # One tenor's far expiry is often another's own.
    _traded: dict[dt.datetime, tuple[Overnight, dict[str, Floats]]] = field(default_factory=dict)

    def records(self, tenor: str) -> list[Record]:
        listed = self.opening.has_forwards
        if listed != self.closing.has_forwards:
            raise NotTradedError("one day has a chain and the other a vol grid")
        settlement = self._expiry(tenor_years(tenor))
        trade, columns = self._revalued(settlement)
        shared = {
            "date": self.closing.date,
            "tenor": tenor,
            "expiry": settlement.date() if listed else None,
            "maturity": trade.opening.maturity,
            "forward": float(self.opening.fitted.forward(trade.opening.maturity)),
            "width": trade.width,
            "forward_return": trade.growth - 1,
            "far_maturity": None,
            "slope": None,
        }
        traded = self._structures(tenor, trade)
        records = [
            shared
            | {"structure": structure}
            | {name: float(values[place]) for name, values in columns.items()}
            for place, structure in enumerate(SMILE_TRADES)
            if structure in traded
        ]
        try:
            return [*records, shared | self._calendar(tenor_years(tenor), settlement)]
        except NotTradedError:  # usual at the longest tenor, and `verdict_basis` says so
            return records

    def _expiry(self, tenor: float) -> dt.datetime:
        return self._listed_expiry(tenor) if self.opening.has_forwards else self._grid_expiry(tenor)

    def _revalued(self, settlement: dt.datetime) -> tuple[Overnight, dict[str, Floats]]:
        if settlement not in self._traded:
            trade = self._trade(settlement)
            columns = self._columns(trade, settlement)
            if not np.isfinite(columns["pnl"] + columns["carry"]).all():
                raise NotTradedError("a surface has no vol at the strikes")
            self._traded[settlement] = trade, columns
        return self._traded[settlement]

    def _calendar(self, tenor: float, settlement: dt.datetime) -> Record:
        surface, far_tenor = self.opening.fitted.surface, FAR_OVER_NEAR * tenor
        if not surface.covers(far_tenor, 0.0):
            raise NotTradedError("no quotes are near the far tenor")
        (near, near_columns), (far, far_columns) = map(self._revalued, (settlement, self._expiry(far_tenor)))
        if far.opening.maturity < _LEAST_APART * near.opening.maturity:
            raise NotTradedError("the two expiries are too close")
        calendar = OvernightCalendar(near, far, tenor)
        spreads = near_columns["spread_cost"], far_columns["spread_cost"]
        columns = {name: far_less_near(near_columns[name], far_columns[name]) for name in near_columns}
        columns["spread_cost"], columns["cost"] = calendar.costs(*spreads, self.settings.hedge_cost)
        columns |= {"carry": calendar.carry, "leg_vega": calendar.leg_vega}
        if self._gaps:
            columns["gap_variance"] = self._gaps.moments(calendar, self._night)[1][0]
        # Its P&L is mostly roll-down, which a grid shows only where it has tenors enough.
        if not self.opening.has_forwards and not self.rival(self.opening).resolves(tenor)[1]:
            columns["interpolation"] = -columns["pnl"]
        return {name: float(value) for name, value in columns.items()} | {
            "structure": "calendar",
            "far_maturity": far.opening.maturity,
            "slope": float(surface.implied_vol(far_tenor, 0.0) - surface.implied_vol(tenor, 0.0)),
        }

    def _listed_expiry(self, tenor: float) -> dt.datetime:
        """The nearest to the tenor among those that both days' surfaces were fitted to."""

        def fitted(day: Snapshot, settlement: dt.datetime) -> bool:
            return np.abs(day.fitted.surface.expiries - day.time_to(settlement).years).min() < _SAME_MATURITY

        def ratio(settlement: dt.datetime) -> float:
            return self.opening.time_to(settlement).years / tenor

        for each in sorted(self.closing.settlements, key=lambda each: abs(ratio(each) - 1)):
            near = 1 / _FURTHEST_EXPIRY <= ratio(each) <= _FURTHEST_EXPIRY
            if near and fitted(self.opening, each) and fitted(self.closing, each):
                return each
        raise NotTradedError("no expiry near the tenor is quoted on both days")

    def _grid_expiry(self, tenor: float) -> dt.datetime:
        if min(len(self.rival(day).smiles) for day in (self.opening, self.closing)) < grid.LEAST_TENORS:
            raise NotTradedError(
                f"roll-down needs a vol grid with {grid.LEAST_TENORS} tenors of {grid.LEAST_STRIKES} strikes"
            )
        return self.closing.instant.astimezone(dt.UTC) + tenor * YEAR

    def _trade(self, settlement: dt.datetime) -> Overnight:
        before, after = self.opening.fitted, self.closing.fitted
        maturity, left = (day.time_to(settlement).years for day in (self.opening, self.closing))
        if not before.surface.covers(maturity, 0.0):
            raise NotTradedError("no quotes are near that maturity and the money")
        width = self.settings.wing_sd * before.surface.deviation(maturity)
        if not self.opening.has_forwards:
            # A grid has no other strikes, so its wings are drawn in to its edge, by half at most.
            lowest, highest = before.surface.coverage.strikes(maturity)
            width = float(np.clip(min(-lowest, highest), width / 2, width))
        return Overnight(
            ExpirySmile(maturity, partial(before.surface.implied_vol, maturity)),
            ExpirySmile(left, partial(after.surface.implied_vol, left)),
            float(after.forward(left) / before.forward(maturity)),
            width,
        )

    def _structures(self, tenor: str, trade: Overnight) -> tuple[str, ...]:
        """Only the opening day may rule a trade out: to drop the days that end far away would favour the seller."""
        x, date = trade.width * PLACES, self.closing.date
        maturity, left = float(trade.opening.maturity), float(trade.closing.maturity)
        if not self.opening.fitted.surface.covers(maturity, x).all():
            detail = f"At {tenor}, the wings lie beyond the quotes, so only the {_AT_THE_MONEY} is traded."
            self.findings.append(Finding(date, "wings_not_traded", 1, detail))
            return (_AT_THE_MONEY,)
        if not self.closing.fitted.surface.covers(left, x - np.log(trade.growth)).all():
            detail = f"At {tenor}, a traded strike ends beyond the quotes, and is marked by extrapolation."
            self.findings.append(Finding(date, "closed_beyond_quotes", 1, detail))
        return SMILE_TRADES

    def _columns(self, trade: Overnight, settlement: dt.datetime) -> dict[str, Floats]:
        unknown = np.full(len(SMILE_TRADES), np.nan)
        spread_cost = trade.spread_cost(self._half_spreads(trade, settlement), self.settings.vol_spread)
        gap_mean, gap_variance = self._gaps.moments(trade, self._night) if self._gaps else (unknown, unknown)
        return vars(trade.explain(self._rolled(float(trade.closing.maturity)))) | {
            "pnl": trade.pnl,
            "carry": trade.carry,
            "leg_vega": trade.leg_vega,
            "spread_cost": spread_cost,
            "cost": spread_cost * trade.share_of_life + self.settings.hedge_cost * trade.hedge_turnover,
            "gap_mean": gap_mean,
            "gap_variance": gap_variance,
            "interpolation": unknown if self.opening.has_forwards else self._interpolation(trade),
        }

    def _rolled(self, left: float) -> ExpirySmile:
        """The opening surface, where it has as much variance time to run as the option has on closing."""
        maturity = float(self.opening.clock.to_calendar_years(self.closing.clock.to_variance_years(left)))
        surface = self.opening.fitted.surface
        return ExpirySmile(left, lambda x: surface.implied_vol(maturity, x) * np.sqrt(maturity / left))

    def _interpolation(self, trade: Overnight) -> Floats:
        """Where the grid is too coarse for a second reading to tell, all of the P&L is in doubt."""
        rival, maturity = self.rival(self.opening), float(trade.opening.maturity)
        closing = self.rival(self.closing).smile(float(trade.closing.maturity))
        second = np.where(rival.resolves(maturity), trade.pnl_between(rival.smile(maturity), closing), 0.0)
        return second - trade.pnl

    def _half_spreads(self, trade: Overnight, settlement: dt.datetime) -> Floats:
        """Of the listed options that are out of the money around each strike, undiscounted on a forward of 1."""
        market, maturity = self.opening.fitted, trade.opening.maturity
        forward, quotes = float(market.forward(maturity)), self.opening.listed(settlement).quotes
        outside = sorted(
            (strike, quote.half_spread)
            for (strike, sign), quote in quotes.items()
            if sign * (strike - forward) >= 0
        )
        if not outside:
            return np.full(len(PLACES), np.nan)
        strikes, half_spreads = np.transpose(outside)
        at_legs = np.interp(forward * np.exp(trade.width * PLACES), strikes, half_spreads)
        return at_legs / (forward * market.discount(maturity))

    @cached_property
    def _night(self) -> float:
        """In variance years."""
        return self.opening.clock.variance_time(self.opening.time_to(self.closing.instant)).years

    @cached_property
    def _gaps(self) -> ImpliedGaps | None:
        surface = self.opening.fitted.surface
        years = self.opening.clock.to_variance_years(surface.expiries)
        short = np.flatnonzero((years >= gaps.SHORTEST) & (years <= gaps.LONGEST))
        if not len(short):
            return None
        best = short[np.argmin(np.abs(years[short] - gaps.BEST))]
        maturity = float(surface.expiries[best])
        deviation, (lowest, highest) = surface.deviation(maturity), surface.coverage.strikes(maturity)
        reach = np.array([-lowest, highest]) + STRIKE_MARGIN * deviation
        return ImpliedGaps.read(partial(surface.time_value, maturity), years[best], deviation, reach)


def rival_of(rows: pa.Table, day: Snapshot) -> RivalGrid:
    """From the day's rows of `vol_grid`."""
    points = GridPoints.read(rows)
    usable = (points.vol > 0) & (points.moneyness > 0)
    return RivalGrid.through(
        points.maturity[usable], np.log(points.moneyness[usable]), points.vol[usable], day.clock
    )
