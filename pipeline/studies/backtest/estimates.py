"""What a trader could have estimated on a day, from that day's `Past` alone."""

import datetime as dt
import math

import numpy as np

from compute.breakeven.single_factor import fit_single_factor
from compute.strategies.egarch import Egarch, NoForecast, fit_egarch
from compute.time import TRADING_DAYS
from pipeline.market.snapshot import Snapshot

FEWEST_BETA_MOVES = 21


class Estimator:
    """Vols are per year of variance time. `tenor` names the smiles that beta is fitted to."""

    def __init__(self, tenor: str) -> None:
        self._tenor = tenor
        self._models: dict[dt.date, Egarch | NoForecast] = {}

    def sample_vol(self, day: Snapshot, calendar_days: int, lag: int) -> float | None:
        """None unless more than half of the returns are known."""
        returns = day.past.daily_returns(calendar_days, lag)
        known = returns[np.isfinite(returns)]
        if 2 * len(known) <= len(returns) or len(known) < 2:
            return None
        return float(known.std(ddof=1)) * math.sqrt(TRADING_DAYS)

    def model(self, day: Snapshot) -> Egarch | NoForecast:
        """EGARCH, refitted to the weeks that have ended; or why there is none."""
        if day.date not in self._models:
            returns = day.past.weekly_returns()
            try:
                if not np.isfinite(returns[-1]):
                    raise NoForecast("the last week's return is missing")
                self._models[day.date] = fit_egarch(returns[np.isfinite(returns)])
            except NoForecast as reason:
                self._models[day.date] = reason
        return self._models[day.date]

    def beta(self, day: Snapshot) -> float | None:
        """The single-factor beta of the last year's moves; None if they do not determine it."""
        moves = day.past.moves(self._tenor)[-TRADING_DAYS:]
        try:
            return fit_single_factor(moves).beta if len(moves) >= FEWEST_BETA_MOVES else None
        except ValueError:
            return None
