"""The `skewline` command. Commands import what they need when they run, so that help is instant."""

import functools
import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import typer

from flows.commands import computing, reading, upkeep
from flows.commands.answers import reporting_errors
from flows.commands.options import with_option_groups
from flows.console import start_logging

app = typer.Typer(
    name="skewline",
    help="Break-even volatility, skew and convexity from option chains. Start with `skewline demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _add(command: Callable[..., None]) -> None:
    @functools.wraps(command)
    def guarded(**values: Any) -> None:
        with reporting_errors(values["common"]):
            command(**values)

    app.command()(with_option_groups(guarded))


for _command in (*computing.COMMANDS, *reading.COMMANDS, *upkeep.COMMANDS):
    _add(_command)


def main() -> None:
    start_logging()
    signal.signal(signal.SIGTERM, _terminate)
    app()


def _terminate(number: int, frame: FrameType | None) -> None:
    """Unwind as for Ctrl-C, so that the cluster and the temporary server are closed."""
    sys.exit(128 + number)
