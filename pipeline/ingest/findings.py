"""What `quality` says of ingested days."""

import datetime as dt
from collections.abc import Collection, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.conventions.markets import Market
from pipeline.ingest.kinds.kind import InputKind
from pipeline.ingest.reasons import Reason
from pipeline.store.history import History
from pipeline.tables.quality import QUALITY, Finding, quality_rows

STAGE = "ingest"

_CHAIN_CODES = ("empty_quotes", "mixed_snapshots")
_SAME_SNAPSHOT_HOURS = 0.25
_SAME_SNAPSHOT_MOVE = 0.0005


def reject_findings(rejects: pa.Table) -> Iterator[Finding]:
    for group in (
        rejects.group_by(["date", "reason"], use_threads=False).aggregate([("rows", "sum")]).to_pylist()
    ):
        detail = f"Rows were set aside because they {Reason[group['reason']].value}."
        yield Finding(group["date"], group["reason"], group["rows_sum"], detail)


def chain_findings(quotes: pa.Table) -> Iterator[Finding]:
    days = pa.table(
        {
            "date": quotes["date"],
            "empty": pc.fill_null(pc.equal(quotes["ask"], 0), False),
            "hour": pc.fill_null(quotes["quote_hour"], 24.0),
            "spot": quotes["spot"],
        }
    ).group_by("date", use_threads=False)
    for day in days.aggregate(
        [("empty", "sum"), ("empty", "count"), ("hour", "min_max"), ("spot", "min_max")]
    ).to_pylist():
        count, empty, hour, spot = (
            day["empty_count"],
            day["empty_sum"],
            day["hour_min_max"],
            day["spot_min_max"],
        )
        if 2 * empty > count:
            detail = f"{empty / count:.0%} of the quotes are empty, with no bid or ask."
            yield Finding(day["date"], "empty_quotes", empty, detail)
        moved = spot["min"] is not None and spot["max"] / spot["min"] - 1 > _SAME_SNAPSHOT_MOVE
        if moved or hour["max"] - hour["min"] > _SAME_SNAPSHOT_HOURS:
            levels = f", with the spot between {spot['min']:g} and {spot['max']:g}" if moved else ""
            yield Finding(
                day["date"], "mixed_snapshots", count, f"The quotes were taken at different times{levels}."
            )


def assumption(market: Market) -> str:
    return (
        f"{market.name} is not built in, so it is taken to follow the New York calendar and to settle at the "
        "close; `calendar` under [markets] in the settings says otherwise."
    )


def record_findings(
    history: History, name: str, days: Collection[dt.date], findings: list[Finding], kind: InputKind
) -> None:
    """Replace the stage's findings on `days`. Those about chains stay when other data was merged."""
    rows = quality_rows(STAGE, findings)
    if kind.name != "chain":
        kept = _CHAIN_CODES if kind.market_data else (*_CHAIN_CODES, "assumed_calendar")
        stored = history.read(QUALITY, name, min(days), max(days))
        stays = pc.field("code").isin(kept) & pc.field("date").isin(pa.array(list(days), pa.date32()))
        rows = QUALITY.concat([rows, stored.filter((pc.field("stage") == STAGE) & stays)])
    history.replace_days(QUALITY, name, rows, days, section=STAGE)
