"""Commands that keep a store in order: verify and prune."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

from typer import Option

from flows.commands.answers import answer, fail
from flows.commands.options import Common


def verify(*, common: Common) -> None:
    """Check every hash, schema and key, and find what dead runs left."""
    from pipeline.publish.verify import verify
    from pipeline.report.blocks import Block
    from pipeline.store.store import Store

    store = Store.open(common.settings().store)
    verdict = verify(store)
    notes = [
        *(f"Damaged: {fault}" for fault in verdict.damage),
        *(
            f"Leftover of a dead or unfinished run, for `skewline prune`: {path}"
            for path in verdict.leftovers
        ),
        f"Checked {verdict.checked:,} files and runs in {store.url}: {len(verdict.damage) or 'no'} faults.",
    ]
    answer(common, [Block(notes=notes)], **asdict(verdict))
    if verdict.damage:
        fail("The store is damaged. The operations page of the manual says how to repair each fault.")


def prune(
    keep: Annotated[int, Option(min=0, metavar="N", help="Runs of each kind to keep")] = 30,
    shard_days: Annotated[float, Option(min=0, metavar="DAYS", help="Age past which shards go")] = 30,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would go")] = False,
    *,
    common: Common,
) -> None:
    """Remove old runs and leftovers; never history or a latest run."""
    from pipeline.publish.prune import plan_pruning, prune
    from pipeline.report.blocks import Block
    from pipeline.store.store import Store
    from pipeline.store.writer import writing

    settings = common.settings()
    with writing(Store.open(settings.store), settings.lock_timeout_seconds) as store:
        pruning = plan_pruning(store, keep, shard_days)
        if not dry_run:
            prune(store, pruning)
    total = (
        f"{'Would remove' if dry_run else 'Removed'} {len(pruning.runs)} runs, "
        f"{len(pruning.leftovers)} leftovers and {len(pruning.shards)} shards."
    )
    blocks = [Block(notes=[*pruning.runs, *pruning.leftovers, total])]
    answer(common, blocks, runs=pruning.runs, leftovers=pruning.leftovers, shards=len(pruning.shards))


COMMANDS: tuple[Callable[..., None], ...] = (verify, prune)
