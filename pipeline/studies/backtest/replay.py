"""History as a block of one path, so that the simulator's own hedger can trade it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.hedging.exposure import Strike
from compute.hedging.scene import Scene, StrikeVols
from compute.hedging.timeline import Date, Timeline
from compute.instruments.position import Share
from compute.strategies.egarch import NoForecast, weeks_in
from compute.surface.surface import Surface
from compute.time import CalendarTime
from pipeline.studies.backtest.estimates import Estimator
from pipeline.studies.backtest.life import Life


@dataclass(frozen=True, eq=False, kw_only=True)
class _Observed(Timeline):
    """Financing is fixed at the entry, but each day has forwards of its own.

    By maturity, `quoted` has each day's forward over its spot, and its discount factor.
    """

    quoted: dict[CalendarTime, tuple[Floats, Floats]]
    exercised: Mapping[int, int]

    def held_until(self, leg: int) -> int:
        return self.exercised.get(leg, self.steps + 1)

    def forward_terms(self, dates: Sequence[Date], maturity: CalendarTime) -> tuple[Floats, Floats]:
        growth, discount = (each[: len(dates)] for each in self.quoted[maturity])
        on_forward = self.spot * np.exp([date.log_forward for date in dates])
        return on_forward * growth, discount * growth * [date.parcels_per_share for date in dates]


class Replay(Scene):
    def __init__(self, life: Life, estimator: Estimator) -> None:
        marks, position = life.marks, life.position
        legs = enumerate(leg.instrument for leg in position.legs)
        self._leg_of = {held.maturity: leg for leg, held in legs if not isinstance(held, Share)}
        self._maturity_of = [getattr(leg.instrument, "maturity", None) for leg in position.legs]
        quoted = {
            each: (marks.forward[:, leg] / life.spot, marks.discount[:, leg])
            for each, leg in self._leg_of.items()
        }
        terms = float(life.spot[0]), life.contract.curve, position.maturity, life.elapsed, life.days[0].clock
        super().__init__(_Observed(*terms, quoted=quoted, exercised=life.exercised), count=1)
        self._life, self._estimator = life, estimator

    def move_to(self, date: Date) -> None:
        self.log_spot[0] = math.log(self._life.spot[date.index] / self.timeline.spot) - date.log_forward
        self.spot[0] = math.exp(self.log_spot[0])

    def pace(self, date: Date, leg: int) -> float:
        """What turns an ACT/365 vol of that leg's remaining life into one of variance time."""
        maturity = self._maturity_of[leg] or self.timeline.maturity
        return math.sqrt(
            (maturity - date.elapsed).years / (self.timeline.variance_time(maturity) - date.time).years
        )

    @property
    def entry_atm_vol(self) -> float:
        return float(self.current_vol(self.timeline.dates[0])[0])

    @property
    def entry_surface(self) -> Surface:
        return self._life.markets[0].surface

    def current_vol(self, date: Date) -> Floats:
        leg = self._leg_of[self.timeline.maturity]
        return np.full(1, self._life.marks.atm_vol[date.index, leg] * self.pace(date, leg))

    def strike_vols(self, date: Date, strike: Strike) -> StrikeVols:
        marks, pace = self._life.marks, self.pace(date, strike.leg)
        vol, slope, skew = (
            each[date.index, strike.leg] * pace for each in (marks.vol, marks.slope, marks.atm_skew)
        )
        return StrikeVols(np.full(1, vol), np.full(1, slope), float(skew))

    def smile_vols(self, date: Date, maturity: CalendarTime, log_moneyness: Floats) -> Floats:
        vols = self._life.markets[date.index].surface.implied_vol(
            (maturity - date.elapsed).years, log_moneyness
        )
        return vols * self.pace(date, self._leg_of[maturity])

    def sample_vol(self, date: Date, calendar_days: int, lag: int) -> float | None:
        vol = self._estimator.sample_vol(self._life.days[date.index], calendar_days, lag)
        return vol and self.timeline.as_implied(vol)

    def forecast_vol(self, final_week: bool = False) -> float | None:
        entry = self._life.days[0]
        if isinstance(model := self._estimator.model(entry), NoForecast):
            return None
        forecast = model.final_week_vol if final_week else model.average_vol
        return self.timeline.as_implied(forecast(weeks_in(entry.clock.variance_time(self.timeline.maturity))))

    def beta(self, date: Date) -> float | None:
        return self._estimator.beta(self._life.days[date.index])
