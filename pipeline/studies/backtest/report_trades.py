"""The sections of a backtest's page that only some trades have: against the index, and a calendar's forward vol."""

import pandas as pd

from pipeline.report import words
from pipeline.report.canvas import NAVY, RED, Canvas
from pipeline.report.parts import Listing, Section

_MOST_ROWS = 30


def is_funded(scenario: pd.Series) -> bool:
    return pd.notna(funded := scenario.get("sizing_funded")) and bool(funded)


def against_the_index(ranked: pd.DataFrame, trades: pd.DataFrame, keys: list[str]) -> Section | None:
    """`trades` are those of the first of `ranked`."""
    funded = ranked[ranked.apply(is_funded, axis=1)].dropna(subset="sharpe")
    if funded.empty:
        return None
    best = funded.sort_values("sortino", ascending=False, kind="stable").head(_MOST_ROWS)
    rows = []
    # Scenarios that roll on other days have an index of their own.
    for _, alike in best.groupby("index_compounded_return", sort=False):
        for _, row in alike.iterrows():
            name = (
                ", ".join(words.parameter(row[key]) for key in keys if pd.notna(row[key])) or "The position"
            )
            relative = words.fixed(row["beta"]), words.percent(row["alpha"], 2, signed=True)
            rows.append([name, *_figures(row, ""), *relative, words.percent(row["calls_in_the_money"], 0)])
        rows.append(["The index", *_figures(alike.iloc[0], "index_"), "1.00", *[words.MISSING] * 2])
    header = [", ".join(keys), "Compounded", "Vol", "Sharpe", "Sortino", "Drawdown", "Beta", "Alpha"]
    first = best.iloc[0]
    lead = (
        f"{'The best' if len(funded) > 1 else 'Its'} Sortino ratio was {words.fixed(first['sortino'])} against the "
        f"index's {words.fixed(first['index_sortino'])}, with a beta of {words.fixed(first['beta'])} and an alpha of "
        f"{words.percent(first['alpha'], signed=True)} a year."
    )
    method = (
        "The index has its dividends reinvested, and is held over the same days. Ratios and alpha are annual, and of "
        "returns over cash. Sharpe's ratio rewards cutting off the upside, so the order is by Sortino's. Drawdowns "
        "are measured at the ends of trades."
    )
    canvas = Canvas("The index's return, %", "The trade's return, %", 6)
    finished = trades.dropna(subset="trade_return").sort_values("index_return")
    canvas.level()
    canvas.line(
        100 * finished["index_return"], 100 * finished["index_return"], "The index", RED, linewidth=0.9
    )
    canvas.dots(
        100 * finished["index_return"], 100 * finished["trade_return"], "Trades", NAVY, size=4.5, alpha=0.6
    )
    charts = [canvas.chart("Each trade against the index")] if len(finished) else []
    listing = Listing("Best Sortino ratio first", [*header, "Calls in the money"], rows)
    return Section("Against the index", lead, method, charts=charts, listings=[listing])


def _figures(row: pd.Series, prefix: str) -> list[str]:
    return [
        words.percent(row[f"{prefix}compounded_return"], signed=True),
        words.percent(row[f"{prefix}annual_vol"]),
        words.fixed(row[f"{prefix}sharpe"]),
        words.fixed(row[f"{prefix}sortino"]),
        words.percent(row[f"{prefix}max_drawdown"], signed=True),
    ]


def forward_vols(trades: pd.DataFrame) -> Section | None:
    if "exit_vol" not in trades or (closed := trades.dropna(subset=["forward_vol", "exit_vol"])).empty:
        return None
    means = closed[["forward_vol", "exit_vol", "roll_down", "break_even_exit_vol"]].mean()
    lead = (
        f"Over {words.count(len(closed), 'trade')}, the forward vol averaged {words.percent(means['forward_vol'])} at "
        f"entry, and the far leg's vol {words.percent(means['exit_vol'])} when the near one expired. To break even at "
        f"the vols that were realised, it had to average {words.percent(means['break_even_exit_vol'])}. Roll-down "
        f"alone was {words.fixed(100 * means['roll_down'], signed=True)} points a trade."
    )
    if beyond := int(closed["break_even_exit_vol"].isna().sum()):
        lead += f" That break-even leaves out {words.count(beyond, 'trade')} for which no vol is one."
    method = (
        "Roll-down is what the forward vol would have gained had the entry's curve stood still. The far leg's vol is "
        "that of its own strike, wherever the spot has gone, and the break-even assumes that it is independent of it."
    )
    canvas = Canvas("Entry date", "Vol, % a year", 6)
    canvas.line(
        closed["entry_date"], 100 * closed["forward_vol"], "Forward vol at entry", NAVY, linewidth=1.1
    )
    canvas.line(
        closed["entry_date"], 100 * closed["exit_vol"], "Far leg's vol at the exit", RED, linewidth=1.1
    )
    return Section("Forward vol", lead, method, charts=[canvas.chart("What was priced, and what came")])
