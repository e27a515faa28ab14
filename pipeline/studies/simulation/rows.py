"""From summaries to the rows of the result tables."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from compute.arrays import Floats, Ints
from compute.simulation.break_even import SimulatedSmile
from compute.simulation.moments import Moments
from compute.simulation.sketch import Distribution
from compute.simulation.summary import Summary
from pipeline.studies.simulation.tables import CONFIDENCES, FIGURES, PERCENTILES, PNL_HISTOGRAM
from pipeline.tables.schema import Table

BINS = 60

NO_WINGS = {
    "method": "held",
    "precision": None,
    "note": "The market has no vols at the two outer strikes to compare with.",
}
_UNDETERMINED = "Too few paths end near a strike to tell its vol. Use more paths, or a smaller smiles.wing."

_LEVELS = np.array(PERCENTILES) / 100


@dataclass(frozen=True, eq=False)
class Histogram:
    columns: Mapping[str, Any]
    edges: Floats
    counts: Ints


def statistics(summary: Summary, position: int, distribution: Distribution) -> dict[str, Any]:
    paths, sketch, parts = summary.moments.count, summary.sketches[position], summary.per_path(position)
    losing = sketch.losses / paths
    row = {
        **_shape(summary, position),
        "min": sketch.lowest,
        "max": sketch.highest,
        "loss_frequency": losing,
        "loss_frequency_std_error": math.sqrt(losing * (1 - losing) / paths),
        "mean_option": parts.option,
        "mean_hedge": parts.hedge,
        "mean_financing": parts.financing,
        "mean_cost": parts.cost,
        "mean_trades": parts.trades,
        "mean_limited_steps": parts.floored,
    }
    for percentile, quantile in zip(PERCENTILES, distribution.quantiles(_LEVELS).tolist(), strict=True):
        row[f"quantile_{percentile:02d}"] = quantile
    for confidence in CONFIDENCES:
        tail = distribution.lower_tail((100 - confidence) / 100)
        row[f"var_{confidence}"] = -tail.quantile
        row[f"var_{confidence}_std_error"] = tail.quantile_error
        row[f"expected_shortfall_{confidence}"] = -tail.mean
        row[f"expected_shortfall_{confidence}_std_error"] = tail.mean_error
    return row


def controlled(moments: Moments) -> dict[str, float]:
    error = math.sqrt(moments.covariance[0, 0] / moments.count)
    return {"controlled_mean": float(moments.mean[0]), "controlled_std_error": error}


def break_even(method: str, estimate: SimulatedSmile, summary: Summary) -> dict[str, Any]:
    row: dict[str, Any] = {"method": method, "paths": summary.moments.count}
    for index, figure in enumerate(FIGURES):
        row[f"implied_{figure}"] = float(estimate.implied[index])
        row[f"break_even_{figure}"] = float(estimate.value[index])
        row[f"break_even_{figure}_std_error"] = float(estimate.std_error[index])
    missing = np.isnan(estimate.value) & ~np.isnan(estimate.implied)
    return row | {
        "mean_limited_steps": summary.per_path(0).floored,
        "note": _UNDETERMINED if missing.any() else None,
    }


def table(declared: Table, records: Sequence[Mapping[str, Any]]) -> pa.Table:
    """A key that does not shape a scenario is null in its row."""
    columns = {column.name: [record.get(column.name) for record in records] for column in declared.columns}
    for name in columns.keys() & {"world_schedule", "position_legs"}:
        columns[name] = [_as_json(parts) if parts else None for parts in columns[name]]
    return declared.build(columns)


def histogram_table(histograms: Sequence[Histogram]) -> dict[Table, pa.Table]:
    if not histograms:
        return {PNL_HISTOGRAM: PNL_HISTOGRAM.empty()}
    owner = np.repeat(np.arange(len(histograms)), [len(each.counts) for each in histograms])
    shared = ("scenario", "underlying", "date", "tenor")
    columns = {name: pa.array([each.columns[name] for each in histograms]).take(owner) for name in shared}
    columns |= {
        "bin": np.arange(len(owner)) - np.searchsorted(owner, owner),
        "left_edge": np.concatenate([each.edges[:-1] for each in histograms]),
        "right_edge": np.concatenate([each.edges[1:] for each in histograms]),
        "count": np.concatenate([each.counts for each in histograms]),
    }
    return {PNL_HISTOGRAM: PNL_HISTOGRAM.build(columns)}


def _shape(summary: Summary, position: int) -> dict[str, Any]:
    moments, paths = summary.moments, summary.moments.count
    variance = float(moments.products[position, position]) / paths
    std = math.sqrt(variance * paths / (paths - 1))
    row = {
        "paths": paths,
        "mean": float(moments.mean[position]),
        "std": std,
        "std_error": std / math.sqrt(paths),
    }
    sketch = summary.sketches[position]
    if sketch.lowest == sketch.highest or not (variance**2):  # a sure P&L has no shape
        return row | {"std_std_error": 0.0}
    kurtosis = float(moments.fourths[position]) / paths / variance**2
    return row | {
        "std_std_error": std * math.sqrt(max(kurtosis - 1, 0.0) / (4 * paths)),
        "skewness": float(moments.cubes[position]) / paths / variance**1.5,
        "excess_kurtosis": kurtosis - 3,
    }


def _as_json(parts: Sequence[Any]) -> str:
    return json.dumps([part.model_dump(exclude_none=True) for part in parts])
