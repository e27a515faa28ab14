"""Which trading day a scheduled run is for."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from pipeline.conventions.markets import Market

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class BusinessDay:
    """`date` is the last session that had closed at the scheduled time."""

    date: dt.date
    follows_session: bool = True  # that close was less than a day before
    on_trading_day: bool = True

    def is_due(self, published: dt.date | None) -> bool:
        """Whether someone expects a run even though no new data came; `published` is the latest run's date.

        A holiday expects none. Monday morning expects Friday's, unless that has been published.
        """
        is_published = published is not None and published >= self.date
        return self.follows_session or (self.on_trading_day and not is_published)


def business_day(market: Market, scheduled: dt.datetime) -> BusinessDay:
    local = scheduled.astimezone(ZoneInfo(market.timezone))
    today = local.date()
    last_evening = today if local.time() >= market.closes_at(today) else today - _DAY
    return BusinessDay(
        date=market.latest_trading_day(last_evening),
        follows_session=market.is_trading_day(last_evening),
        on_trading_day=market.is_trading_day(today),
    )
