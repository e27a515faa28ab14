"""All underlyings in one table, those with the strongest evidence first."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pipeline.report import words
from pipeline.report.parts import Cell, Listing, Section
from pipeline.report.sources import Underlying
from pipeline.report.vocabulary import JUDGED
from pipeline.studies.break_even.answers import units
from pipeline.studies.break_even.ranking import standing, tally

_HEADER = (
    "Rank",
    "Underlying",
    "Stands",
    "Tenor",
    "Window to",
    "Days",
    "Implied vol",
    *(f"{words.heading(each.label)}: rich by" for each in JUDGED),
    "q-value",
)
_LEAST_SHOWN = 0.001


def section(underlyings: Sequence[Underlying]) -> Section:
    tables = underlyings[0].tables
    ranking, confidence = tables["ranking"], tables.manifest.settings["break_even"]["confidence"]
    by_name: dict[str, dict[str, Any]] = {each.name: {} for each in underlyings}
    for row in ranking.to_dict("records"):
        by_name[row["underlying"]][row["measure"]] = row
    ranked = ranking.sort_values("rank")["underlying"].unique()
    rows = [_row(name, by_name[name]) for name in (*ranked, *(name for name in by_name if not by_name[name]))]
    method = (
        f"A verdict is in colour only if it stands at a false discovery rate of {100 * (1 - confidence):g}%: on "
        "average, no more of those in colour are luck. `alone` marks one that holds only if the others are ignored. "
        "The q-value is the least such rate at which an underlying has a verdict that stands. Click a heading to "
        "sort, or a name for its detail."
    )
    note = f"{units(underlyings[0].wing)} Rich by is implied less the traded break-even."
    return Section(
        words.count(len(rows), "underlying"),
        tally(ranking, len(rows), confidence),
        method,
        listings=[Listing("At a glance", _HEADER, rows, labels=5, note=note, sortable=True)],
    )


def _row(name: str, by_measure: dict[str, Any]) -> list[str | Cell]:
    link = Cell(name, underlying=name)
    if not by_measure:
        return [words.MISSING, link, "", *[words.MISSING] * (len(_HEADER) - 3)]
    first, q = by_measure[JUDGED[0].name], pd.Series([each["q_value"] for each in by_measure.values()]).min()
    return [
        _figure(first["rank"], words.fixed(first["rank"], 0)),
        link,
        standing(by_measure.values()),
        first["tenor"],
        _figure(first["date"].toordinal(), words.day(first["date"])),
        _figure(first["days"], words.fixed(first["days"], 0)),
        _figure(first["implied"], JUDGED[0].shown(first["implied"])),
        *(_edge(by_measure[each.name]) for each in JUDGED),
        _figure(q, f"under {_LEAST_SHOWN:g}" if q < _LEAST_SHOWN else words.fixed(q, 3)),
    ]


def _edge(row: dict[str, Any]) -> Cell:
    badge = ""
    if row["verdict"] in ("rich", "cheap"):
        badge = row["verdict"] if row["joint_verdict"] == row["verdict"] else "alone"
    return _figure(row["rich_by"], words.fixed(row["rich_by"], signed=True), badge)


def _figure(value: float, text: str, badge: str = "") -> Cell:
    return Cell(text, badge, order=None if pd.isna(value) else float(value))
