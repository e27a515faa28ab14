"""The page of an allocation: the weights and the frontier."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import GREY, NAVY, ORANGE, RED, TEAL, Canvas
from pipeline.report.parts import Card, Cell, Chart, Listing, Page, Section
from pipeline.report.sources import Tables, where

_CASES = {"worst": ("Worst case", NAVY), "average": ("Average case", ORANGE)}
_SHARES = {
    "straddle_weight": ("Straddles", NAVY),
    "variance_swap_weight": ("Variance swaps", TEAL),
    "cash_weight": ("Cash", GREY),
}
_MOST_TARGETS, _MOST_MODELS = 8, 40
_VISIBLE = 0.0005  # a smaller weight prints as 0.0%
_METHOD = (
    "Every instrument is sold, and returns are in vol points per unit of vega notional over one maturity. The worst "
    "case takes each market's poorest and riskiest models; the average case weighs its models equally. Markets are "
    "taken to be independent, so a crash that hits them together is riskier than shown."
)


def page(tables: Tables) -> Page:
    allocations, frontier = tables["allocations"], tables["frontier"]
    reached = allocations[allocations["reachable"]]
    charts = [_frontier(frontier, reached), _composition(frontier, allocations["case"].iloc[0])]
    details = [
        Section("Frontier", "The least risk at which each return can be had.", charts=charts),
        Section("Weights", listings=[_weights(tables, reached), _targets(allocations)]),
        Section("Simulated returns", listings=[_instruments(tables["instrument_returns"])]),
    ]
    return Page("Allocation", [_answer(tables, allocations, reached)], details)


def _points(value: float) -> str:
    return words.fixed(100 * value)


def _answer(tables: Tables, allocations: pd.DataFrame, reached: pd.DataFrame) -> Section:
    returns = tables["instrument_returns"]
    markets, models = returns["market"].nunique(), len(returns.groupby(["market", "model"]))
    title = f"{words.count(markets, 'market')}, {words.count(models, 'model')}"
    warnings = [
        f"{_CASES[case][0]}: a mean of {words.joined(map(_points, rows['target'].head(_MOST_TARGETS)))} vol points "
        f"cannot be reached. The highest reachable is {_points(rows['highest_target'].iloc[0])}."
        for case, rows in allocations[~allocations["reachable"]].groupby("case", sort=False)
    ]
    if reached.empty:
        return Section(title, "No target can be reached. The frontier shows what can.", _METHOD, warnings)
    first = reached.iloc[0]
    case = first["case"]
    held = words.joined(
        f"{words.percent(first[name], 0)} in {label.lower()}"
        for name, (label, _) in _SHARES.items()
        if first[name] >= 0.005
    )
    under = "under the worst models" if case == "worst" else "on average over the models"
    lead = (
        f"For a mean return of {_points(first['target'])} vol points or more {under}, the least risky book has "
        f"{held}. Its standard deviation is {_points(first[f'{case}_std'])} points."
    )
    cards = [_card(tables, row) for _, row in reached.head(3).iterrows()]
    return Section(title, lead, _METHOD, warnings, cards)


def _card(tables: Tables, allocation: pd.Series) -> Card:
    case, weights = allocation["case"], where(tables["allocation_weights"], scenario=allocation["scenario"])
    held = {f"{row.market}: {words.spaced(row.instrument)}": row.weight for row in weights.itertuples()}
    largest = pd.Series(held | {"cash": allocation["cash_weight"]}).nlargest(5)
    mean, std = (_points(allocation[f"{case}_{name}"]) for name in ("mean", "std"))
    return Card(
        f"Target {_points(allocation['target'])}, {case} case",
        [("Mean, vol points", mean), ("Std deviation", std)],
        facts=[(name, words.percent(weight)) for name, weight in largest[largest >= _VISIBLE].items()],
    )


def _frontier(frontier: pd.DataFrame, reached: pd.DataFrame) -> Chart:
    canvas = Canvas("Standard deviation, vol points", "Mean return, vol points", 3)
    for case, (label, colour) in _CASES.items():
        if len(points := where(frontier, case=case)):
            canvas.line(
                100 * points[f"{case}_std"], 100 * points[f"{case}_mean"], label, colour, linewidth=1.7
            )
    for case, targets in reached.groupby("case"):
        canvas.dots(
            100 * targets[f"{case}_std"],
            100 * targets[f"{case}_mean"],
            "Weights for your targets",
            RED,
            size=6,
        )
    return canvas.chart("Return against risk")


def _composition(frontier: pd.DataFrame, case: str) -> Chart:
    points = where(frontier, case=case)
    canvas = Canvas("Mean return, vol points", "Weight, %", 3)
    for name, (label, colour) in _SHARES.items():
        if points[name].max() >= _VISIBLE:
            canvas.line(100 * points[f"{case}_mean"], 100 * points[name], label, colour, linewidth=1.7)
    canvas.axes.set_ylim(-3, 103)
    return canvas.chart(f"What is held along the {case}-case frontier")


def _weights(tables: Tables, reached: pd.DataFrame) -> Listing:
    shown = reached.head(_MOST_TARGETS)
    weights = tables["allocation_weights"].pivot(
        index=["market", "instrument"], columns="scenario", values="weight"
    )
    holdings = [
        (market, words.spaced(instrument), row[shown["scenario"]])
        for (market, instrument), row in weights.iterrows()
    ]
    if shown["cash_return"].notna().any():
        holdings.append(("", "cash", shown["cash_weight"]))
    rows: list[list[str | Cell]] = [
        [market, instrument, *(Cell(words.percent(weight), share=weight) for weight in shares)]
        for market, instrument, shares in holdings
    ]
    header = ["Market", "Instrument", *(f"{_points(row.target)}, {row.case}" for row in shown.itertuples())]
    more = (
        f"The table `allocation_weights` has all {len(reached)} targets." if len(reached) > len(shown) else ""
    )
    return Listing("Share of the vega notional, by target and case", header, rows, labels=2, note=more)


def _targets(allocations: pd.DataFrame) -> Listing:
    figures = ("worst_mean", "worst_std", "average_mean", "average_std", "highest_target")
    rows = [
        [
            _CASES[row["case"]][0],
            _points(row["target"]),
            "yes" if row["reachable"] else "no",
            *(_points(row[name]) for name in figures),
        ]
        for row in allocations.head(_MOST_MODELS).to_dict("records")
    ]
    header = [
        "Chosen for",
        "Target",
        "Reachable",
        "Worst mean",
        "Worst std",
        "Average mean",
        "Average std",
        "Highest reachable",
    ]
    return Listing("How each set of weights fares, in vol points", header, rows)


def _instruments(returns: pd.DataFrame) -> Listing:
    straddles, swaps = (
        where(returns, instrument=name).to_dict("records") for name in ("straddle", "variance_swap")
    )
    rows = [
        [
            straddle["market"],
            *(f"{_points(each['mean'])} ± {_points(each['std_error'])}" for each in (straddle, swap)),
            *(_points(each["std"]) for each in (straddle, swap)),
            words.fixed(straddle["correlation"]),
            straddle["world"],
        ]
        for straddle, swap in zip(straddles[:_MOST_MODELS], swaps, strict=False)
    ]
    header = ["Market", "Straddle mean", "Swap mean", "Straddle std", "Swap std", "Correlation", "Model"]
    more = (
        f" The table `instrument_returns` has all {len(straddles):,} models."
        if len(straddles) > len(rows)
        else ""
    )
    return Listing(
        "Each model, in vol points", header, rows, prose=True, note=f"± is one standard error.{more}"
    )
