"""The page of `skewline run`: each underlying's answer first, then what it rests on."""

import dataclasses

import pandas as pd

from pipeline.report import words
from pipeline.report.morning import (
    answer,
    beta,
    delta_rules,
    explain,
    history,
    local_vol,
    quality,
    simulated,
    smiles,
)
from pipeline.report.parts import Page, Section
from pipeline.report.sources import Tables, Underlying

_EVERY_SECTION = (history, explain, delta_rules, beta, smiles, local_vol, simulated, quality)

# These limits keep a run of many underlyings quick to draw and small enough to mail.
MOST_IN_FULL, MOST_WITH_HISTORY = 2, 6


def page(tables: Tables) -> Page:
    underlyings = [
        Underlying(tables, outcome.underlying, pd.Timestamp(outcome.date))
        for outcome in tables.manifest.underlyings
        if outcome.status != "failed"
    ]
    if not underlyings:
        return Page("Morning report", [], [])
    details = [
        section for place, each in enumerate(underlyings) for section in _details(each, place, underlyings)
    ]
    if len(underlyings) > MOST_IN_FULL:
        details.append(_left_out(underlyings))
    title = f"Morning report, {words.day(max(each.date for each in underlyings))}"
    return Page(title, [answer.section(each) for each in underlyings], details)


def _details(underlying: Underlying, place: int, everyone: list[Underlying]) -> list[Section]:
    modules = (
        _EVERY_SECTION
        if place < MOST_IN_FULL
        else (history, quality)
        if place < MOST_WITH_HISTORY
        else (quality,)
    )
    sections = [section for module in modules if (section := module.section(underlying))]
    if len(everyone) == 1:
        return sections
    return [dataclasses.replace(each, title=f"{underlying.name}: {each.title}") for each in sections]


def _left_out(underlyings: list[Underlying]) -> Section:
    names = words.joined(each.name for each in underlyings[MOST_IN_FULL:])
    return Section(
        "Charts left out",
        f"To keep the page small, not every chart is drawn for {names}. A run whose `underlyings` setting names "
        f"at most {MOST_IN_FULL} has them all.",
    )
