"""The first rows of an allocation, for the terminal."""

from collections.abc import Iterator

from pipeline.report.blocks import Block
from pipeline.report.summaries import scenarios_block
from pipeline.store.runs import Run


def blocks(run: Run) -> Iterator[Block]:
    figures = ("case", "target", "highest_target", "worst_mean", "worst_std")
    weights = ("straddle_weight", "variance_swap_weight", "cash_weight")
    yield scenarios_block(
        run, "allocations", "Least risky holdings; returns are per unit of vega", (*figures, *weights)
    )
