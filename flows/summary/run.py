"""An overnight run as a trader reads it: the answer, the day's smiles, the other studies, and what was left out."""

from collections.abc import Iterator

import pyarrow.compute as pc

from flows.blocks import at_most
from pipeline.publish.alarms import TITLE, alarms, latest
from pipeline.report.blocks import Block, cell
from pipeline.report.relevance import is_relevant
from pipeline.report.sources import FEW
from pipeline.report.summaries import Row, rows_of
from pipeline.store.runs import Run
from pipeline.studies.catalogue import for_each_underlying, notices, over_all_underlyings

_MOST_LINES = 3


def run_blocks(run: Run) -> Iterator[Block]:
    many = sum(outcome.status != "failed" for outcome in run.manifest.underlyings) > FEW
    yield from _in_brief(run) if many else _in_full(run)
    for whole in over_all_underlyings(run):
        yield from whole.summary(run)
    if lines := latest(run, _MOST_LINES) if many else alarms(run):
        yield Block(TITLE, notes=lines)
    if news := notices(run):
        yield Block("Notices", notes=at_most(_MOST_LINES, news) if many else news)


def _in_brief(run: Run) -> Iterator[Block]:
    for part in for_each_underlying():
        yield from part.brief(run) if part.brief else ()
    newest = {outcome.underlying: outcome.date for outcome in run.manifest.underlyings if outcome.date}
    findings = run.table("quality", where=pc.field("date") >= min(newest.values()))
    affected: dict[str, set[str]] = {}
    for each in findings.select(["underlying", "date", "stage", "code"]).to_pylist():
        day = newest.get(each["underlying"])
        if day and each["date"] >= day and is_relevant(each, day, day):
            affected.setdefault(each["code"], set()).add(each["underlying"])
    commonest = sorted(affected.items(), key=lambda each: (-len(each[1]), each[0]))
    counts = ", ".join(f"{code} ({len(names):,})" for code, names in commonest)
    note = f"{counts}. `skewline show quality` has the reasons." if counts else "Nothing."
    yield Block("Left out or doubted on the newest day, and in how many underlyings", notes=[note])


def _in_full(run: Run) -> Iterator[Block]:
    for outcome in run.manifest.underlyings:
        if outcome.status == "failed":
            continue
        name, date = outcome.underlying, outcome.date
        leading, *others = for_each_underlying()
        yield from leading.summary(run, name)
        yield _smiles(f"{name} on {date}", rows_of(run, "smiles", underlying=name, date=date))
        for part in others:
            yield from part.summary(run, name)
        first = min((row["date"] for row in rows_of(run, "calibrations", underlying=name)), default=date)
        findings = rows_of(run, "quality", underlying=name)
        yield _quality([each for each in findings if first and date and is_relevant(each, first, date)])


def _smiles(title: str, smiles: list[Row]) -> Block:
    forms = {"atm_vol": ".2%", "skew": ".3f", "convexity": ".2f", "variance_swap_vol": ".2%"}
    rows = [
        (smile["tenor"], *(cell(smile[name], form) for name, form in forms.items()))
        for smile in sorted(smiles, key=lambda smile: smile["maturity"])
    ]
    return Block(title, ("Tenor", "ATM vol", "Skew", "Convexity", "Variance swap"), rows)


def _quality(findings: list[Row]) -> Block:
    """A line for each kind, as a reason is too long for a column."""
    alike: dict[tuple[str, str], list[Row]] = {}
    for finding in findings:
        alike.setdefault((finding["stage"], finding["code"]), []).append(finding)
    lines = [
        f"{code} ({sum(each['count'] for each in group):,}, last on {group[-1]['date']}): {group[-1]['detail']}"
        for (_, code), group in sorted(alike.items())
    ]
    closing = "`skewline show quality` has each day's findings." if lines else "Nothing."
    return Block("Left out or doubted", notes=[*lines, closing])
