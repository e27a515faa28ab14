"""When an underlying trades and when its options settle."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from compute.time import YEAR, CalendarTime, DayWeights, VarianceClock
from pipeline.conventions.calendars import exchange
from pipeline.conventions.underlyings import (
    SYNTHETIC,
    VOL_INDICES,
    canonical_name,
    plain_ticker,
    without_exchange,
)
from pipeline.settings import Settings
from pipeline.settings.inputs import MarketConventions

_DAY = dt.timedelta(days=1)
_FRIDAY = 4
# A clock follows the sessions to the end of the calendar year this many years on, and runs evenly after it.
_CLOCK_YEARS = 3


@dataclass(frozen=True)
class Market:
    name: str
    calendar: str = "XNYS"
    currency: str = "USD"
    close_time: dt.time | None = None  # of the underlying, where its options' exchange stays open longer
    settlement_time: dt.time | None = None  # None for the close
    close_settled_roots: tuple[str, ...] = ()
    weeklies_settle_at_close: bool = False
    american: bool | None = False  # None when only a file can tell
    holidays: tuple[dt.date, ...] = ()
    sessions: tuple[dt.date, ...] = ()
    assumed: bool = False  # neither built in nor given a calendar by the settings
    day_weights: DayWeights = DayWeights()  # noqa: RUF009 - it is frozen

    @property
    def timezone(self) -> str:
        return exchange(self.calendar).timezone

    def is_trading_day(self, date: dt.date) -> bool:
        return date in self.sessions or (
            date not in self.holidays and exchange(self.calendar).is_session(date)
        )

    def trading_days(self, start: dt.date, end: dt.date) -> NDArray[np.datetime64]:
        """The trading days from `start` to `end` inclusive."""
        days = np.arange(np.datetime64(start, "D"), np.datetime64(end, "D") + 1)
        added, taken = (np.isin(days, np.array(own, days.dtype)) for own in (self.sessions, self.holidays))
        return days[added | (~taken & exchange(self.calendar).are_sessions(days))]

    def latest_trading_day(self, date: dt.date) -> dt.date:
        """`date` if the market trades on it, else the last day before it on which it does."""
        while not self.is_trading_day(date):
            date -= _DAY
        return date

    def opens_at(self) -> dt.time:
        return exchange(self.calendar).open

    def closes_at(self, date: dt.date) -> dt.time:
        hours = exchange(self.calendar)
        usual = self.close_time or hours.close
        return min(usual, hours.early_closes.get(date, usual))

    def settlement(self, root: str, expiry: dt.date) -> dt.datetime:
        """The instant that fixes the payoff. A Saturday or holiday expiry settles on the session before."""
        day = self.latest_trading_day(expiry)
        time = self.closes_at(day)
        weekly = self.weeklies_settle_at_close and day != self._monthly_expiry(day)
        if self.settlement_time is not None and root not in self.close_settled_roots and not weekly:
            time = self.settlement_time
        return dt.datetime.combine(day, time, ZoneInfo(self.timezone))

    def instant(self, date: dt.date, hour: float | None = None) -> dt.datetime:
        """That exchange-local hour of the day. No `hour` (None or NaN) means the close."""
        zone = ZoneInfo(self.timezone)
        if hour is None or np.isnan(hour):
            return dt.datetime.combine(date, self.closes_at(date), zone)
        return dt.datetime.combine(date, dt.time(), zone) + dt.timedelta(hours=float(hour))

    def maturity(self, date: dt.date, quote_hour: float | None, root: str, expiry: dt.date) -> float:
        """Years, ACT/365, from the snapshot to settlement."""
        return CalendarTime.between(self.instant(date, quote_hour), self.settlement(root, expiry)).years

    def clock(self, start: dt.datetime) -> VarianceClock:
        """Variance time from that instant on."""
        hours = Market(
            "", self.calendar, close_time=self.close_time, holidays=self.holidays, sessions=self.sessions
        )
        opens, closes, closed_before = _sessions(hours, start.year)
        now, year = start.timestamp(), YEAR.total_seconds()
        return VarianceClock.of_sessions(
            (opens - now) / year, (closes - now) / year, closed_before, self.day_weights
        )

    def _monthly_expiry(self, day: dt.date) -> dt.date:
        fifteenth = day.replace(day=15)
        return self.latest_trading_day(fifteenth + (_FRIDAY - fifteenth.weekday()) % 7 * _DAY)


@lru_cache(maxsize=64)
def _sessions(market: Market, year: int) -> NDArray[np.float64]:
    """Rows of each session's open and close in seconds, and of the closed days before it."""
    days = market.trading_days(dt.date(year - 1, 12, 1), dt.date(year + _CLOCK_YEARS, 12, 31))
    zone = ZoneInfo(market.timezone)
    opens = np.array([dt.datetime.combine(day, market.opens_at(), zone).timestamp() for day in days.tolist()])
    closes = np.array([market.instant(day).timestamp() for day in days.tolist()])
    # A market that trades around the clock has no open of its own: its night is an even share of the day.
    opens = np.where(
        opens < closes, opens, closes - (1 - market.day_weights.overnight) * _DAY.total_seconds()
    )
    return np.array([opens, closes, np.diff(days.astype(int), prepend=days[0].astype(int) - 1) - 1])


def _cboe_index(name: str, *close_settled_roots: str) -> Market:
    """Third-Friday options settle on the opening prices; all others, and these roots, at the close."""
    return Market(
        name,
        settlement_time=dt.time(9, 30),
        close_settled_roots=close_settled_roots,
        weeklies_settle_at_close=True,
    )


BUILT_IN = {
    market.name: market
    for market in (
        _cboe_index("SPX", "SPXW", "SPXPM", "SPXQ"),
        _cboe_index("NDX", "NDXP"),
        _cboe_index("RUT", "RUTW", "RUTQ"),
        _cboe_index("DJX", "DJXW"),
        Market("SX5E", "XEUR", "EUR", dt.time(17, 30), dt.time(12), close_settled_roots=("OEXP",)),
        Market("DAX", "XETR", "EUR", settlement_time=dt.time(13), close_settled_roots=("ODAP",)),
        Market("FTSE", "XLON", "GBP", settlement_time=dt.time(10, 15)),
        *(Market(name, "XBOM", "INR") for name in ("NIFTY", "BANKNIFTY", "FINNIFTY", "MIDCPNIFTY")),
        *(Market(name) for name in ("XSP", "XEO", "XND", "MRUT")),
        Market(SYNTHETIC),  # the demo's synthetic index
        *(Market(name, american=True) for name in ("OEX", "SPY", "QQQ", "IWM")),
        *(Market(name, "XEUR", "EUR") for name in ("VSTOXX", "V2X", "VDAX")),
        *(
            Market(name, settlement_time=dt.time(9, 30))
            for name in sorted(VOL_INDICES - {"VSTOXX", "V2X", "VDAX"})
        ),
    )
}


def market_for(underlying: str, settings: Settings) -> Market:
    """The built-in conventions with those of `settings.markets` on top.

    An underlying that neither knows is `assumed` to trade in New York and to settle at the close.
    """
    name = canonical_name(underlying)
    spelled = underlying if plain_ticker(underlying) == underlying else name  # as a store may have it
    market = BUILT_IN.get(name, Market(spelled, american=None, assumed=True))
    market = replace(market, day_weights=DayWeights(settings.clock.closed_day, settings.clock.overnight))
    own = [key for key in settings.markets if canonical_name(key) == name]
    for key in own or [key for key in settings.markets if _names_the_ticker(key, name)]:
        market = _overridden(market, settings.markets[key])
    return market


def _names_the_ticker(key: str, name: str) -> bool:
    """For want of its own entry, SAP GY takes that of SAP, and a history stored as SAP that of `SAP GY Equity`."""
    bare = without_exchange(canonical_name(key))
    return canonical_name(key) == without_exchange(name) or bare == plain_ticker(key) == name


def _overridden(market: Market, conventions: MarketConventions) -> Market:
    market = replace(market, **conventions.model_dump(exclude_none=True))
    if conventions.calendar is not None:
        market = replace(market, calendar=conventions.calendar.upper(), assumed=False)
    return market
