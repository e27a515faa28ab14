"""Lists as axes: a spec file stands for the product of its lists."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pipeline.errors import InputError


def expand_axes(
    document: Mapping[str, Any], source: str, limit: int, whole_lists: Collection[str] = ()
) -> list[dict[str, Any]]:
    """One document per point of the grid, the last axis varying fastest.

    A key in `whole_lists`, such as "world.schedule", takes a list as one value; a list of lists is its axis.
    """
    axes = dict(_axes(document, whole_lists))
    for name, values in axes.items():
        if not values:
            raise InputError(f"{source}: `{name}` is an empty list. Give it at least one value.")
    size = math.prod(len(values) for values in axes.values())
    if size > limit:
        shape = " x ".join(f"{len(values)} {name}" for name, values in axes.items())
        raise InputError(f"{source}: {shape} is {size:,} scenarios, past the limit of {limit:,}. Split it.")
    points = itertools.product(*axes.values())
    return [_at(document, dict(zip(axes, point, strict=True))) for point in points]


def _axes(
    table: Mapping[str, Any], whole_lists: Collection[str], prefix: str = ""
) -> Iterator[tuple[str, list[Any]]]:
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):
            yield from _axes(value, whole_lists, f"{name}.")
        elif isinstance(value, list) and (name not in whole_lists or _holds_alternatives(value)):
            yield name, value


def _holds_alternatives(values: list[Any]) -> bool:
    return bool(values) and all(isinstance(value, list | str) for value in values)


def _at(table: Mapping[str, Any], point: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    return {
        key: _at(value, point, f"{prefix}{key}.")
        if isinstance(value, dict)
        else point.get(prefix + key, value)
        for key, value in table.items()
    }


def dotted_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each key of a spec as `section.key`, with its value."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
