"""The first rows of a sweep, a backtest or an allocation."""

from collections.abc import Iterator, Sequence

import pyarrow.compute as pc

from flows.blocks import Block, rows_block
from pipeline.store.runs import Run

_MOST_ROWS = 24


def sweep_blocks(run: Run) -> Iterator[Block]:
    figures = (
        "paths",
        "mean",
        "std_error",
        "std",
        "var_99",
        "expected_shortfall_99",
        "loss_frequency",
        "mean_cost",
    )
    yield _scenarios(run, "pnl_stats", "Simulated P&L, as a present value per unit of the position", figures)


def backtest_blocks(run: Run) -> Iterator[Block]:
    returns = ("trades", "compounded_return", "mean_return", "std_return", "t_statistic", "max_drawdown")
    yield _scenarios(run, "backtest_stats", "Returns on each trade's capital, as decimals", returns)
    doubts = ("still_open", "skipped", "closed_early", "missing_days", "extrapolated_marks", "fallback_days")
    yield _scenarios(run, "backtest_stats", "Left out or doubted", doubts)


def allocation_blocks(run: Run) -> Iterator[Block]:
    figures = ("case", "target", "highest_target", "worst_mean", "worst_std")
    weights = ("straddle_weight", "variance_swap_weight", "cash_weight")
    yield _scenarios(
        run, "allocations", "Least risky holdings; returns are per unit of vega", (*figures, *weights)
    )


def _scenarios(run: Run, table: str, title: str, figures: Sequence[str]) -> Block:
    """`figures`, after the keys of the spec that differ between scenarios."""
    rows, spec = run.table(table), run.manifest.spec or {}
    axes = [
        name
        for name in _axis_columns(spec)
        if name in rows.column_names
        and name not in figures
        and pc.count_distinct(rows[name], "all").as_py() > 1
    ]
    shown = rows.slice(0, _MOST_ROWS)
    reasons = shown["reason"].drop_null().unique().to_pylist() if "reason" in rows.column_names else []
    more = [f"The first {len(shown)} of {len(rows):,}; `skewline show {table}` has all."] * (
        len(shown) < len(rows)
    )
    return rows_block(shown.select([*axes, *figures]), title, [*reasons, *more], form=",.4g")


def _axis_columns(spec: dict, prefix: str = "") -> Iterator[str]:
    for key, value in spec.items():
        if isinstance(value, dict):
            yield from _axis_columns(value, f"{prefix}{key}_")
        elif isinstance(value, list):
            yield prefix + key
