"""The page of a sweep: its statistics along each axis."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from pipeline.report import grid, words
from pipeline.report.canvas import PALETTE, Canvas
from pipeline.report.parts import Card, Chart, Listing, Page, Section
from pipeline.report.sources import Tables
from pipeline.studies.simulation.report import simulations
from pipeline.studies.simulation.tables import PNL_STATS

_STATISTICS = {"mean": "Mean P&L", "std": "Standard deviation", "expected_shortfall_99": "99% shortfall"}
_MOST_AXES, _MOST_ROWS, _MOST_TICKS = 5, 40, 6
_PARAMETERS = ("market_", "world_", "position_", "hedge_")
_BAND = {"uncertain_bid": "Bid", "premium": "Premium paid", "uncertain_offer": "Offer"}
_FIT = {"fit_rms_error": "Root mean square", "fit_worst_error": "Worst"}
_UNITS = {column.name: column.unit for column in PNL_STATS.columns}


def page(tables: Tables) -> Page:
    axes = grid.axes(tables.manifest.spec, tables["pnl_stats"])
    # Under its own key, this axis would hide the column of errors.
    columns = {name if key == "std_error" else key: name for key, name in axes.items()}
    scenarios, keys = grid.with_axes(tables["pnl_stats"], columns), list(columns)
    plotted = [key for key in keys if scenarios[key].nunique() > 1][:_MOST_AXES]
    details = [_along(key, _UNITS[columns[key]], scenarios, keys) for key in plotted]
    details += [_distributions(tables, scenarios, keys), _scenarios(tables, scenarios, columns)]
    return Page("Hedging sweep", [_answer(scenarios, keys)], details)


def _answer(scenarios: pd.DataFrame, keys: list[str]) -> Section:
    side, structure, model = (
        words.spaced(" or ".join(scenarios[name].unique()))
        for name in ("position_side", "position_structure", "world_model")
    )
    title = (
        f"{words.heading(side)} {structure} in the {model} world: {words.count(len(scenarios), 'scenario')}, "
        f"{words.count(scenarios['paths'].sum(), 'path')} in all"
    )
    decimals = words.decimals_for(scenarios["std"].median())
    if len(scenarios) == 1:
        only = scenarios.iloc[0]
        lead = (
            f"The mean P&L is {words.fixed(only['mean'], decimals, signed=True)} index points, with a standard "
            f"deviation of {words.fixed(only['std'], decimals)}. "
            f"{words.percent(only['loss_frequency'], 0)} of paths lose."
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
        "P&L is a present value in index points per unit of the position. The 99% shortfall is the mean loss on "
        "the worst 1% of paths, and is negative if even those gain.",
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
    """A line for each value of one other axis. The rest are held still, so that each point is a scenario."""
    scenarios = scenarios.dropna(subset=key)
    others = [other for other in keys if other != key and scenarios[other].nunique() > 1]
    few = [other for other in others if scenarios[other].nunique(dropna=False) <= len(PALETTE)]
    split = max(few, key=lambda other: scenarios[other].count(), default=None)
    held = {}
    for other in others:
        if other != split and len(values := scenarios[other].dropna().unique()):
            held[other] = values[(len(values) - 1) // 2]
            scenarios = scenarios[(scenarios[other] == held[other]) | scenarios[other].isna()]
    method = f"With {grid.describe(held, list(held))}. " if held else ""
    return Section(
        f"Along {key}",
        method=f"{method}Strokes show two standard errors each way, where that is enough to see.",
        charts=[_chart(key, unit, split, statistic, scenarios) for statistic in _STATISTICS],
    )


def _chart(key: str, unit: str, split: str | None, statistic: str, scenarios: pd.DataFrame) -> Chart:
    canvas = Canvas(f"{key} ({unit})" if unit and not key.endswith(unit) else key, "Index points")
    values = list(scenarios[key].unique())
    named = isinstance(values[0], str | bool | np.bool_)
    groups = list(scenarios.groupby(split, dropna=False, sort=False)) if split else [(None, scenarios)]
    for place, (value, rows) in enumerate(groups):
        label = f"{split} = {words.parameter(value)}" if split else ""
        rows, colour = rows.sort_values(key), PALETTE[place]
        y, error = rows[statistic], rows["std_error" if statistic == "mean" else f"{statistic}_std_error"]
        if named:
            x = rows[key].map(values.index).to_numpy(float) + 0.12 * (place - (len(groups) - 1) / 2)
            canvas.dots(x, y, label, colour, size=5.5)
        else:
            x = rows[key].to_numpy()
            canvas.line(x, y, label, colour, marker="o" if len(x) <= 20 else "")
        canvas.bars(x, y - 2 * error, y + 2 * error, "", colour, width=0.9)
    if named:
        canvas.categories([words.parameter(name) for name in values])
    elif pd.api.types.is_numeric_dtype(scenarios[key]):
        _tick_the_values(canvas, np.sort(values))
    return canvas.chart(_STATISTICS[statistic])


def _tick_the_values(canvas: Canvas, values: np.ndarray) -> None:
    """On a log scale if they double and double again, which a linear one would heap at its left end."""
    if len(values) < 2:
        return
    places = values
    if values[0] > 0 and np.diff(values).max() > 3 * np.diff(values).min() and values[-1] > 8 * values[0]:
        canvas.axes.set_xscale("log")
        canvas.axes.minorticks_off()
        canvas.axes.set_xlabel(f"{canvas.axes.get_xlabel()}, log scale")
        places = np.log(values)
    elif len(values) > _MOST_TICKS:
        return
    ticks = [0]
    for index, place in enumerate(places):
        if place - places[ticks[-1]] >= np.ptp(places) / _MOST_TICKS:
            ticks.append(index)
    canvas.axes.set_xticks(values[ticks], [words.parameter(value) for value in values[ticks]])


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
        _given(
            scenarios,
            list(columns),
            "Uncertain-vol prices in index points",
            _BAND,
            lambda value: words.fixed(value, 3),
        ),
        _given(
            scenarios,
            list(columns),
            "How far the fitted world misses the market's vols",
            _FIT,
            partial(words.percent, decimals=2),
        ),
        _shared(scenarios),
    ]
    return Section("Scenarios", listings=listings)


def _given(
    scenarios: pd.DataFrame,
    keys: list[str],
    title: str,
    figures: dict[str, str],
    form: Callable[[float], str],
) -> Listing:
    """Of the scenarios that have these figures."""
    known = scenarios.reindex(columns=list(figures)).dropna()
    rows = [
        [grid.describe(scenarios.loc[label], keys), *map(form, values)]
        for label, values in known.drop_duplicates().head(_MOST_ROWS).iterrows()
    ]
    return Listing(title, ["First scenario", *figures.values()], rows)


def _shared(scenarios: pd.DataFrame) -> Listing:
    rows = []
    for prefix in _PARAMETERS:
        fixed = {
            name.removeprefix(prefix): values.dropna().iloc[0]
            for name, values in scenarios.items()
            if name.startswith(prefix) and values.nunique() == 1
        }
        rows.append([prefix.rstrip("_"), grid.describe(fixed, list(fixed))])
    return Listing("The same wherever they apply, defaults included", ["Section", "Keys"], rows, prose=True)
