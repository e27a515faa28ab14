"""Options that several commands share, in groups. A command takes a group by naming it as a parameter's type."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from pipeline.settings import Settings

Flags = dict[str, Any]


@dataclass(frozen=True)
class Common:
    store: Annotated[
        str | None, Option(metavar="URL", help="A folder or s3://bucket/prefix. Default ./skewline-store")
    ] = None
    config: Annotated[Path | None, Option(metavar="FILE", help="TOML settings")] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object")] = False

    def flags(self, *groups: "FileFlags | DrawFlags | Compute") -> Flags:
        """The settings that were given on the command line."""
        flags = _given({"store": self.store})
        for group in groups:
            flags |= group.flags()
        return flags

    def settings(self, *groups: "FileFlags | DrawFlags | Compute") -> "Settings":
        from pipeline.settings.sources import load_settings

        return load_settings(self.config, self.flags(*groups))


@dataclass(frozen=True)
class FileFlags:
    underlying: Annotated[str | None, Option(metavar="NAME", help="For files that do not state it")] = None
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="For files that do not state it")] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="For dates such as 01/02/2024")] = (
        None
    )
    decimal_mark: Annotated[str | None, Option(metavar="point|comma", help="For numbers such as 1,234")] = (
        None
    )
    vol_unit: Annotated[str | None, Option(metavar="percent|decimal", help="Of a vol grid")] = None
    rate_unit: Annotated[str | None, Option(metavar="percent|decimal", help="Of interest rates")] = None
    currency: Annotated[str | None, Option(metavar="CODE", help="For rate files that do not state it")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="For text in an old code page")] = None

    def flags(self) -> Flags:
        reading = _given(asdict(self))
        named = {name: reading.pop(name) for name in ("underlying", "date") if name in reading}
        return named | ({"ingest": reading} if reading else {})


@dataclass(frozen=True)
class DrawFlags:
    paths: Annotated[int | None, Option(metavar="N", help="Paths per scenario")] = None
    seed: Annotated[int | None, Option(metavar="N", help="Seed of the random numbers")] = None

    def flags(self) -> Flags:
        return _given(asdict(self))


@dataclass(frozen=True)
class Compute:
    workers: Annotated[int | None, Option(metavar="N", help="Size of the embedded Dask cluster")] = None
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="An existing Dask scheduler")] = None
    no_prefect: Annotated[bool, Option("--no-prefect", help="The same results with no Prefect server")] = (
        False
    )

    def flags(self) -> Flags:
        flags = _given({"workers": self.workers, "cluster": self.cluster})
        return flags | ({"prefect": False} if self.no_prefect else {})


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as typer must see it: each group spelled out as its options."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in declared.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    options = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def spelled_out(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{option: values.pop(option) for option in options[name]})
        command(**values)

    own = [parameter for name, parameter in declared.items() if name not in groups]
    flat = [*own, *(option for group in options.values() for option in group.values())]
    signature = inspect.Signature([each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in flat])
    spelled_out.__dict__["__signature__"] = signature
    spelled_out.__annotations__ = {each.name: each.annotation for each in flat}
    return spelled_out


def _given(values: Flags) -> Flags:
    return {name: value for name, value in values.items() if value is not None}
