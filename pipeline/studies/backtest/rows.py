"""Trades as rows of `trades`, `ledger` and `backtest_stats`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from compute.strategies.performance import drawdown, performance, pooled_equity
from compute.time import DAY, CalendarTime, VarianceTime
from pipeline.market.past import PriceRecord
from pipeline.studies.backtest.benchmark import against_the_index, index_columns
from pipeline.studies.backtest.calendars import calendar_columns
from pipeline.studies.backtest.rolls import Period
from pipeline.studies.backtest.spec import Backtest, BacktestSpec
from pipeline.studies.backtest.tables import BACKTEST_STATS, DATA_COUNTS, LEDGER, TRADES
from pipeline.studies.backtest.trade import RolledTrade, implied_vols
from pipeline.tables.schema import Results

_TOO_FEW = {
    0: "No trade has finished, so there are no returns.",
    1: "One trade has finished, and a standard deviation needs two.",
}
# A mark counts as its weakest leg, whose source comes first here.
_WEAKEST_FIRST = ("extrapolated", "surface", "quote")


@dataclass(frozen=True)
class RollRows:
    """One roll's row of `trades` and, unless it was skipped, its columns of `ledger`, with equity from 1."""

    trade: dict[str, Any]
    ledger: dict[str, np.ndarray] | None = None


def skipped(period: Period, reason: str) -> RollRows:
    return RollRows({"entry_date": period.due, "expiry": period.expiry, "status": "skipped", "note": reason})


def traded(trade: RolledTrade, period: Period, record: PriceRecord) -> RollRows:
    life, statement, contract, ledger = trade.life, trade.statement, trade.life.contract, _ledger(trade)
    rows, dates = len(statement.pnl), ledger["date"]
    marks = Counter(
        next((each for each in _WEAKEST_FIRST if each in legs), None) for legs in life.marks.source[:rows]
    )
    entry, last = record.session(dates[0]), record.session(dates[-1])
    priced = record.session(dates[-2]) if trade.status == "closed_early" else last
    variance = np.sum(np.diff(np.log(ledger["spot"]) + contract.paid.dropped(life.elapsed[:rows])) ** 2)
    row: dict[str, Any] = {
        "entry_date": dates[0],
        "expiry": contract.expiry.date(),
        "exit_date": None if trade.status == "open" else dates[-1],
        "status": trade.status,
        "legs": contract.describe(),
        "strike": contract.strike,
        "entry_spot": life.spot[0],
        "entry_value": ledger["value"][0],
        "uncertain_bid": trade.band and trade.band.bid,
        "uncertain_offer": trade.band and trade.band.offer,
        "entry_vol": ledger["implied_vol"][0],
        "forecast_vol": trade.size.forecast_vol,
        "realised_vol": VarianceTime((priced - entry) * DAY).vol(variance) if priced > entry else math.nan,
        "realised_vol_act365": CalendarTime(life.elapsed[rows - 1]).vol(variance)
        if priced > entry
        else math.nan,
        "rate": contract.rate,
        "rate_source": contract.rate_source,
        "dividend_yield": contract.dividend_yield,
        "settled_on": life.settled_on if trade.status == "expired" else None,
        "size": trade.size.units,
        "capital": trade.capital,
        "pnl": statement.total,
        "present_value": statement.present_value,
        "cost": statement.cost.sum(),
        "trade_return": None if trade.status == "open" else trade.returns_to_date[-1],
        "days_late": entry - record.session(period.due),
        "missing_days": last - entry + 1 - rows,
        "quoted_marks": marks["quote"],
        "surface_marks": marks["surface"],
        "extrapolated_marks": marks["extrapolated"],
        "doubted_quotes": int(life.marks.doubted[:rows].any(axis=1).sum()),
        "fallback_days": int(trade.hedging.fell_back.sum()),
        "unlisted_expiries": int(contract.unlisted),
        "note": " ".join(trade.notes) or None,
    }
    row |= calendar_columns(life, row["realised_vol_act365"], trade.status in ("closed", "expired"))
    return RollRows(row | index_columns(trade), ledger)


def scenario_rows(number: int, scenario: Backtest, rolls: Sequence[RollRows]) -> Results:
    """`rolls` are in date order, and at least one was traded."""
    key = {"scenario": number, "underlying": scenario.spec.underlying}
    records = [dict.fromkeys(TRADES.schema.names) | key | roll.trade for roll in rolls]
    ledger = LEDGER.build(key | _joined(rolls, scenario.spec.roll.overlap))
    statistics = (
        dict.fromkeys(BACKTEST_STATS.schema.names)
        | key
        | scenario.columns
        | _statistics(records, ledger, scenario.spec)
    )
    return {
        TRADES: TRADES.from_records(records),
        LEDGER: ledger,
        BACKTEST_STATS: BACKTEST_STATS.from_records([statistics]),
    }


def _joined(rolls: Sequence[RollRows], overlap: int) -> dict[str, np.ndarray]:
    """The money is split into `overlap` sleeves, which take the rolls in turn and each compound by themselves."""
    parts, reached = [], {name: np.ones(overlap) for name in ("equity", "index_equity")}
    for number, roll in enumerate(rolls):
        if part := roll.ledger:
            sleeve = number % overlap
            grown = {name: levels[sleeve] * part[name] for name, levels in reached.items()}
            parts.append(part | grown | {"sleeve": np.full(len(part["date"]), sleeve)})
            for name, levels in reached.items():
                levels[sleeve] = grown[name][-1]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    sleeves, in_time = columns.pop("sleeve"), np.argsort(columns["date"], kind="stable")
    columns |= {name: pooled_equity(columns["date"], sleeves, columns[name], overlap) for name in reached}
    return columns | {"drawdown": drawdown(columns["equity"][in_time])[np.argsort(in_time)]}


def _ledger(trade: RolledTrade) -> dict[str, np.ndarray]:
    life, statement, units = trade.life, trade.statement, trade.size.units
    columns = {
        "entry_date": np.full(len(life.dates), life.dates[0]),
        "date": np.array(life.dates),
        "spot": life.spot,
        "value": units * life.marks.price @ life.position.quantities,
        "mark_source": np.array(
            ["+".join(sorted(set(legs) - {"spot"})) for legs in life.marks.source], object
        ),
        "implied_vol": implied_vols(life),
        "hedge_vol": trade.hedging.vol,
        "hedge_units": units * trade.hedging.shares,
        "hedge_fallback": trade.hedging.fell_back,
        "option_pnl": statement.option,
        "hedge_pnl": statement.hedge,
        "interest": statement.interest,
        "dividend": statement.dividend,
        "cost": statement.cost,
        "pnl": statement.pnl,
        "equity": 1 + trade.returns_to_date,
        "index_equity": trade.index_growth,
    }
    return {name: values[: len(statement.pnl)] for name, values in columns.items()}


def _statistics(trades: Sequence[dict[str, Any]], ledger: pa.Table, spec: BacktestSpec) -> dict[str, Any]:
    finished = [trade for trade in trades if trade["trade_return"] is not None]
    statuses = Counter(trade["status"] for trade in trades)
    sleeves = np.flatnonzero([trade["trade_return"] is not None for trade in trades]) % spec.roll.overlap
    figures = performance(np.array([trade["trade_return"] for trade in finished]), sleeves, spec.roll.overlap)
    return (
        asdict(figures)
        | against_the_index(finished, sleeves, spec)
        | {column.name: sum(trade[column.name] or 0 for trade in trades) for column in DATA_COUNTS}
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
