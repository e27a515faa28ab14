"""The costly columns of `break_even`, computed on the workers and kept as a shard for each year."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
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
_MOST_NEW_DAYS = 5  # by which a stored chunk is extended; after a longer pause its year is redone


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

    @property
    def rows(self) -> int:
        return len(self.moves) + 1 - self.days

    def first(self, rows: int) -> Chunk:
        return replace(self, moves=self.moves[: rows + self.days - 1])

    def after(self, rows: int) -> Chunk:
        return replace(self, moves=self.moves[rows:])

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
    """For each window, one row per day on which it is full. Only the rows not yet stored are computed."""
    shards = context.store.shards
    plans = [{chunk.key: chunk for chunk in _chunks(window, context.settings)} for window in windows]
    pasts = [_stored(shards, _past_key(plan)) if len(plan) > 2 else None for plan in plans]
    years = [
        plan if past is None else dict(list(plan.items())[-1:])
        for plan, past in zip(plans, pasts, strict=True)
    ]
    figures = _of_years(context, underlying, years)
    # The whole sample is always full, and lends its columns to the windows that never are.
    no_rows = [rows.slice(0, 0) for rows in figures.values()][:1]
    tables = []
    for plan, past, own in zip(plans, pasts, years, strict=True):
        parts = [figures[key] for key in own]
        if past is None and len(plan) > 2:
            shards.put(_FOLDER, _past_key(plan), parquet.encode(pa.concat_tables(parts[:-1])))
        tables.append(pa.concat_tables([*no_rows, *([] if past is None else [past]), *parts]))
    return tables


def _past_key(plan: Mapping[str, Chunk]) -> str:
    """All years but the last are also kept in one piece, since on S3 each shard is a request."""
    return fingerprint(list(plan)[:-1])


def _of_years(context: Context, underlying: str, plans: Sequence[Mapping[str, Chunk]]) -> dict[str, pa.Table]:
    shards, chunks = context.store.shards, {key: chunk for plan in plans for key, chunk in plan.items()}
    figures = {key: rows for key in chunks if (rows := _stored(shards, key)) is not None}
    newest = {key for plan in plans for key in list(plan)[-1:]}
    missing = {
        key: (chunk, _beginning(shards, chunk) if key in newest else None)
        for key, chunk in chunks.items()
        if key not in figures
    }
    computed = context.fanout.map(f"{underlying} break_even", partial(_keep, shards), list(missing.values()))
    return figures | dict(zip(missing, computed, strict=True))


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


def _beginning(shards: Shards, chunk: Chunk) -> pa.Table | None:
    """Its rows as a recent night left them."""
    earlier = (chunk.first(chunk.rows - new) for new in range(1, min(chunk.rows, _MOST_NEW_DAYS + 1)))
    return next((rows for each in earlier if (rows := _stored(shards, each.key)) is not None), None)


def _keep(shards: Shards, work: tuple[Chunk, pa.Table | None]) -> pa.Table:
    chunk, known = work
    rows = chunk.figures() if known is None else pa.concat_tables([known, chunk.after(len(known)).figures()])
    shards.put(_FOLDER, chunk.key, parquet.encode(rows))
    return rows
