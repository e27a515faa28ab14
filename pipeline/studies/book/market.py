"""What a book needs of an underlying's history: from its options, or for shares from its prices alone."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from compute.breakeven.single_factor import fit_single_factor
from compute.risk.past_days import MONEYNESS, TENORS, PastDays, month_vols
from compute.surface.coverage import Coverage
from compute.surface.market import Curve, MarketSurface
from compute.surface.ssvi import SsviSurface
from compute.time import CalendarTime
from pipeline.market.actions import SeriesSplits
from pipeline.market.history import MarketHistory
from pipeline.market.series import Series, dates, floats
from pipeline.market.snapshot import Snapshot
from pipeline.settings import Settings

_LONGEST_CLOSURE = dt.timedelta(days=30)
# Stands in for the surface of an underlying that has none. Only shares are valued on it, and they never read it.
_NO_SURFACE = SsviSurface(
    Coverage(np.ones(1), np.zeros(1), np.zeros(1)), np.ones(1), np.zeros(1), np.zeros(1)
)


class BookMarket:
    """It can be valued on `days`. Of the moves between them, the last `wanted` are read."""

    def __init__(self, history: MarketHistory, settings: Settings, wanted: int) -> None:
        self.history, self.market, self._settings, self._wanted = history, history.market, settings, wanted
        rows = history.calibrations().select(["date", "spot"]).drop_null()
        self.has_surface = bool(rows.num_rows)
        if self.has_surface:
            self._dates, self._spots = dates(rows), floats(rows, "spot")
        else:
            self._dates, self._spots = history.prices.date, history.prices.close
        self.days: list[dt.date] = self._dates.tolist()

    @cached_property
    def splits(self) -> SeriesSplits:
        return self.history.splits if self.has_surface else self.history.prices.splits

    def last(self, count: int) -> Iterator[Snapshot]:
        """Of the last `count` of `days`, in order."""
        if not self.has_surface:
            return map(self._of_prices, range(len(self.days))[-count:])
        return (each for each in self.history.snapshots(self.days[-count:][0]) if each.has_spot)

    def next_day(self, date: dt.date) -> dt.date:
        later = (date + dt.timedelta(days=ahead) for ahead in range(1, _LONGEST_CLOSURE.days))
        return next(filter(self.market.is_trading_day, later))

    def night(self, snapshot: Snapshot) -> CalendarTime:
        """To the same hour of the next trading day."""
        close = self.market.instant(self.next_day(snapshot.date))
        if snapshot.instant >= self.market.instant(snapshot.date):
            return snapshot.time_to(close)
        return snapshot.time_to(min(close, dt.datetime.combine(close.date(), snapshot.instant.timetz())))

    def past_days(self, date: dt.date) -> tuple[PastDays, float]:
        """The moves up to that day, and its ATM vol to filter them by."""
        moves, atm_vols = self._past
        return moves.up_to(np.datetime64(date)), atm_vols[date]

    def beta(self, date: dt.date) -> float | None:
        """Over the trailing window at the first tenor, once that is full."""
        if not self.has_surface:
            return None
        moves = self.history.smiles(self._settings.smiles.tenors[0]).moves
        moves = moves[: np.searchsorted(moves.date, np.datetime64(date), side="right")]
        window = self._settings.break_even.beta_window
        try:
            return fit_single_factor(moves[-window:]).beta if len(moves) >= window else None
        except ValueError:  # a smile with no skew has none
            return None

    @cached_property
    def _past(self) -> tuple[PastDays, dict[dt.date, float]]:
        # Gaps and implausible days yield no move, so more days are read than moves are wanted.
        count = int(1.2 * self._wanted) + 20
        days, spots = self._dates[-count:], self._spots[-count:]
        calendar = self.market.trading_days(days[0].item(), days[-1].item())
        series = Series(days, np.searchsorted(calendar, days), self.splits)
        if self.has_surface:
            vols = self.history.node_vols(days)
            doubted = np.isin(days, np.array(list(self.history.implausible), "datetime64[D]"))
        else:
            vols, doubted = np.ones((len(days), len(TENORS), len(MONEYNESS))), np.zeros(len(days), bool)
        counted = series.consecutive & ~doubted[1:] & ~doubted[:-1]
        moves = PastDays.between(days, spots * self.splits.holding(days), vols, counted)
        return moves, dict(zip(days.tolist(), month_vols(vols).tolist(), strict=True))

    def _of_prices(self, day: int) -> Snapshot:
        date, fitted = self.days[day], MarketSurface(float(self._spots[day]), Curve.flat(), _NO_SURFACE)
        recall = lambda instant: self.history.record.as_of(instant)  # noqa: E731 - so that it is read only if asked
        return Snapshot(self.market, date, fitted, None, True, None, recall, lambda _: ())
