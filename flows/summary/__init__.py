"""The few tables that end a command, and that a flow leaves as its artifact."""

from collections.abc import Iterator

from flows.blocks import at_most
from flows.session import Finished
from flows.summary.ingest import ingest_blocks
from flows.summary.run import run_blocks
from pipeline.report.blocks import Block
from pipeline.store.manifest import OVERNIGHT
from pipeline.store.runs import REPORT
from pipeline.studies import command_named

_MOST_PROBLEMS = 5


def summarise(finished: Finished) -> Iterator[Block]:
    run = finished.run
    if finished.ingested:
        yield from ingest_blocks(finished.ingested, finished.dry_run)
    if finished.skipped:
        yield Block("Skipped", notes=[finished.skipped])
    if run is None:
        return
    if run.manifest.synthetic:
        yield Block("SYNTHETIC DATA: these figures describe a generated market, not a real one.")
    kind = run.manifest.kind
    yield from run_blocks(run) if kind == OVERNIGHT else command_named(kind).load().summary(run)
    if problems := run.manifest.problems:
        held_back = [problem for outcome in run.manifest.underlyings for problem in outcome.problems]
        yield Block(
            "Not published as latest" if problems == held_back else "Problems",
            notes=at_most(_MOST_PROBLEMS, problems),
        )
    report = [f"Report:  {run.url}/{REPORT}"] if REPORT in run.manifest.files else []
    yield Block(notes=[f"Results: {run.url}", *report])
