"""The axes of a spec file, found again among the columns of its results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pipeline.report import words
from pipeline.report.summaries import axis_keys, column_of


def axes(spec: Mapping[str, Any] | None, scenarios: pd.DataFrame) -> dict[str, str]:
    """The column of each axis, by its key as the file writes it.

    The file decides, as other columns vary along with an axis: the strike with the moneyness, say.
    """
    keys = list(axis_keys(spec or {}))
    if "position.structure" in keys:
        keys.append("position.legs")
    columns = {key: column_of(key) for key in keys}
    return {
        key: name
        for key, name in columns.items()
        if name in scenarios and scenarios[name].nunique(dropna=False) > 1
    }


def with_axes(scenarios: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """With a copy of each axis under its key, which is what a reader knows it by."""
    copies = {key: scenarios[name] for key, name in columns.items()}
    if "world.schedule" in copies:
        copies["world.schedule"] = copies["world.schedule"].fillna("none")
    return scenarios.assign(**copies)


def describe(scenario: Mapping[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {words.parameter(scenario[key])}" for key in keys if pd.notna(scenario[key]))


def ends(ranked: pd.DataFrame, most: int) -> pd.DataFrame:
    """All the rows if they are few enough, else the first and the last of them."""
    return (
        ranked if len(ranked) <= most else pd.concat([ranked.head(most - most // 2), ranked.tail(most // 2)])
    )
