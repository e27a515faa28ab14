"""The page of `skewline run`: the studies' answers first, then what they rest on."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import pandas as pd

from pipeline.publish import alarms
from pipeline.publish.morning import local_vol, quality, smiles
from pipeline.report import words
from pipeline.report.parts import Page, Section
from pipeline.report.sources import Tables, Underlying
from pipeline.studies.catalogue import for_each_underlying, over_all_underlyings

Subject = TypeVar("Subject")

# Only so many underlyings get charts, which keeps any run's page quick to draw and small enough to mail.
MOST_WITH_CHARTS = 3


def page(tables: Tables) -> Page:
    underlyings = [
        Underlying(tables, outcome.underlying, pd.Timestamp(outcome.date))
        for outcome in tables.manifest.underlyings
        if outcome.status != "failed"
    ]
    underlyings.sort(key=lambda each: -len(each.smiles))
    parts = over_all_underlyings(tables.run)
    answers = _drawn((draw for part in parts for draw in part.answers), tables)
    details = _drawn((draw for part in parts for draw in part.details), tables)
    return Page(
        f"Morning report, {words.day(max((each.date for each in underlyings), default=tables.manifest.created))}",
        [*_alarms(tables), *_failed_studies(tables), *answers, *_answers(underlyings)],
        [*details, *_details(underlyings)],
    )


def _alarms(tables: Tables) -> list[Section]:
    lines = alarms.alarms(tables.run)
    return [Section(alarms.TITLE, warnings=[words.finding(line) for line in lines])] if lines else []


def _failed_studies(tables: Tables) -> list[Section]:
    return [
        Section(f"The {name} study failed, and has no results in this run", warnings=[reason])
        for name, reason in tables.manifest.study_errors.items()
    ]


def _answers(underlyings: Sequence[Underlying]) -> list[Section]:
    parts = for_each_underlying()
    overviews = [part.overview(underlyings) for part in parts if part.overview and len(underlyings) > 1]
    answers = [draw for part in parts for draw in part.answers]
    return [*overviews, *(section for each in underlyings for section in _drawn(answers, each))]


def _details(underlyings: Sequence[Underlying]) -> list[Section]:
    of_studies = [draw for part in for_each_underlying() for draw in part.details]
    every = [*of_studies, smiles.section, local_vol.section, quality.section]
    if len(underlyings) == 1:
        return _drawn(every, underlyings[0])
    details = [
        dataclasses.replace(section, title=f"{each.name}: {section.title}")
        for place, each in enumerate(underlyings)
        for section in _drawn(every if place < MOST_WITH_CHARTS else [quality.section], each)
    ]
    if without := underlyings[MOST_WITH_CHARTS:]:
        lead = (
            f"To keep the page small, there are no charts for {words.joined(each.name for each in without)}. "
            f"A run whose `underlyings` setting names at most {MOST_WITH_CHARTS} has them all."
        )
        details.append(Section("Charts left out", lead))
    return details


def _drawn(draws: Iterable[Callable[[Subject], Section | None]], subject: Subject) -> list[Section]:
    return [section for draw in draws if (section := draw(subject))]
