"""The record of everything that a stage left out, clipped, filled or doubted."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import pyarrow as pa

from pipeline.tables.schema import DATE, HistoryTable, text, whole

QUALITY = HistoryTable(
    "quality",
    "What each stage left out, clipped or doubted, and why.",
    key=("date", "stage", "code"),
    columns=(
        DATE,
        text("stage", "The stage that found it"),
        text("code", "Short name of the reason"),
        whole("count", "items", "How many quotes, nodes, days or figures it concerns"),
        text("detail", "The reason in words"),
    ),
    period="decade",
)


@dataclass(frozen=True)
class Finding:
    date: dt.date
    code: str
    count: int
    detail: str


def quality_rows(stage: str, findings: Iterable[Finding]) -> pa.Table:
    """Rows of `quality`; findings of one day and code are added up and their details joined."""
    alike: dict[tuple[dt.date, str], list[Finding]] = {}
    for finding in findings:
        alike.setdefault((finding.date, finding.code), []).append(finding)
    return QUALITY.from_records(
        [
            asdict(group[0])
            | {
                "stage": stage,
                "count": sum(finding.count for finding in group),
                "detail": "; ".join(dict.fromkeys(finding.detail for finding in group)),
            }
            for group in alike.values()
        ]
    )
