"""The `skewline` command. Commands import what they need when they run, so that help is instant."""

import functools
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from flows.commands import computing, reading, upkeep
from flows.commands.answers import reporting_errors
from flows.commands.options import with_option_groups
from flows.console import escape_unencodable, start_logging
from flows.interrupts import ending_promptly, stop_on_signals

app = typer.Typer(
    name="skewline",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"skewline {version('skewline')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version")
    ] = False,
) -> None:
    """Break-even volatility, skew and convexity from option chains. Start with `skewline demo`."""


def _add(command: Callable[..., None]) -> None:
    @functools.wraps(command)
    def guarded(**values: Any) -> None:
        with reporting_errors(values["common"]):
            command(**values)

    app.command()(with_option_groups(guarded))


for _command in (*computing.COMMANDS, *reading.COMMANDS, *upkeep.COMMANDS):
    _add(_command)


def main() -> None:
    escape_unencodable()
    start_logging()
    # `serve` must be left to wind down the runs that it has started.
    stop_on_signals(force=sys.argv[1:2] != ["serve"])
    with ending_promptly():
        app()
