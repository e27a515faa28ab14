"""The page of `skewline run`: each underlying's answer first, then what it rests on."""

import dataclasses

import pandas as pd

from pipeline.publish.morning import local_vol, quality, smiles
from pipeline.report import words
from pipeline.report.parts import Page, Section
from pipeline.report.sources import Tables, Underlying
from pipeline.studies.break_even.report import answer, beta, delta_rules, explain, history
from pipeline.studies.simulation.report import simulated

_SECTIONS = (history, explain, delta_rules, beta, smiles, local_vol, simulated, quality)

# Only so many underlyings get charts, which keeps any run's page quick to draw and small enough to mail.
MOST_WITH_CHARTS = 3


def page(tables: Tables) -> Page:
    underlyings = [
        Underlying(tables, outcome.underlying, pd.Timestamp(outcome.date))
        for outcome in tables.manifest.underlyings
        if outcome.status != "failed"
    ]
    title = f"Morning report, {words.day(max(each.date for each in underlyings))}"
    if len(underlyings) == 1:
        return Page(title, [answer.section(underlyings[0])], _details(underlyings[0], with_charts=True))

    underlyings.sort(key=lambda each: -len(each.smiles))
    details = [
        dataclasses.replace(section, title=f"{each.name}: {section.title}")
        for place, each in enumerate(underlyings)
        for section in _details(each, with_charts=place < MOST_WITH_CHARTS)
    ]
    if without := underlyings[MOST_WITH_CHARTS:]:
        lead = (
            f"To keep the page small, there are no charts for {words.joined(each.name for each in without)}. "
            f"A run whose `underlyings` setting names at most {MOST_WITH_CHARTS} has them all."
        )
        details.append(Section("Charts left out", lead))
    return Page(title, [answer.overview(underlyings), *map(answer.section, underlyings)], details)


def _details(underlying: Underlying, with_charts: bool) -> list[Section]:
    modules = _SECTIONS if with_charts else (quality,)
    return [section for module in modules if (section := module.section(underlying))]
