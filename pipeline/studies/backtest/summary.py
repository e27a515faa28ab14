"""The first rows of a backtest, for the terminal."""

from collections.abc import Iterator

from pipeline.report.blocks import Block
from pipeline.report.summaries import scenarios_block
from pipeline.store.runs import Run
from pipeline.studies.backtest.life import LOOKS_LIKE_A_SPLIT


def blocks(run: Run) -> Iterator[Block]:
    returns = ("trades", "compounded_return", "mean_return", "std_return", "t_statistic", "max_drawdown")
    yield scenarios_block(run, "backtest_stats", "Returns on each trade's capital, as decimals", returns)
    stats = run.table("backtest_stats")
    if "sizing_funded" in stats.column_names and any(stats["sizing_funded"].to_pylist()):
        ratios = ("sharpe", "index_sharpe", "sortino", "index_sortino", "beta", "alpha", "calls_in_the_money")
        yield scenarios_block(run, "backtest_stats", "Against the total-return index, annual", ratios)
    doubts = ("still_open", "skipped", "closed_early", "missing_days", "extrapolated_marks", "fallback_days")
    yield scenarios_block(run, "backtest_stats", "Left out or doubted", doubts)
    notes = run.table("trades")["note"].drop_null().to_pylist()
    if cut_short := sum(LOOKS_LIKE_A_SPLIT in note for note in notes):
        warning = f"Mind: {cut_short:,} trades end before a move that {LOOKS_LIKE_A_SPLIT}."
        yield Block(notes=[f"{warning} `skewline show trades` has the days in `note`."])
    if unlisted := max(run.table("backtest_stats")["unlisted_expiries"].to_pylist()):
        warning = f"Mind: {unlisted:,} trades are in an expiry that their day's chain did not list."
        yield Block(notes=[f"{warning} They are marked on the surface, and could not have been traded."])
