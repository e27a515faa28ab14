"""The page of `skewline run`: the studies' answers first, then what they rest on."""

from collections import ChainMap, Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import pandas as pd
import pyarrow.compute as pc

from pipeline.publish import alarms
from pipeline.publish.morning import local_vol, quality, smiles
from pipeline.report import words
from pipeline.report.canvas import house_style
from pipeline.report.parts import Page, Section
from pipeline.report.sources import FEW, Pieces, Tables, TablesOfSome, Underlying
from pipeline.runtime.fanout import Fanout
from pipeline.store.runs import Run
from pipeline.studies.catalogue import TABLES, for_each_underlying, over_all_underlyings

Subject = TypeVar("Subject")

# Only so many underlyings get charts, which keeps any run's page quick to draw and small enough to mail.
MOST_WITH_CHARTS = FEW
_NAMES_A_SHARD = 8
_MOST_ALARMS = 5  # above a table of many underlyings


@dataclass(frozen=True)
class _Drawn:
    answers: list[Section]
    details: list[Section]


def page(tables: Tables, fanout: Fanout) -> Page:
    underlyings = _underlyings(tables)
    parts = over_all_underlyings(tables.run)
    answers = _drawn((draw for part in parts for draw in part.answers), tables)
    details = _drawn((draw for part in parts for draw in part.details), tables)
    overviews = [
        part.overview(underlyings) for part in for_each_underlying() if part.overview and len(underlyings) > 1
    ]
    newest = max((each.date for each in underlyings), default=tables.manifest.created)
    title, own = f"Morning report, {words.day(newest)}", _each(tables, underlyings, fanout)
    if len(underlyings) > FEW:
        alarming = alarms.by_underlying(tables.run)
        top = [
            *_alarms(alarms.latest(tables.run, _MOST_ALARMS)),
            *_left_out(tables),
            *overviews,
            *answers,
        ]
        drawers = {
            name: [*_alarms(alarming.get(name, [])), *each.answers, *each.details]
            for name, each in own.items()
        }
        return Page(title, top, details, drawers)
    answers = [*_alarms(alarms.alarms(tables.run)), *_left_out(tables), *answers, *overviews]
    for name, each in own.items():
        answers += [replace(first, underlying=name) for first in each.answers[:1]] + each.answers[1:]
        details += [
            replace(one, title=f"{name}: {one.title}") if len(own) > 1 else one for one in each.details
        ]
    return Page(title, answers, details)


def _underlyings(tables: Tables) -> list[Underlying]:
    return [
        Underlying(tables, outcome.underlying, pd.Timestamp(outcome.date))
        for outcome in tables.manifest.underlyings
        if outcome.status != "failed"
    ]


def _each(tables: Tables, underlyings: Sequence[Underlying], fanout: Fanout) -> dict[str, _Drawn]:
    """Those with the longest histories come first, and get the charts."""
    if len(underlyings) < 2:
        return {each.name: _draw(each, charts=MOST_WITH_CHARTS > 0) for each in underlyings}
    days = _smiles_of_each(tables.run)
    names = sorted((each.name for each in underlyings), key=lambda name: -days[name])
    charted, rest = names[:MOST_WITH_CHARTS], sorted(names[MOST_WITH_CHARTS:])  # as they lie in the files
    groups = [[name] for name in charted]
    groups += [rest[start : start + _NAMES_A_SHARD] for start in range(0, len(rest), _NAMES_A_SHARD)]
    shards = list(zip(groups, tables.apart(groups), strict=True))
    drawn = ChainMap(*fanout.map("report", partial(_draw_some, tables.run, charted), shards))
    return {name: drawn[name] for name in names}


def _smiles_of_each(run: Run) -> Counter[str]:
    if "smiles" not in run.table_names:
        return Counter()
    known = run.table("smiles", where=pc.field("atm_vol").is_valid(), columns=["underlying", "atm_vol"])
    return Counter(
        {each["values"]: each["counts"] for each in known["underlying"].value_counts().to_pylist()}
    )


def _draw_some(run: Run, charted: Sequence[str], shard: tuple[Sequence[str], Pieces]) -> dict[str, _Drawn]:
    names, part = shard
    underlyings = {each.name: each for each in _underlyings(TablesOfSome(run, TABLES, names, part))}
    with house_style():
        return {name: _draw(underlyings[name], charts=name in charted) for name in names}


def _draw(underlying: Underlying, charts: bool) -> _Drawn:
    parts = for_each_underlying()
    with_charts = [*(draw for part in parts for draw in part.details), smiles.section, local_vol.section]
    return _Drawn(
        _drawn((draw for part in parts for draw in part.answers), underlying),
        _drawn([*with_charts, quality.section] if charts else [quality.section, _no_charts], underlying),
    )


def _no_charts(underlying: Underlying) -> Section:
    return Section(
        "Charts left out", method="A run whose `underlyings` setting names this one alone has them."
    )


def _alarms(lines: Sequence[str]) -> list[Section]:
    return [Section(alarms.TITLE, warnings=[words.finding(line) for line in lines])] if lines else []


def _left_out(tables: Tables) -> Iterator[Section]:
    for name, reason in tables.manifest.study_errors.items():
        yield Section(f"The {name} study failed, and has no results in this run", warnings=[reason])
    if reasons := list(tables.manifest.set_aside.values()):
        rest = "The manifest lists them all." * (len(reasons) > _MOST_ALARMS)
        title = f"{words.count(len(reasons), 'input')} set aside, and not in this run"
        yield Section(title, method=rest, warnings=reasons[:_MOST_ALARMS])


def _drawn(draws: Iterable[Callable[[Subject], Section | None]], subject: Subject) -> list[Section]:
    return [section for draw in draws if (section := draw(subject))]
