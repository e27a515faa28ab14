"""The page of a sweep: its statistics along each axis."""

import numpy as np
import pandas as pd

from pipeline.report import grid, simulations, words
from pipeline.report.canvas import NAVY, PALETTE, Canvas
from pipeline.report.parts import Card, Chart, Listing, Page, Section
from pipeline.report.sources import Tables
from pipeline.tables.simulations import PNL_STATS

_STATISTICS = {"mean": "Mean P&L", "std": "Standard deviation", "expected_shortfall_99": "99% shortfall"}
_MOST_AXES, _MOST_ROWS, _MOST_NAMES = 6, 40, 8
_PARAMETERS = ("market_", "world_", "position_", "hedge_")
_UNITS = {column.name: column.unit for column in PNL_STATS.columns}


def page(tables: Tables) -> Page:
    columns = grid.axes(tables.manifest.spec, tables["pnl_stats"])
    scenarios, keys = grid.with_axes(tables["pnl_stats"], columns), list(columns)
    plotted = [key for key in keys if scenarios[key].nunique() > 1][:_MOST_AXES]
    details = [_along(key, _UNITS[columns[key]], scenarios, keys) for key in plotted]
    details += [_distributions(tables, scenarios, keys), _scenarios(tables, scenarios, columns)]
    return Page("Hedging sweep", [_answer(scenarios, keys)], details)


def _answer(scenarios: pd.DataFrame, keys: list[str]) -> Section:
    title = (
        f"{words.count(len(scenarios), 'scenario')}, {words.count(scenarios['paths'].sum(), 'path')} in all"
    )
    decimals = words.decimals_for(scenarios["std"].median())
    if len(scenarios) == 1:
        only = scenarios.iloc[0]
        lead = (
            f"The mean P&L is {words.fixed(only['mean'], decimals, signed=True)} index points, with a standard "
            f"deviation of {words.fixed(only['std'], decimals)}. {words.percent(only['loss_frequency'], 0)} of paths lose."
        )
        return Section(title, lead)
    mean, std = (
        " to ".join(words.fixed(value, decimals) for value in scenarios[name].agg(["min", "max"]))
        for name in ("mean", "std")
    )
    best = {
        "Highest mean": scenarios["mean"].idxmax(),
        "Least noise": scenarios["std"].idxmin(),
        "Smallest tail loss": scenarios["expected_shortfall_99"].idxmin(),
    }
    return Section(
        title,
        f"The mean P&L runs from {mean} index points, and its standard deviation from {std}.",
        "P&L is a present value in index points per unit of the position. A difference of less than two standard "
        "errors may be chance.",
        cards=[_card(name, scenarios.loc[label], keys, decimals) for name, label in best.items()],
    )


def _card(title: str, scenario: pd.Series, keys: list[str], decimals: int) -> Card:
    return Card(
        title,
        [
            ("Mean", words.fixed(scenario["mean"], decimals, signed=True)),
            ("Std deviation", words.fixed(scenario["std"], decimals)),
        ],
        text=grid.describe(scenario, keys),
        facts=[
            ("Standard error of the mean", words.fixed(scenario["std_error"], decimals + 1)),
            ("99% shortfall", words.fixed(scenario["expected_shortfall_99"], decimals)),
            ("Paths that lose", words.percent(scenario["loss_frequency"])),
        ],
    )


def _along(key: str, unit: str, scenarios: pd.DataFrame, keys: list[str]) -> Section:
    """Lines for each value of the shortest other axis; whatever axes remain are summarised."""
    scenarios = scenarios.dropna(subset=key)
    sizes = {other: scenarios[other].nunique(dropna=False) for other in keys if other != key}
    split = min(
        (other for other in sizes if 1 < sizes[other] <= len(PALETTE)), key=sizes.__getitem__, default=None
    )
    pooled = scenarios.duplicated([key, split] if split else key).any()
    method = "Strokes show two standard errors each way."
    if pooled:
        others = (
            words.joined(other for other in sizes if other != split and sizes[other] > 1)
            if max(sizes.values(), default=0) > 1
            else "the rest"
        )
        method = f"Each point is the median over {others}" + (
            "." if split else ", and the stroke is their range."
        )
    charts = [_chart(key, unit, split, statistic, scenarios, pooled) for statistic in _STATISTICS]
    return Section(f"Along {key}", method=method, charts=charts)


def _chart(
    key: str, unit: str, split: str | None, statistic: str, scenarios: pd.DataFrame, pooled: bool
) -> Chart:
    canvas = Canvas(f"{key}, {unit}" if unit else key, "Index points")
    numeric = pd.api.types.is_numeric_dtype(scenarios[key])
    dated = pd.api.types.is_datetime64_dtype(scenarios[key])
    names = [] if numeric or dated else list(scenarios[key].unique())
    groups = list(scenarios.groupby(split, dropna=False, sort=False)) if split else [(None, scenarios)]
    error = "std_error" if statistic == "mean" else f"{statistic}_std_error"
    for place, (value, rows) in enumerate(groups):
        points = rows.groupby(key).agg(
            middle=(statistic, "median"),
            low=(statistic, "min"),
            high=(statistic, "max"),
            error=(error, "max"),
        )
        label, colour = (f"{split} = {words.parameter(value)}", PALETTE[place]) if split else ("", NAVY)
        if names:
            x = np.array([names.index(name) for name in points.index]) + 0.12 * (
                place - (len(groups) - 1) / 2
            )
            canvas.dots(x, points["middle"], label, colour, size=6)
        else:
            x = points.index.to_numpy()
            canvas.line(x, points["middle"], label, colour, marker="o" if len(x) <= 20 else "")
        if not pooled:
            canvas.bars(
                x, points["middle"] - 2 * points["error"], points["middle"] + 2 * points["error"], "", colour
            )
        elif not split:
            canvas.bars(x, points["low"], points["high"], "", colour, width=0.6)
    if numeric:
        _spread_ticks(canvas, np.sort(scenarios[key].unique()))
    elif names:
        canvas.categories(
            [words.parameter(name) for name in names]
            if len(names) <= _MOST_NAMES
            else [str(n + 1) for n in range(len(names))]
        )
    listed = ", ".join(f"{n}: {name}" for n, name in enumerate(names, 1)) if len(names) > _MOST_NAMES else ""
    return canvas.chart(_STATISTICS[statistic], listed)


def _spread_ticks(canvas: Canvas, values: np.ndarray) -> None:
    """An axis that doubles and doubles again is unreadable on a linear scale."""
    gaps = np.diff(values)
    if values[0] > 0 and len(values) <= _MOST_NAMES and gaps.max() > 3 * gaps.min():
        canvas.axes.set_xscale("log")
        canvas.axes.set_xticks(values, [words.parameter(value) for value in values])
        canvas.axes.minorticks_off()
        canvas.axes.set_xlabel(f"{canvas.axes.get_xlabel()} (log scale)")


def _distributions(tables: Tables, scenarios: pd.DataFrame, keys: list[str]) -> Section:
    ranked = scenarios.sort_values("std", kind="stable")
    shown = ranked.iloc[np.unique(np.linspace(0, len(ranked) - 1, len(PALETTE)).round().astype(int))]
    labels = pd.Series([grid.describe(row, keys) for _, row in shown.iterrows()])
    title = (
        "Every scenario"
        if len(shown) == len(scenarios)
        else f"{len(shown)} scenarios, from the least noisy to the most"
    )
    return Section(
        "P&L distributions", charts=[simulations.distributions(title, shown, labels, list(labels), tables, 6)]
    )


def _scenarios(tables: Tables, scenarios: pd.DataFrame, columns: dict[str, str]) -> Section:
    shown, note = scenarios, ""
    if len(scenarios) > _MOST_ROWS:
        shown = grid.ends(scenarios.sort_values("mean", ascending=False, kind="stable"), _MOST_ROWS // 2)
        note = (
            f"These are the highest and the lowest means; the table `pnl_stats` has all {len(scenarios):,}."
        )
    estimates = tables["simulated_break_even"]
    shaping = {key: name for key, name in columns.items() if name in estimates}
    more = (
        f"The table `simulated_break_even` has all {len(estimates):,}."
        if len(estimates) > _MOST_ROWS // 2
        else ""
    )
    listings = [
        simulations.statistics("P&L in index points", shown, list(columns), note),
        simulations.break_evens(
            grid.with_axes(estimates.head(_MOST_ROWS // 2), shaping), list(shaping), more
        ),
        _shared(scenarios),
    ]
    return Section("Scenarios", listings=listings)


def _shared(scenarios: pd.DataFrame) -> Listing:
    rows = []
    for prefix in _PARAMETERS:
        fixed = {
            name.removeprefix(prefix): values.dropna().iloc[0]
            for name, values in scenarios.items()
            if name.startswith(prefix) and values.nunique() == 1
        }
        rows.append([prefix.rstrip("_"), grid.describe(pd.Series(fixed, dtype=object), list(fixed))])
    return Listing("The same wherever they apply, defaults included", ["Section", "Keys"], rows, prose=True)
