"""An overnight run as a trader reads it: the answer, the day's smiles, the other studies, and what was left out."""

from collections.abc import Iterator

from pipeline.publish.alarms import TITLE, alarms
from pipeline.report.blocks import Block, cell
from pipeline.report.relevance import is_relevant
from pipeline.report.summaries import Row, rows_of
from pipeline.store.runs import Run
from pipeline.studies.catalogue import for_each_underlying, notices, over_all_underlyings


def run_blocks(run: Run) -> Iterator[Block]:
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
    for whole in over_all_underlyings(run):
        yield from whole.summary(run)
    if lines := alarms(run):
        yield Block(TITLE, notes=lines)
    if news := notices(run):
        yield Block("Notices", notes=news)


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
