"""Charts and tables of simulated P&L, which runs and sweeps share."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import GREY, PALETTE, Canvas
from pipeline.report.parts import Chart, Listing
from pipeline.report.sources import Tables
from pipeline.report.vocabulary import COMPARISONS, MEASURES, Measure

_FIGURES = {
    "mean": "Mean",
    "std_error": "Standard error",
    "std": "Standard deviation",
    "quantile_50": "Median",
    "var_99": "99% VaR",
    "expected_shortfall_99": "99% shortfall",
    "mean_cost": "Costs",
}


def distributions(
    title: str,
    scenarios: pd.DataFrame,
    labels: pd.Series,
    palette_order: Sequence[str],
    tables: Tables,
    columns: int = 2,
) -> Chart:
    """The densities of these rows of `pnl_stats`. A label's colour is its place in `palette_order`."""
    canvas = Canvas("P&L, index points", "Paths, % per index point", columns)
    histograms = tables["pnl_histogram"]
    histograms = histograms[histograms["scenario"].isin(scenarios["scenario"])]
    for scenario, label in zip(scenarios.itertuples(), labels, strict=True):
        # The first and the last bin are the open tails.
        bins = histograms[histograms["scenario"] == scenario.scenario].iloc[1:-1]
        widths = bins["right_edge"] - bins["left_edge"]
        if len(bins) and (widths > 0).all():
            colour = PALETTE[palette_order.index(label) % len(PALETTE)]
            canvas.line(
                bins["left_edge"] + widths / 2, 100 * bins["count"] / scenario.paths / widths, label, colour
            )
    low, high = scenarios["quantile_01"].min(), scenarios["quantile_99"].max()
    if high > low:
        canvas.axes.set_xlim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    canvas.axes.axvline(0, color=GREY, linewidth=0.7, zorder=1.5)
    canvas.axes.set_ylim(bottom=0)
    worst = scenarios["min"].min()
    return canvas.chart(
        title, f"The far tails are not drawn. Worst path: {words.fixed(worst, words.decimals_for(worst))}."
    )


def statistics(title: str, scenarios: pd.DataFrame, labels: Sequence[str], note: str = "") -> Listing:
    """`labels` are the columns that tell the scenarios apart."""
    figures = {name: text for name, text in _FIGURES.items() if name != "mean_cost" or scenarios[name].any()}
    decimals = words.decimals_for(scenarios["std"].median())
    rows = [
        [
            *(words.parameter(row[label]) for label in labels),
            *(words.fixed(row[name], decimals + (name == "std_error")) for name in figures),
            words.percent(row["loss_frequency"]),
        ]
        for row in scenarios.to_dict("records")
    ]
    note = f"VaR and shortfall are losses, so a positive figure is a loss. {note}"
    return Listing(title, [*labels, *figures.values(), "Paths that lose"], rows, len(labels), note=note)


def break_evens(estimates: pd.DataFrame, labels: Sequence[str], note: str = "") -> Listing:
    def with_error(measure: Measure, row: Mapping[str, Any]) -> str:
        error = measure.scale * row[f"break_even_{measure.name}_std_error"]
        return measure.comparison(row) + (
            f" ± {words.fixed(error, measure.decimals + 1)}" if pd.notna(error) else ""
        )

    rows = [
        [
            *(words.parameter(row[label]) for label in labels),
            row["method"].capitalize(),
            *(with_error(each, row) for each in MEASURES),
        ]
        for row in estimates.to_dict("records")
    ]
    note = f"Held is hedged to expiry; rolled is opened anew at every step. ± is one standard error. {note}"
    return Listing(
        "Simulated break-evens", [*labels, "Method", *COMPARISONS], rows, len(labels) + 1, note=note
    )
