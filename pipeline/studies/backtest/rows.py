"""A scenario's trades as rows of `trades`, `ledger` and `backtest_stats`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from compute.strategies.performance import drawdown, performance
from compute.time import DAY
from pipeline.studies.backtest.spec import Backtest
from pipeline.studies.backtest.tables import BACKTEST_STATS, LEDGER, TRADES
from pipeline.studies.backtest.trade import Skipped, Trade
from pipeline.tables.schema import Results

_COUNTS = (
    "missing_days",
    "quoted_marks",
    "surface_marks",
    "extrapolated_marks",
    "doubted_quotes",
    "fallback_days",
)
_TOO_FEW = {
    0: "No trade has finished, so there are no returns.",
    1: "One trade has finished, and a standard deviation needs two.",
}


def scenario_rows(number: int, scenario: Backtest, periods: Sequence[Trade | Skipped]) -> Results:
    """`periods` are in date order, and at least one was traded."""
    key = {"scenario": number, "underlying": scenario.underlying}
    blank = dict.fromkeys(TRADES.schema.names)
    records = [
        blank | key | (_traded(each) if isinstance(each, Trade) else _skipped(each)) for each in periods
    ]
    ledger = _ledger(key, [each for each in periods if isinstance(each, Trade)])
    statistics = {"scenario": number} | scenario.parameters() | _statistics(records, ledger)
    return {
        TRADES: TRADES.from_records(records),
        LEDGER: ledger,
        BACKTEST_STATS: BACKTEST_STATS.from_records([statistics]),
    }


def _skipped(period: Skipped) -> dict[str, Any]:
    return {"entry_date": period.due, "expiry": period.expiry, "status": "skipped", "note": period.reason}


def _traded(trade: Trade) -> dict[str, Any]:
    book, contract, ledger = trade.book, trade.contract, trade.ledger
    # A mark counts as its weakest leg, whose source comes first in this order.
    order = ("extrapolated", "surface", "quote")
    marks = Counter(next((each for each in order if each in source), None) for source in book.source.tolist())
    elapsed = (book.session[-1] - book.session[0]) * DAY
    return {
        "entry_date": book.date[0],
        "expiry": contract.settlement.date(),
        "exit_date": None if trade.status == "open" else book.date[-1],
        "status": trade.status,
        "legs": contract.describe(),
        "strike": contract.strikes[0],
        "entry_spot": book.spot[0],
        "entry_value": trade.size.units * book.value[0],
        "entry_vol": book.implied_vol[0],
        "forecast_vol": trade.size.forecast_vol,
        "realised_vol": math.sqrt(np.sum(np.diff(np.log(book.spot)) ** 2) / elapsed) if elapsed else None,
        "rate": contract.carry.rate,
        "rate_source": contract.rate_source,
        "dividend_yield": contract.carry.dividend_yield,
        "settled_on": trade.settled_on,
        "size": trade.size.units,
        "capital": trade.capital,
        "pnl": ledger.total,
        "present_value": ledger.present_value,
        "cost": ledger.cost.sum(),
        "trade_return": None if trade.status == "open" else trade.returns_to_date[-1],
        "days_late": trade.days_late,
        "missing_days": trade.missing_days,
        "quoted_marks": marks["quote"],
        "surface_marks": marks["surface"],
        "extrapolated_marks": marks["extrapolated"],
        "doubted_quotes": int(book.doubted.sum()),
        "fallback_days": int(book.fell_back.sum()),
        "note": " ".join(trade.notes) or None,
    }


def _ledger(key: dict[str, Any], trades: Sequence[Trade]) -> pa.Table:
    parts, equity = [], 1.0
    for trade in trades:
        book, ledger, growth = trade.book, trade.ledger, 1 + trade.returns_to_date
        parts.append(
            {
                "entry_date": np.full(len(growth), book.date[0]),
                "date": book.date,
                "spot": book.spot,
                "value": trade.size.units * book.value,
                "mark_source": book.source,
                "implied_vol": book.implied_vol,
                "hedge_vol": book.hedge_vol,
                "hedge_units": 0.0 - trade.size.units * book.delta,
                "hedge_fallback": book.fell_back,
                "option_pnl": ledger.option,
                "hedge_pnl": ledger.hedge,
                "interest": ledger.interest,
                "dividend": ledger.dividend,
                "cost": ledger.cost,
                "pnl": ledger.pnl,
                "equity": equity * growth,
            }
        )
        equity *= growth[-1]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return LEDGER.build(key | columns | {"drawdown": drawdown(columns["equity"])})


def _statistics(trades: Sequence[dict[str, Any]], ledger: pa.Table) -> dict[str, Any]:
    finished = [trade for trade in trades if trade["trade_return"] is not None]
    statuses = Counter(trade["status"] for trade in trades)
    figures = performance(np.array([trade["trade_return"] for trade in finished]))
    return (
        asdict(figures)
        | {name: sum(trade[name] or 0 for trade in trades) for name in _COUNTS}
        | {
            "max_daily_drawdown": ledger["drawdown"].to_numpy().min(),
            "total_pnl": sum(trade["pnl"] for trade in finished) if finished else None,
            "total_cost": sum(trade["cost"] for trade in finished) if finished else None,
            "closed_early": statuses["closed_early"],
            "total_losses": statuses["total_loss"],
            "still_open": statuses["open"],
            "skipped": statuses["skipped"],
            "reason": _TOO_FEW.get(figures.trades),
        }
    )
