"""What a command writes to standard output: text for people, or with --json one object."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from flows.commands.options import Common
from flows.console import printable
from pipeline.errors import InputError, SkewlineError
from pipeline.redaction import redact

if TYPE_CHECKING:
    from pipeline.report.blocks import Block


def answer(common: Common, blocks: Iterable["Block"], **fields: object) -> None:
    if common.json:
        print(json.dumps({"run_id": None, "path": None} | fields, default=str))
    else:
        from flows.blocks import print_blocks

        print_blocks(blocks)


@contextmanager
def reporting_errors(common: Common) -> Iterator[None]:
    """Turn a failure that the user can act on into one message and its exit status."""
    try:
        yield
    except SkewlineError as error:
        answer(common, [], error=redact(str(error)))
        fail(str(error), error.exit_code)


def fail(message: str, exit_code: int = 1) -> NoReturn:
    print(f"skewline: {printable(redact(message))}", file=sys.stderr)
    sys.exit(exit_code)


def write_file(path: Path, chunks: Iterable[bytes]) -> None:
    try:
        with path.open("wb") as file:
            file.writelines(chunks)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check --output.") from error
