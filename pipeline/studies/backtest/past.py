"""What was known about an underlying on a day. No method reads anything dated after its argument."""

import datetime as dt
import math
from functools import cached_property

import numpy as np

from compute.arrays import Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.single_factor import fit_single_factor
from compute.strategies.egarch import Egarch, NoForecast, fit_egarch
from compute.time import TRADING_DAYS
from pipeline.conventions.markets import Market
from pipeline.market.rates import load_rates
from pipeline.market.series import dates, floats, smile_series
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX
from pipeline.tables.schema import HistoryTable
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

LOOKBACK = dt.timedelta(weeks=20 * 52)
FEWEST_BETA_MOVES = 21

_WEEK = dt.timedelta(weeks=1)
_A_MONDAY = np.datetime64("2001-01-01")


class Past:
    """Serves the days from `first` to `last`. `tenor` names the smiles that beta is fitted to."""

    def __init__(self, store: Store, market: Market, tenor: str, first: dt.date, last: dt.date) -> None:
        self._store, self._market, self._tenor, self._last = store, market, tenor, last
        self._sessions = market.trading_days(first - LOOKBACK - _WEEK, last + _WEEK)
        self._opens, self._closes = self._by_session(INDEX, "open", "close")
        (self._snapshots,) = self._by_session(CALIBRATIONS, "spot")
        self._daily_returns = self._log_returns(np.arange(len(self._sessions)))
        self._forecasts: dict[dt.date, Egarch | NoForecast] = {}
        self.rates = load_rates(store, market.currency)

    def session(self, date: dt.date) -> int:
        """Numbers the trading days."""
        return int(np.searchsorted(self._sessions, np.datetime64(date), side="right")) - 1

    def open(self, date: dt.date) -> float:
        return float(self._opens[self.session(date)])

    def close(self, date: dt.date) -> float:
        return float(self._closes[self.session(date)])

    def trailing_vol(self, date: dt.date, window: int, lag: int) -> float:
        """Sample vol over `window` calendar days; NaN unless more than half of their returns are known."""
        end = self.session(date) - lag
        begin = self.session(self._sessions[end].item() - dt.timedelta(days=window))
        returns = self._daily_returns[begin + 1 : end + 1]
        known = returns[np.isfinite(returns)]
        if 2 * len(known) <= len(returns) or len(known) < 2:
            return math.nan
        return float(known.std(ddof=1)) * math.sqrt(TRADING_DAYS)

    def forecast(self, date: dt.date) -> Egarch | NoForecast:
        """The model refitted to the weeks that have ended by `date`, or why there is none."""
        if date not in self._forecasts:
            try:
                self._forecasts[date] = fit_egarch(self._weekly_returns(date))
            except NoForecast as reason:
                self._forecasts[date] = reason
        return self._forecasts[date]

    def beta(self, date: dt.date) -> float:
        """The single-factor beta of the last year's moves; NaN if they do not determine it."""
        end = int(np.searchsorted(self._moves.date, np.datetime64(date), side="right"))
        if end < FEWEST_BETA_MOVES:
            return math.nan
        try:
            return fit_single_factor(self._moves[max(0, end - TRADING_DAYS) : end]).beta
        except ValueError:
            return math.nan

    @cached_property
    def _moves(self) -> DailyMoves:
        return smile_series(
            self._store.history.read(SMILES, self._market.name, end=self._last), self._market, self._tenor
        ).moves

    def _weekly_returns(self, date: dt.date) -> Floats:
        week_ends = np.flatnonzero(np.diff((self._sessions - _A_MONDAY).astype(int) // 7))
        in_reach = (week_ends >= self.session(date - LOOKBACK)) & (week_ends <= self.session(date))
        returns = self._log_returns(week_ends[in_reach])
        if not np.isfinite(returns[-1]):
            raise NoForecast("the last week's return is missing")
        return returns[np.isfinite(returns)]

    def _log_returns(self, sessions: Ints) -> Floats:
        """Up to each of `sessions` from the one before. Both ends of a return come from one source."""
        closes, snapshots = (
            np.diff(np.log(prices[sessions]), prepend=np.nan) for prices in (self._closes, self._snapshots)
        )
        return np.where(np.isfinite(closes), closes, snapshots)

    def _by_session(self, table: HistoryTable, *columns: str) -> Floats:
        """A row for each column, with NaN on the trading days that the table lacks."""
        rows = self._store.history.read(table, self._market.name, self._sessions[0].item(), self._last)
        _, sessions, stored = np.intersect1d(self._sessions, dates(rows), return_indices=True)
        values = np.full((len(columns), len(self._sessions)), np.nan)
        values[:, sessions] = [floats(rows, name)[stored] for name in columns]
        return values
