"""What a study's `__init__.py` declares as its `STUDY`.

`skewline --help` reads every declaration, so each part is given as a function that imports it.
A study returns its results and never publishes them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

if TYPE_CHECKING:
    import datetime as dt

    from pipeline.report.blocks import Block
    from pipeline.report.parts import Page, Section
    from pipeline.report.sources import Tables, Underlying
    from pipeline.runtime.context import Context
    from pipeline.runtime.gathered import Gathered
    from pipeline.settings import Settings
    from pipeline.store.runs import Run
    from pipeline.store.store import Store
    from pipeline.tables.schema import Results, Table


@dataclass(frozen=True)
class Study:
    """`package` is its folder's `__name__`. The folder's `tables.py` lists its `TABLES`."""

    package: str
    command: Command | None = None
    each_underlying: Callable[[], EachUnderlying] | None = None
    all_underlyings: Callable[[], AllUnderlyings] | None = None

    @property
    def tables(self) -> Sequence[Table]:
        return import_module(f"{self.package}.tables").TABLES

    def is_in(self, run: Run) -> bool:
        return any(table.name in run.table_names for table in self.tables)


@dataclass(frozen=True)
class Command:
    """`skewline NAME SPEC.toml`, the flow `skewline-NAME`, its deployment, and runs of kind NAME."""

    name: str
    help: str
    load: Callable[[], FromSpec[Any]]
    draws: bool = False  # whether it takes --paths and --seed

    def __post_init__(self) -> None:
        if not re.fullmatch("[a-z]+", self.name):
            raise ValueError(f"{self.name!r} becomes part of run ids, so it must be lower-case letters alone")


class SpecPlan(Protocol):
    """A spec that has passed every check. `inputs` are the fingerprints of what it reads from the store."""

    @property
    def scenarios(self) -> int: ...
    @property
    def seed(self) -> int | None: ...
    @property
    def underlyings(self) -> tuple[str, ...]: ...
    @property
    def inputs(self) -> Mapping[str, str]: ...
    def describe(self) -> str: ...


Planned = TypeVar("Planned", bound=SpecPlan)


@dataclass(frozen=True)
class FromSpec(Generic[Planned]):
    """`plan` takes a spec and the name of its file, and writes nothing."""

    plan: Callable[[Mapping[str, Any], str, Store, Settings], Planned]
    run: Callable[[Context, Planned], Results]
    summary: Callable[[Run], Iterable[Block]]
    page: Callable[[Tables], Page]


@dataclass(frozen=True)
class EachUnderlying:
    """A part of the overnight run that is done for each underlying, once its surfaces are current.

    `stage` may run on a worker, and twice. It changes no history but that of its own underlying.
    """

    name: str
    stage: Callable[[Context, str], Results]
    summary: Callable[[Run, str], Iterable[Block]]
    # Given the results of all underlyings, the tables that it makes anew from them.
    across: Callable[[Context, Gathered], Results] | None = None
    brief: Callable[[Run], Iterable[Block]] | None = None  # in place of the summaries, if there are many
    # The morning page. `overview` stands first when there are several underlyings, then `answers`, then `details`.
    overview: Callable[[Sequence[Underlying]], Section] | None = None
    answers: Sequence[Callable[[Underlying], Section | None]] = ()
    details: Sequence[Callable[[Underlying], Section | None]] = ()
    notices: Callable[[Run], Iterable[str]] | None = None  # news for the webhook, which fails no run
    warm_up: Callable[[], None] | None = None  # compilation that a worker can do while Prefect starts


@dataclass(frozen=True)
class AllUnderlyings:
    """A part of the overnight run that is done once, after the underlyings, if the store has its input.

    `inputs` gives the fingerprints of that input for the manifest, and nothing if there is none.
    `stage` is given the newest day of each underlying that did not fail, and the underlyings' results.
    It runs even if the store has no options at all.
    """

    name: str
    inputs: Callable[[Store, Settings], Mapping[str, str]]
    stage: Callable[[Context, Mapping[str, dt.date], Gathered], Results]
    summary: Callable[[Run], Iterable[Block]]
    # The morning page. `answers` stand above those of the underlyings, and `details` above their details.
    answers: Sequence[Callable[[Tables], Section | None]] = ()
    details: Sequence[Callable[[Tables], Section | None]] = ()
    notices: Callable[[Run], Iterable[str]] | None = None
