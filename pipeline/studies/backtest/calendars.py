"""What a calendar's trade says about the forward vol that it bought."""

import math
from typing import Any

from compute.instruments.calendars import roll_down
from compute.instruments.swaps import Swap
from compute.time import CalendarTime
from pipeline.specs.sizing import term_pair
from pipeline.studies.backtest.life import Life


def calendar_columns(life: Life, realised_vol: float, finished: bool) -> dict[str, Any]:
    """`realised_vol` is ACT/365. The break-even holds only for a trade that was closed at its near expiry."""
    if not life.contract.is_calendar:
        return {}
    market, (near, far) = life.markets[0], life.position.legs
    pair = term_pair(life.position, float(life.marks.forward[0, 1]))

    def vol(years: float) -> float:
        if isinstance(far.instrument, Swap):
            return far.instrument.fair_vol(market, CalendarTime(years))
        return float(market.surface.implied_vol(years, math.log(pair.moneyness)))

    held = life.days[0].time_to(life.contract.end).years
    columns = {"forward_vol": pair.forward_vol, "roll_down": roll_down(vol, pair.near, pair.far, held)}
    if finished and life.marks.source[-1, 0] == "payoff":
        units = life.marks.forward[0] * life.marks.discount[0]
        weight = -near.quantity * units[0] / (far.quantity * units[1])
        level = (
            pair.forward_vol if isinstance(far.instrument, Swap) else pair.break_even(weight, realised_vol)
        )
        columns |= {"exit_vol": life.marks.vol[-1, 1], "break_even_exit_vol": level}
    return columns
