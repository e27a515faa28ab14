"""Simulated P&L and break-evens, for the terminal."""

from collections.abc import Iterator

import pyarrow as pa

from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import FORMS, PAIRS, Row, pair, rows_of, scenarios_block
from pipeline.store.runs import Run
from pipeline.studies.simulation.tables import PNL_STATS


def sweep_blocks(run: Run) -> Iterator[Block]:
    figures: tuple[str, ...] = (
        "paths",
        "mean",
        "std_error",
        "std",
        "var_99",
        "expected_shortfall_99",
        "loss_frequency",
        "mean_cost",
    )
    rows = run.table("pnl_stats")
    rows = (
        rows if "controls" in rows.column_names else PNL_STATS.empty()
    )  # an earlier release's has none of these
    sharper, notes = rows["controlled_mean"].drop_null(), rows["note"].drop_null()
    if len(sharper):
        figures = (*figures[:3], "controlled_mean", "controlled_std_error", *figures[3:])
    quoted = ("premium", "uncertain_bid", "uncertain_offer") * _has(rows, "uncertain_bid")
    figures += quoted + ("fit_rms_error", "fit_worst_error") * _has(rows, "fit_rms_error")
    yield scenarios_block(
        run, "pnl_stats", "Simulated P&L, as a present value per unit of the position", figures
    )
    if len(notes):
        missed = (
            f"{len(notes):,} of {len(rows):,} scenarios missed `std_error`; see the column `note`. The first:"
        )
        yield Block(notes=[f"{missed} {notes[0]}"])


def _has(rows: pa.Table, column: str) -> bool:
    return column in rows.column_names and rows[column].null_count < len(rows)


def overnight_blocks(run: Run, underlying: str) -> Iterator[Block]:
    """The shortest tenor of the newest day."""
    if simulated := rows_of(run, "pnl_stats", underlying=underlying):
        shown = min(simulated, key=lambda row: (-row["date"].toordinal(), row["position_maturity"]))
        same = {"underlying": underlying, "date": shown["date"], "tenor": shown["tenor"]}
        yield _simulated_pnl(shown, rows_of(run, "pnl_stats", **same), simulated)
        yield _simulated_break_evens(shown["tenor"], rows_of(run, "simulated_break_even", **same))


def _simulated_pnl(shown: Row, statistics: list[Row], everything: list[Row]) -> Block:
    figures = ("mean", "std_error", "std", "var_99", "expected_shortfall_99")
    rows = [
        (
            row["world_model"],
            row["position_structure"],
            *(cell(row[name], ",.2f") for name in figures),
            cell(row["loss_frequency"], ".0%"),
        )
        for row in statistics
    ]
    header = ("World", "Structure", "Mean", "Std error", "Std", "VaR 99%", "Shortfall 99%", "Losses")
    total = (
        f"{sum(row['paths'] for row in everything):,} paths were hedged, in {len(everything):,} scenarios."
    )
    title = f"Simulated P&L in index points, {shown['position_side']} {shown['tenor']} from {shown['date']} to expiry"
    return Block(title, header, rows, [total])


def _simulated_break_evens(tenor: str, smiles: list[Row]) -> Block:
    rows = [(row["world_model"], row["method"], *(pair(row, measure) for measure in FORMS)) for row in smiles]
    replayed = any(row["world_model"] == "bootstrap" and not row.get("world_scaled") for row in smiles)
    notes = ["`bootstrap` replays past days at their own vol, not at today's."] * replayed
    return Block(
        f"Simulated break-evens at {tenor}" if rows else "", ("World", "Method", *PAIRS), rows, notes
    )
