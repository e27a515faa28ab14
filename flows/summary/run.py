"""A run as a trader reads it: implied against break-even, P&L, and what was left out."""

import datetime as dt
import textwrap
from collections.abc import Iterator
from typing import Any

import pyarrow.compute as pc

from flows.blocks import Block, cell
from pipeline.store.runs import Run

Row = dict[str, Any]

_FORMS = {"vol": ".2%", "skew": ".3f", "convexity": ".2f"}
_MEASURES = tuple(f"{measure.capitalize()}: implied / break-even" for measure in _FORMS)
# These only say that a window has not filled yet.
_NOT_LEFT_OUT = ("short_history", "short_price_history", "no_trailing_beta")
_DETAIL_WIDTH = 110
# Findings that can turn a verdict, and how long they are shown beside it.
_CAVEATS, _RECENT = ("out_of_step", "extreme_move"), dt.timedelta(days=92)


def run_blocks(run: Run) -> Iterator[Block]:
    tenor = run.manifest.settings["smiles"]["tenors"][0]
    for outcome in run.manifest.underlyings:
        if outcome.status == "failed":
            continue
        name, date = outcome.underlying, outcome.date
        smiles = _rows(run, "smiles", underlying=name, date=date)
        yield _smiles(f"{name} on {date}", smiles)
        findings = _rows(run, "quality", underlying=name)
        yield _break_evens(_rows(run, "break_even", underlying=name), findings)
        yield _daily_pnl(
            tenor, _rows(run, "daily_pnl_stats", underlying=name, tenor=tenor, delta_rule="implied")
        )
        if simulated := _rows(run, "pnl_stats", underlying=name):
            shown = min(simulated, key=lambda row: (-row["date"].toordinal(), row["position_maturity"]))
            same = {"underlying": name, "date": shown["date"], "tenor": shown["tenor"]}
            yield _simulated_pnl(shown, _rows(run, "pnl_stats", **same), simulated)
            yield _simulated_break_evens(shown["tenor"], _rows(run, "simulated_break_even", **same))
        yield _quality(findings)


def _rows(run: Run, table: str, **equal: object) -> list[Row]:
    rows = run.table(table)
    for column, value in equal.items():
        rows = rows.filter(pc.field(column) == value)
    return rows.to_pylist()


def _smiles(title: str, smiles: list[Row]) -> Block:
    forms = {"atm_vol": ".2%", "skew": ".3f", "convexity": ".2f", "variance_swap_vol": ".2%"}
    rows = [
        (smile["tenor"], *(cell(smile[name], form) for name, form in forms.items()))
        for smile in sorted(smiles, key=lambda smile: smile["maturity"])
    ]
    return Block(title, ("Tenor", "ATM vol", "Skew", "Convexity", "Variance swap"), rows)


def _break_evens(history: list[Row], findings: list[Row]) -> Block:
    newest = {(row["tenor"], row["window"]): row for row in history}
    rows = [
        (
            row["tenor"],
            f"{'last' if row['window'] else 'all'} {row['days']}",
            str(row["date"]),
            *(f"{_pair(row, measure)} {row[f'{measure}_verdict'] or ''}".rstrip() for measure in _FORMS),
        )
        for row in sorted(newest.values(), key=lambda row: (row["tenor"], row["days"]))
        if row["break_even_vol"] is not None
    ]
    if not rows:
        return Block(
            "Historical break-evens", notes=["None yet: they need smiles on two trading days in a row."]
        )
    since = history[-1]["date"] - _RECENT
    notes = [
        f"Mind: {each['detail']}" for each in findings if each["code"] in _CAVEATS and each["date"] > since
    ]
    return Block("Historical break-evens", ("Tenor", "Days", "To", *_MEASURES), rows, notes)


def _daily_pnl(tenor: str, statistics: list[Row]) -> Block:
    figures = ("mean", "std", "min", "max")
    rows = [
        (row["structure"], str(row["days"]), *(cell(row[name], ".2e") for name in figures))
        for row in statistics
    ]
    title = f"Daily P&L per unit of cash gamma, long {tenor}, hedged at the implied delta" if rows else ""
    return Block(title, ("Structure", "Days", "Mean", "Std", "Worst", "Best"), rows)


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
    rows = [
        (row["world_model"], row["method"], *(_pair(row, measure) for measure in _FORMS)) for row in smiles
    ]
    replayed = any(row["world_model"] == "bootstrap" for row in smiles)
    notes = ["`bootstrap` replays past days at their own vol, not at today's."] * replayed
    return Block(
        f"Simulated break-evens at {tenor}" if rows else "", ("World", "Method", *_MEASURES), rows, notes
    )


def _quality(findings: list[Row]) -> Block:
    alike: dict[tuple[str, str], list[Row]] = {}
    for finding in findings:
        if finding["code"] not in _NOT_LEFT_OUT:
            alike.setdefault((finding["stage"], finding["code"]), []).append(finding)
    rows = [
        (
            code,
            f"{sum(finding['count'] for finding in group):,}",
            str(group[-1]["date"]),
            textwrap.shorten(group[-1]["detail"], _DETAIL_WIDTH, placeholder=" ..."),
        )
        for (_, code), group in sorted(alike.items())
    ]
    note = "`skewline show quality` has each day's findings in full." if rows else "Nothing."
    return Block("Left out or doubted", ("Code", "Count", "Last on", "Why"), rows, [note])


def _pair(row: Row, measure: str) -> str:
    form = _FORMS[measure]
    return f"{cell(row[f'implied_{measure}'], form):>6} / {cell(row[f'break_even_{measure}'], form):>6}"
