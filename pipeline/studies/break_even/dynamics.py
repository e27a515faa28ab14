"""The `smile_dynamics` table."""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from compute.arrays import Floats
from compute.realised import stickiness, term
from compute.time import tenor_years
from compute.windows import window_means
from pipeline.market.series import SmileSeries
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.tables import SMILE_DYNAMICS
from pipeline.studies.break_even.windows import Window
from pipeline.tables.quality import Finding

_EXPONENTS = {"vol_move_exponent": term.vol_move_exponent, "skew_decay_exponent": term.skew_decay_exponent}


def dynamics_rows(underlying: str, window: Window, smiles: Mapping[str, SmileSeries], wing: float) -> Part:
    """`smiles` has every tenor, shortest first, for the figures that compare them."""
    columns = _own_columns(window, smiles[window.tenor], wing) | _exponents(window, smiles)
    columns["power_law_ssr"] = stickiness.power_law_ssr(window.maturity, columns["skew_decay_exponent"])
    regime = {"regime": stickiness.regime(columns["realised_skew"])}
    rows = SMILE_DYNAMICS.build(window.key_columns(underlying) | columns | regime)
    return Part({SMILE_DYNAMICS: rows}, list(_findings(window, columns)))


def _own_columns(window: Window, series: SmileSeries, wing: float) -> dict[str, Floats]:
    moves, days = window.moves, window.days
    skew, ratio = stickiness.realised_skew(moves, days), stickiness.realised_ssr(moves, days)
    columns = {
        "realised_skew": skew.value,
        "realised_skew_std_error": skew.std_error,
        "realised_ssr": ratio.value,
        "realised_ssr_std_error": ratio.std_error,
        "local_vol_ssr": _mean_if_mostly_known(series.local_vol_ssr[:-1][series.ordinary_moves], days),
        "put_skew_theta": stickiness.skew_theta(moves, days, 1 - wing),
        "call_skew_theta": stickiness.skew_theta(moves, days, 1 + wing),
    }
    return {name: window.padded(values) for name, values in columns.items()}


def _mean_if_mostly_known(values: Floats, days: int) -> Floats:
    known = window_means(np.isfinite(values).astype(float), days)
    return window_means(np.nan_to_num(values), days) / np.where(known >= 0.5, known, np.nan)


def _exponents(window: Window, smiles: Mapping[str, SmileSeries]) -> dict[str, Floats]:
    """Over a window of the days that every tenor has, ending on the row's date."""
    columns = {name: np.full(len(window.date), np.nan) for name in _EXPONENTS}
    tenors = [series.moves for series in smiles.values()]
    common = reduce(np.intersect1d, (moves.date for moves in tenors))
    days = window.length or len(common)
    if len(common) >= days > 0:
        shared = [moves[np.isin(moves.date, common)] for moves in tenors]
        rows = np.searchsorted(window.date, common[days - 1 :])
        for name, exponent in _EXPONENTS.items():
            columns[name][rows] = exponent(shared, [tenor_years(tenor) for tenor in smiles], days)
    return columns


def _findings(window: Window, columns: Mapping[str, Floats]) -> Iterator[Finding]:
    reason = f"it needs {stickiness.MIN_DAYS} daily moves, a skew and a spot that moves"
    yield from window.explain_nulls(columns, "realised_ssr", "no_ssr", reason)
    reason = "it needs as many days with a smile at every tenor, and two tenors that agree in sign"
    for name in _EXPONENTS:
        yield from window.explain_nulls(columns, name, "no_exponent", reason)
