"""The `break_even` table: each window's figures, the spread of implied over them, and the verdict."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from compute.arrays import Floats
from compute.breakeven import bootstrap, single_factor
from pipeline.market.series import floats
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.tables import BREAK_EVEN
from pipeline.studies.break_even.windows import Window
from pipeline.tables.quality import Finding

# The sign of implied less break-even when the structure is dear. A skew is dear when it is too negative.
_RICH_SIGN = {"vol": 1, "skew": -1, "convexity": 1}
_MIN_RANKED = 21


def break_even_rows(underlying: str, window: Window, figures: pa.Table) -> Part:
    """`figures` has a row for each day on which the window is full."""
    columns = {name: window.padded(floats(figures, name)) for name in figures.schema.names}
    for measure in _RICH_SIGN:
        columns |= _spread_columns(columns, measure)
    rows = BREAK_EVEN.build(window.key_columns(underlying) | columns)
    return Part({BREAK_EVEN: rows}, list(_findings(window, columns)))


def _spread_columns(columns: Mapping[str, Floats], measure: str) -> dict[str, Any]:
    """The implied side is observed, so the spread's interval is the break-even's, seen from the implied."""
    spread, low, high = (
        columns[f"implied_{measure}"] - columns[f"break_even_{measure}{end}"] for end in ("", "_high", "_low")
    )
    side = _RICH_SIGN[measure] * ((low > 0).astype(int) - (high < 0))
    verdict = np.array(["cheap", "undecided", "rich"], dtype=object)[side + 1]
    verdict[np.isnan(low)] = None
    return {
        f"{measure}_spread": spread,
        f"{measure}_spread_low": low,
        f"{measure}_spread_high": high,
        f"{measure}_spread_percentile": 100 * pd.Series(spread).expanding(_MIN_RANKED).rank(pct=True),
        f"{measure}_verdict": verdict,
    }


def _findings(window: Window, columns: Mapping[str, Floats]) -> Iterator[Finding]:
    yield from window.explain_filling()
    for name in ("repriced_skew", "repriced_convexity"):
        yield from window.explain_nulls(columns, name, "no_root", "no shift of the smile breaks even")
    reason = f"it needs {single_factor.MIN_DAYS} daily moves, a skew and a spot that moves"
    yield from window.explain_nulls(columns, "beta", "no_beta", reason)
    reason = f"an interval and a verdict need {bootstrap.MIN_DAYS} daily moves that differ"
    for measure in _RICH_SIGN:
        if found := list(window.explain_nulls(columns, f"break_even_{measure}_low", "no_interval", reason)):
            yield from found
            break
