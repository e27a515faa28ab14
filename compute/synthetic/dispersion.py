"""Dispersion on a generated basket at its exact prices, with no quote or fit in between."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np

from compute.arrays import Floats, Ints
from compute.dispersion.trade import Dispersion
from compute.instruments.structures import SMILE_TRADES
from compute.surface.coverage import STRIKE_MARGIN
from compute.synthetic.course import Course
from compute.time import DAY
from compute.traded import gaps
from compute.traded.gaps import ImpliedGaps
from compute.traded.interval import TradedDays
from compute.traded.overnight import ExpirySmile, Overnight

_STRADDLE = SMILE_TRADES.index("straddle")
_LISTED = np.array([5.0, 3.0])  # standard deviations down and up, as in the synthetic chains
_STEP = 0.01  # of log-moneyness, for the smile's slope


def exact_dispersion(weights: Floats, courses: Sequence[Course], tenor: float) -> Dispersion:
    """`courses` are the index's and then the members'. Each straddle is closed with `tenor` years to run."""
    index, *members = (_Straddles(course, tenor) for course in courses)
    return Dispersion.of(
        weights[:, None],
        np.array([each.vol for each in members]),
        index.vol,
        [each.days() for each in members],
        index.with_gaps(),
    )


class _Straddles:
    def __init__(self, course: Course, tenor: float) -> None:
        self.course, self.nights = course, np.diff(course.timetable.closes)
        self.entries, self.maturity = np.arange(len(self.nights)), tenor + self.nights
        carried = course.curve.growth(tenor) / course.curve.growth(self.maturity)
        growth = carried * course.spot[1:] / course.spot[:-1]
        opening = self._smile(self.entries, self.maturity, np.zeros(len(growth)), slope=True)
        closing = self._smile(self.entries + 1, np.full(len(growth), tenor), -np.log(growth), slope=False)
        self.vol = opening.vols(np.zeros((len(growth), 1)))[:, 0]
        self.trade = Overnight(opening, closing, growth, self.vol * np.sqrt(self.maturity))

    def days(self) -> TradedDays:
        unknown = {each.name: np.full(len(self.vol), np.nan) for each in fields(TradedDays)}
        known = {name: getattr(self.trade, name)[:, _STRADDLE] for name in ("pnl", "leg_vega")}
        return TradedDays(**unknown | known | {"forward_return": np.asarray(self.trade.growth) - 1})

    def with_gaps(self) -> TradedDays:
        """As if an expiry a few days off were always listed."""
        course, closes = self.course, self.course.timetable.closes
        clock = course.timetable.clock
        short = clock.to_calendar_years(clock.to_variance_years(closes[:-1]) + gaps.BEST) - closes[:-1]
        deviation = course.implied_vols(self.entries, short, np.zeros((len(short), 1))) * np.sqrt(
            short[:, None]
        )
        values, years = partial(course.time_values, self.entries, short), np.full(len(short), gaps.BEST)
        priced = ImpliedGaps.read(values, years, deviation[:, 0], deviation * (_LISTED + STRIKE_MARGIN))
        whole_smile = ExpirySmile(self.maturity, partial(course.implied_vols, self.entries, self.maturity))
        mean, variance = priced.moments(replace(self.trade, opening=whole_smile), np.full(len(short), DAY))
        return replace(self.days(), gap_mean=mean[:, _STRADDLE], gap_variance=variance[:, _STRADDLE])

    def _smile(self, days: Ints, maturity: Floats, strike: Floats, slope: bool) -> ExpirySmile:
        """Exact at the straddle's strike, which is all that its P&L asks of it, and far quicker to price."""
        x = strike[:, None] + _STEP * np.arange(1 + slope)
        vols = self.course.implied_vols(days, maturity, x)
        return ExpirySmile(
            maturity, lambda at: vols[:, :1] + (vols[:, -1:] - vols[:, :1]) / _STEP * (at - x[:, :1])
        )
