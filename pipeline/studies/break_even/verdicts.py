"""The `break_even` table: each window's figures by Sepp's formulas, and its traded ones with their verdicts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from compute.arrays import Floats
from compute.breakeven import bootstrap, single_factor
from pipeline.market.series import floats
from pipeline.report.vocabulary import MEASURES
from pipeline.settings import Settings
from pipeline.studies.break_even.findings import Part
from pipeline.studies.break_even.ranking import unranked
from pipeline.studies.break_even.tables import BREAK_EVEN
from pipeline.studies.break_even.traded.evidence import TradedEvidence
from pipeline.studies.break_even.traded.judgement import judge, verdict_basis
from pipeline.studies.break_even.traded.tables import RANKING, TRACK_RECORD
from pipeline.studies.break_even.traded.track_record import track_record
from pipeline.studies.break_even.windows import Window
from pipeline.tables.quality import Finding

_MIN_RANKED = 21


def break_even_rows(
    underlying: str,
    window: Window,
    figures: pa.Table,
    evidence: Sequence[TradedEvidence],
    settings: Settings,
    leads: bool,
) -> Part:
    """`figures` has Sepp's, in a row for each day on which the window is full. The one that `leads` is ranked."""
    confidence = settings.break_even.confidence
    columns: dict[str, Any] = {name: window.padded(floats(figures, name)) for name in figures.schema.names}
    for measure in MEASURES:
        columns |= _spread_columns(columns, measure.name)
    judgements = [judge(each, window, columns, settings.break_even) for each in evidence]
    for judgement in judgements:
        columns |= judgement.columns
    rows = BREAK_EVEN.build(
        window.key_columns(underlying) | columns | {"verdict_basis": verdict_basis(judgements)}
    )
    record = track_record(underlying, window, judgements, confidence)
    ranked = (
        unranked(window, rows, judgements, settings.smiles.wing, confidence) if leads else RANKING.empty()
    )
    return Part({BREAK_EVEN: rows, TRACK_RECORD: record, RANKING: ranked}, list(_findings(window, columns)))


def _spread_columns(columns: Mapping[str, Floats], measure: str) -> dict[str, Any]:
    """The implied side is observed, so the spread's interval is the break-even's, seen from the implied."""
    spread, low, high = (
        columns[f"implied_{measure}"] - columns[f"break_even_{measure}{end}"] for end in ("", "_high", "_low")
    )
    return {
        f"{measure}_spread": spread,
        f"{measure}_spread_low": low,
        f"{measure}_spread_high": high,
        f"{measure}_spread_percentile": 100 * pd.Series(spread).expanding(_MIN_RANKED).rank(pct=True),
    }


def _findings(window: Window, columns: Mapping[str, Floats]) -> Iterator[Finding]:
    yield from window.explain_filling()
    for name in ("repriced_skew", "repriced_convexity"):
        yield from window.explain_nulls(columns, name, "no_root", "no shift of the smile breaks even")
    reason = f"it needs {single_factor.MIN_DAYS} daily moves, a skew and a spot that moves"
    yield from window.explain_nulls(columns, "beta", "no_beta", reason)
    reason = f"an interval needs {bootstrap.MIN_DAYS} daily moves that differ"
    for measure in MEASURES:
        if found := list(
            window.explain_nulls(columns, f"break_even_{measure.name}_low", "no_interval", reason)
        ):
            yield from found
            break
