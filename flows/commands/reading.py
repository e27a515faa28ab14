"""Commands that look at a store: runs, show and report."""

import datetime as dt
import re
import sys
from collections.abc import Callable
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.commands.answers import answer, write_file
from flows.commands.options import Common
from pipeline.errors import InputError

_PRINTED_ROWS = 40
# Endings that promise another program something other than plain CSV, JSON or HTML.
_NOT_WRITTEN = re.compile(
    r"\.(xls[xmb]?|ods|parquet|pq|feather|arrow|h5|pkl|tsv|pdf|png|docx?|zip|gz|bz2|xz|zst)"
)

Day = Annotated[str | None, Option(metavar="YYYY-MM-DD")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file")]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def runs(
    limit: Annotated[int, Option(min=1, metavar="N", help="The newest N")] = 50, *, common: Common
) -> None:
    """List the store's runs, newest first."""
    from pipeline.report.blocks import Block
    from pipeline.store.store import Store

    store = Store.open(common.settings().store)
    latest = store.runs.latest()
    found = list(islice(store.runs.newest_first(), limit + 1))
    listed, rows = [], []
    for run in found[:limit]:
        manifest = run.manifest
        latest_for = [name for name, pointer in latest.items() if pointer.run_id == manifest.run_id]
        recorded = manifest.model_dump(
            mode="json", include={"run_id", "kind", "created", "synthetic", "underlyings"}
        )
        listed.append(recorded | {"path": run.url, "latest_for": latest_for})
        kind = f"{manifest.kind} (synthetic)" if manifest.synthetic else manifest.kind
        outcomes = ", ".join(f"{each.underlying} {each.status}" for each in manifest.underlyings)
        date = max((str(each.date) for each in manifest.underlyings if each.date), default="")
        rows.append((manifest.run_id, kind, date, outcomes, ", ".join(latest_for)))
    notes = ["There are older runs; raise --limit."] * (len(found) > limit) if found else ["No runs yet."]
    header = ("Run", "Kind", "Data to", "Underlyings", "Latest for")
    answer(common, [Block(header=header, rows=rows, notes=notes)], runs=listed)


def show(
    table: Annotated[str, Argument(metavar="TABLE", help="Such as smiles or break_even")],
    run: Annotated[str | None, Option(metavar="RUN_ID", help="From this run, not the latest")] = None,
    underlying: Annotated[str | None, Option(metavar="NAME")] = None,
    date: Day = None,
    start: Day = None,
    end: Day = None,
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="May be repeated")] = None,
    columns: Annotated[str, Option(metavar="A,B,...")] = "",
    limit: Annotated[int | None, Option(min=1, metavar="N", help="The last N rows; 40 when printing")] = None,
    format: Annotated[Format | None, Option(help="By default a table, or as --output ends")] = None,
    output: Output = None,
    *,
    common: Common,
) -> None:
    """Print a table, filtered, or write it as CSV, JSON or Parquet."""
    from pipeline.publish import export
    from pipeline.publish.query import Query, parse_day, select
    from pipeline.report.blocks import Block, rows_block
    from pipeline.store.store import Store

    if output and format in (None, Format.table):
        format = {".json": Format.json, ".parquet": Format.parquet}.get(output.suffix.lower(), Format.csv)
    if format is not Format.parquet:
        _check_ending(
            output, "End it in .csv, which a spreadsheet opens, .json or .parquet, and leave out --format."
        )
    elif not output:
        raise InputError("Parquet cannot be printed. Give --output FILE.parquet.")
    printing = format in (None, Format.table) and not common.json
    query = Query(
        table,
        underlying,
        run,
        start=parse_day(date or start or str(dt.date.min)),
        end=parse_day(date or end or str(dt.date.max)),
        equal=dict(map(_condition, where or ())),
        columns=[name.strip() for name in columns.split(",") if name.strip()],
        last=limit or (_PRINTED_ROWS if printing else None),
    )
    rows = select(Store.open(common.settings().store), query)
    writers = {Format.json: export.json_chunks, Format.parquet: export.parquet_chunks}
    chunks = writers.get(format or Format.csv, export.csv_chunks)(rows)
    if output:
        write_file(output, chunks)
        answer(
            common, [Block(notes=[f"Wrote {len(rows):,} rows to {output}"])], output=output, count=len(rows)
        )
    elif common.json:
        answer(common, [], run_id=run, table=table, rows=export.records(rows))
    elif printing:
        cut = [f"The last {len(rows)} rows; --limit or --format csv gives more."] * (len(rows) == query.last)
        answer(common, [rows_block(rows, notes=cut if len(rows) else ["No rows match."])])
    else:
        sys.stdout.buffer.writelines(chunks)


def report(
    run_id: Annotated[str | None, Argument(metavar="[RUN_ID]", help="By default the newest run")] = None,
    output: Output = None,
    *,
    common: Common,
) -> None:
    """Rebuild a run's report.html from its tables."""
    from pipeline.publish.page import render
    from pipeline.report.blocks import Block
    from pipeline.store.store import Store

    _check_ending(output, "End it in .html.")
    store = Store.open(common.settings().store)
    run = store.runs.get(run_id) if run_id else next(store.runs.newest_first(), None)
    if run is None:
        raise InputError(f"{store.url} has no run to report on. Start with `skewline run`.")
    page = render(run).encode()
    if output:
        write_file(output, [page])
    place = str(output) if output else store.runs.keep_report(run, page)
    answer(common, [Block(notes=[place])], run_id=run.manifest.run_id, path=run.url, report=place)


def _check_ending(output: Path | None, remedy: str) -> None:
    if output and _NOT_WRITTEN.fullmatch(output.suffix.lower()):
        raise InputError(f"--output {output}: what would be written is not a {output.suffix} file. {remedy}")


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--where {text}: write COLUMN=VALUE, such as tenor=1M.")
    return column.strip(), value


COMMANDS: tuple[Callable[..., None], ...] = (runs, show, report)
