"""The `smile_dynamics` table."""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.realized import stickiness, term
from pipeline.breakeven.findings import Part
from pipeline.breakeven.windows import Window
from pipeline.tables.history import SMILE_DYNAMICS
from pipeline.tables.quality import Finding
from pipeline.tenors import tenor_years

_EXPONENTS = {"vol_move_exponent": term.vol_move_exponent, "skew_decay_exponent": term.skew_decay_exponent}


def dynamics_rows(underlying: str, window: Window, tenors: Mapping[str, DailyMoves], wing: float) -> Part:
    """`tenors` has the moves of every tenor, shortest first, for the figures that compare them."""
    columns = _own_columns(window, wing) | _exponents(window, tenors)
    columns["local_vol_stickiness_ratio"] = stickiness.local_vol_stickiness_ratio(
        window.maturity, columns["skew_decay_exponent"]
    )
    regime = {"regime": stickiness.regime(columns["realised_skew"])}
    rows = SMILE_DYNAMICS.build(window.key_columns(underlying) | columns | regime)
    return Part({SMILE_DYNAMICS: rows}, list(_findings(window, columns)))


def _own_columns(window: Window, wing: float) -> dict[str, Floats]:
    moves, days = window.moves, window.days
    skew, ratio = stickiness.realised_skew(moves, days), stickiness.stickiness_ratio(moves, days)
    columns = {
        "realised_skew": skew.value,
        "realised_skew_std_error": skew.std_error,
        "stickiness_ratio": ratio.value,
        "stickiness_ratio_std_error": ratio.std_error,
        "put_skew_theta": stickiness.skew_theta(moves, days, 1 - wing),
        "call_skew_theta": stickiness.skew_theta(moves, days, 1 + wing),
    }
    return {name: window.padded(values) for name, values in columns.items()}


def _exponents(window: Window, tenors: Mapping[str, DailyMoves]) -> dict[str, Floats]:
    """Over a window of the days that every tenor has, ending on the row's date."""
    columns = {name: np.full(len(window.date), np.nan) for name in _EXPONENTS}
    common = reduce(np.intersect1d, (moves.date for moves in tenors.values()))
    days = window.length or len(common)
    if len(common) >= days > 0:
        shared = [moves[np.isin(moves.date, common)] for moves in tenors.values()]
        rows = np.searchsorted(window.date, common[days - 1 :])
        for name, exponent in _EXPONENTS.items():
            columns[name][rows] = exponent(shared, [tenor_years(tenor) for tenor in tenors], days)
    return columns


def _findings(window: Window, columns: Mapping[str, Floats]) -> Iterator[Finding]:
    reason = f"it needs {stickiness.MIN_DAYS} daily moves, a skew and a spot that moves"
    yield from window.explain_nulls(columns, "stickiness_ratio", "no_stickiness", reason)
    reason = "it needs as many days with a smile at every tenor, and two tenors that agree in sign"
    for name in _EXPONENTS:
        yield from window.explain_nulls(columns, name, "no_exponent", reason)
