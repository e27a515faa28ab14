"""An overnight run as a trader reads it: the day's smiles, what each study says, and what was left out."""

import textwrap
from collections.abc import Iterator

from pipeline.publish.alarms import TITLE, alarms
from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import Row, rows_of
from pipeline.store.runs import Run
from pipeline.studies.catalogue import for_each_underlying, notices, over_all_underlyings

# These only say that a window has not filled yet.
_NOT_LEFT_OUT = ("short_history", "short_price_history", "no_trailing_beta")
_DETAIL_WIDTH = 110


def run_blocks(run: Run) -> Iterator[Block]:
    for outcome in run.manifest.underlyings:
        if outcome.status == "failed":
            continue
        name, date = outcome.underlying, outcome.date
        yield _smiles(f"{name} on {date}", rows_of(run, "smiles", underlying=name, date=date))
        for part in for_each_underlying():
            yield from part.summary(run, name)
        yield _quality(rows_of(run, "quality", underlying=name))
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
    alike: dict[tuple[str, str], list[Row]] = {}
    for finding in findings:
        if finding["code"] not in _NOT_LEFT_OUT:
            alike.setdefault((finding["stage"], finding["code"]), []).append(finding)
    rows = [
        (
            code,
            f"{sum(finding['count'] for finding in group):,}",
            str(group[-1]["date"]),
            textwrap.shorten(group[-1]["detail"], _DETAIL_WIDTH, placeholder=" ..."),
        )
        for (_, code), group in sorted(alike.items())
    ]
    note = "`skewline show quality` has each day's findings in full." if rows else "Nothing."
    return Block("Left out or doubted", ("Code", "Count", "Last on", "Why"), rows, [note])
