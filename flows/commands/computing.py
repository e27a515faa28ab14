"""Commands that compute: demo, run, ingest, one for each study of a spec file, and serve."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from flows.commands.answers import answer, fail
from flows.commands.options import Common, Compute, DrawFlags, FileFlags
from pipeline.errors import InputError, OutOfDateError
from pipeline.studies import commands
from pipeline.studies.study import Command

if TYPE_CHECKING:
    from flows.session import Finished, Job
    from pipeline.settings import Settings

Inputs = Annotated[
    list[str] | None, Argument(metavar="[INPUT]...", help="Files, folders, globs or s3:// URLs")
]
Spec = Annotated[Path, Argument(metavar="SPEC.toml", help="What to run; a list in it is an axis")]
DryRun = Annotated[bool, Option("--dry-run", help="Say what would be done, and write nothing")]


def demo(*, common: Common, draws: DrawFlags, compute: Compute) -> None:
    """Run the whole pipeline on a year of synthetic chains."""
    settings = common.settings(draws, compute)
    from pipeline.conventions.underlyings import SYNTHETIC
    from pipeline.synthetic import write_demo

    with tempfile.TemporaryDirectory(prefix="skewline-demo-") as folder:
        write_demo(Path(folder))
        _run(common, settings.model_copy(update={"underlyings": (SYNTHETIC,)}), [folder])


def run(
    inputs: Inputs = None, *, common: Common, files: FileFlags, draws: DrawFlags, compute: Compute
) -> None:
    """Ingest any inputs, redo what is out of date, and publish a run."""
    settings = common.settings(files, draws, compute)
    _run(common, settings, inputs or list(settings.inputs))


def ingest(
    inputs: Inputs = None, dry_run: DryRun = False, *, common: Common, files: FileFlags, compute: Compute
) -> None:
    """Read chains, vol grids, prices and rates into the store."""
    settings = common.settings(files, compute)
    inputs = inputs or list(settings.inputs)
    if not inputs:
        raise InputError("Nothing to ingest: name at least one file, folder, glob or s3:// URL.")
    from flows.jobs.ingest import ingest_only

    if dry_run:
        settings = settings.model_copy(update={"prefect": False, "webhook": None})
    _execute(common, "ingest", settings, partial(ingest_only, inputs=inputs, dry_run=dry_run), inputs=inputs)


def of_study(command: Command) -> Callable[..., None]:
    def with_draws(
        spec: Spec, dry_run: DryRun = False, *, common: Common, draws: DrawFlags, compute: Compute
    ) -> None:
        _run_spec(command.name, spec, dry_run, common, draws, compute)

    def without_draws(spec: Spec, dry_run: DryRun = False, *, common: Common, compute: Compute) -> None:
        _run_spec(command.name, spec, dry_run, common, DrawFlags(), compute)

    function: Callable[..., None] = with_draws if command.draws else without_draws
    function.__name__, function.__doc__ = command.name, command.help
    return function


def serve(
    inputs: Inputs = None,
    cron: Annotated[
        str | None, Option(metavar="LINE", help="When to run, in the exchange's time zone")
    ] = None,
    *,
    common: Common,
    files: FileFlags,
    draws: DrawFlags,
    compute: Compute,
) -> None:
    """Run on a schedule, as deployments on your Prefect server."""
    from pipeline.settings.sources import load_settings

    if compute.no_prefect:
        raise InputError(
            "The schedule is Prefect's, so `serve` cannot take --no-prefect. Use cron and `skewline run`."
        )
    flags = common.flags(files, draws, compute)
    flags |= ({"inputs": inputs} if inputs else {}) | ({"schedule": {"cron": cron}} if cron else {})
    settings = load_settings(common.config, flags)
    from flows import serve

    serve.serve(settings, common.config, flags)


def _run(common: Common, settings: "Settings", inputs: list[str]) -> None:
    from flows.jobs.run import run, warm_up

    _execute(common, "run", settings, partial(run, inputs=inputs), inputs=inputs, prepare=warm_up())


def _run_spec(
    kind: str, path: Path, dry_run: bool, common: Common, draws: DrawFlags, compute: Compute
) -> None:
    from pipeline.settings.documents import read_toml

    settings = common.settings(draws, compute)
    document = read_toml(path) | draws.flags()
    from flows.jobs import spec as jobs
    from pipeline.report.blocks import Block
    from pipeline.store.store import Store

    spec = jobs.Spec(kind, document, str(path))
    store = Store.at(settings.store)
    if dry_run:
        from pipeline.surfaces.refresh import without_writing

        found = without_writing(store, settings, partial(spec.plan, settings=settings))
        answer(
            common, [Block(notes=[found.describe()])], scenarios=found.scenarios, estimate=found.describe()
        )
        return
    plan = None
    with suppress(OutOfDateError):  # the job calibrates those days, and then plans
        plan = spec.plan(store, settings)
    _execute(common, kind, settings, partial(jobs.run_spec, spec=spec, plan=plan))


def _execute(common: Common, name: str, settings: "Settings", job: "Job", **extras: Any) -> None:
    from flows.execution import execute
    from flows.session import PartlyFailedError

    try:
        _answer(common, execute(name, settings, job, **extras))
    except PartlyFailedError as error:
        _answer(common, error.finished, error=str(error))
        fail(str(error))


def _answer(common: Common, finished: "Finished", **fields: object) -> None:
    from flows.summary import summarise

    if run := finished.run:
        outcomes = [outcome.model_dump(mode="json") for outcome in run.manifest.underlyings]
        fields |= {"run_id": run.manifest.run_id, "path": run.url, "tables": run.table_names}
        fields |= {"synthetic": run.manifest.synthetic, "underlyings": outcomes}
    if finished.ingested:
        fields["ingested"] = asdict(finished.ingested)
    answer(common, summarise(finished), **fields)


COMMANDS: tuple[Callable[..., None], ...] = (demo, run, ingest, *map(of_study, commands()), serve)
