"""The costly columns of `break_even`, computed a year at a time on the workers and kept as shards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from compute.breakeven.history import estimate, intervals
from compute.breakeven.moves import DailyMoves
from compute.breakeven.repriced import repriced_convexity, repriced_skew
from pipeline.runtime.context import Context
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store import parquet
from pipeline.store.files import StorageError
from pipeline.store.shards import Shards
from pipeline.studies.break_even.windows import Window

METHOD_VERSION = 1
_FOLDER = "break_even"


@dataclass(frozen=True)
class Chunk:
    """All that decides the figures for each run of `days` among `moves`."""

    moves: DailyMoves
    days: int
    maturity: float
    wing: float
    seed: int
    confidence: float

    @property
    def key(self) -> str:
        return fingerprint(METHOD_VERSION, self)

    def figures(self) -> pa.Table:
        moves, days = self.moves, self.days
        estimates = estimate(moves, days)
        columns = {name: getattr(estimates, name) for name in ("beta", "alpha", "r_squared")}
        columns |= {name: mean for name, mean in asdict(estimates.pooled).items() if name.startswith("sigma")}
        for side, smile in (("implied", estimates.implied), ("break_even", estimates.break_even)):
            columns |= {f"{side}_vol": smile.atm_vol, f"{side}_skew": smile.skew}
            columns[f"{side}_convexity"] = smile.convexity
        for name, bounds in asdict(intervals(moves, days, self.seed, self.confidence)).items():
            stem = name if name == "beta" else f"break_even_{name}"
            columns |= {f"{stem}_low": bounds["low"], f"{stem}_high": bounds["high"]}
        columns["repriced_skew"] = repriced_skew(moves, days, self.maturity, self.wing)
        columns["repriced_convexity"] = repriced_convexity(moves, days, self.maturity, self.wing)
        return pa.table(columns)


def window_figures(context: Context, underlying: str, windows: Sequence[Window]) -> list[pa.Table]:
    """For each window, one row per day on which it is full. Only the chunks not yet stored are computed."""
    shards = context.store.shards
    plans = [{chunk.key: chunk for chunk in _chunks(window, context.settings)} for window in windows]
    chunks = {key: chunk for plan in plans for key, chunk in plan.items()}
    figures = {key: rows for key in chunks if (rows := _stored(shards, key)) is not None}
    missing = {key: chunk for key, chunk in chunks.items() if key not in figures}
    computed = context.fanout.map(f"{underlying} break_even", partial(_keep, shards), list(missing.values()))
    figures.update(zip(missing, computed, strict=True))
    # The whole sample is always full, and lends its columns to the windows that never are.
    no_rows = [rows.slice(0, 0) for rows in figures.values()][:1]
    return [pa.concat_tables([figures[key] for key in plan] or no_rows) for plan in plans]


def _chunks(window: Window, settings: Settings) -> Iterator[Chunk]:
    """The windows that end in each calendar year, so that a new day changes only the last chunk."""
    ends = np.arange(window.days - 1, len(window.moves))
    years = window.moves.date[ends].astype("datetime64[Y]")
    for year in np.unique(years):
        first, last = ends[years == year][[0, -1]]
        yield Chunk(
            window.moves[first + 1 - window.days : last + 1],
            window.days,
            window.maturity,
            settings.smiles.wing,
            settings.seed,
            settings.break_even.confidence,
        )


def _stored(shards: Shards, key: str) -> pa.Table | None:
    """The shard's rows. A damaged one is only lost work, so it counts as missing."""
    content = shards.get(_FOLDER, key)
    try:
        return parquet.decode(content, key) if content else None
    except StorageError:
        return None


def _keep(shards: Shards, chunk: Chunk) -> pa.Table:
    rows = chunk.figures()
    shards.put(_FOLDER, chunk.key, parquet.encode(rows))
    return rows
