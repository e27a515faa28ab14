"""The hedge rules of a backtest. A rule is one function, and one line of `_RULES`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats
from compute.strategies.egarch import NoForecast, weeks_in
from pipeline.studies.backtest.marks import Marks
from pipeline.studies.backtest.past import Past
from pipeline.studies.backtest.spec import Hedge


@dataclass(frozen=True)
class Deltas:
    """By day and leg. `fell_back` marks the days on which the rule lacked an input."""

    deltas: Floats
    vols: Floats
    fell_back: Flags


def hedge_deltas(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    return _RULES[hedge.rule](hedge, marks, past)


def _unhedged(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    return Deltas(
        np.zeros_like(marks.vols), np.full_like(marks.vols, np.nan), np.zeros(len(marks.dates), bool)
    )


def _implied(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    return _along_smile(marks, np.zeros_like(marks.vols))


def _trailing(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    return _at_vol(
        marks, np.array([past.trailing_vol(date, hedge.calendar_days, hedge.lag) for date in marks.dates])
    )


def _forecast(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    """The vol forecast at entry for the whole life, kept throughout."""
    model = past.forecast(marks.dates[0])
    vol = np.nan if isinstance(model, NoForecast) else model.average_vol(weeks_in(marks.entry_maturity))
    return _at_vol(marks, np.full(len(marks.dates), vol))


def _smile(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    """The smile moves with the index: Sepp (5.9) with lambda 0 and q 1."""
    return _along_smile(marks, -marks.slopes)


def _min_variance(hedge: Hedge, marks: Marks, past: Past) -> Deltas:
    """Sepp (5.9) with lambda = beta and q 0."""
    betas = np.array([past.beta(date) if hedge.beta is None else hedge.beta for date in marks.dates])
    return _along_smile(marks, (betas[:, None] - 1) * marks.atm_skews)


def _at_vol(marks: Marks, daily_vols: Floats) -> Deltas:
    """Black's delta at each day's vol, or at the implied vol where that is missing or zero."""
    known = daily_vols > 0
    vols = np.where(known[:, None], daily_vols[:, None], marks.vols)
    return Deltas(marks.options.delta(vols), vols, ~known)


def _along_smile(marks: Marks, vol_per_return: Floats) -> Deltas:
    """The smile delta, or Black's at the implied vol where the vol's response is missing."""
    known = np.isfinite(vol_per_return)
    deltas = marks.options.smile_delta(marks.vols, np.where(known, vol_per_return, 0.0))
    return Deltas(deltas, marks.vols, np.any(~known | marks.borrowed_vols, axis=1))


_RULES: dict[str, Callable[[Hedge, Marks, Past], Deltas]] = {
    "none": _unhedged,
    "implied": _implied,
    "trailing": _trailing,
    "forecast": _forecast,
    "smile": _smile,
    "min_variance": _min_variance,
}
