"""The few tables that end a command, and that a flow leaves as its artifact."""

from collections.abc import Iterator

from flows.blocks import Block
from flows.session import Finished
from flows.summary.ingest import ingest_blocks
from flows.summary.run import run_blocks
from flows.summary.specs import allocation_blocks, backtest_blocks, sweep_blocks
from pipeline.store.runs import REPORT

_BY_KIND = {
    "run": run_blocks,
    "sweep": sweep_blocks,
    "backtest": backtest_blocks,
    "allocate": allocation_blocks,
}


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
    yield from _BY_KIND[run.manifest.kind](run)
    if problems := run.manifest.problems:
        yield Block(
            "Not published as latest" if run.manifest.report_error is None else "Problems", notes=problems
        )
    report = [f"Report:  {run.url}/{REPORT}"] if REPORT in run.manifest.files else []
    yield Block(notes=[f"Results: {run.url}", *report])
