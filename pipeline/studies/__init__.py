"""One folder a question, holding its spec, stage, tables, summary and report sections.

Commands, flows, deployments, the catalogue of tables, pages and summaries all follow from `FOLDERS`.
"""

from importlib import import_module

from pipeline.errors import InputError
from pipeline.studies.study import Command, Study

# In the order in which they run overnight and stand on the morning page.
FOLDERS: tuple[str, ...] = (
    "break_even",
    "events",
    "simulation",
    "book",
    "dispersion",
    "backtest",
    "allocation",
)


def studies() -> list[Study]:
    return [import_module(f"{__name__}.{folder}").STUDY for folder in FOLDERS]


def commands() -> list[Command]:
    return [study.command for study in studies() if study.command]


def command_named(name: str) -> Command:
    for command in commands():
        if command.name == name:
            return command
    raise InputError(f"This version of skewline has no study `{name}`. Use the version that made the run.")
