"""Keeping `traded_pnl` current. A row rests on two days alone, so a new or a corrected day redoes two at most."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from pipeline.market.history import MarketHistory
from pipeline.market.series import SmileSeries
from pipeline.runtime.context import Context
from pipeline.runtime.daily import refresh_days
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.break_even.traded.night import Night, NotTradedError, Record, rival_of
from pipeline.studies.break_even.traded.tables import TRADED_PNL
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results

STAGE = "traded"
# Raise it when a change alters the rows, or stores will keep the old ones.
METHOD_VERSION = 2

_SECONDS_PER_DAY = 0.008


@dataclass
class _Move:
    """From the trading day `opened`, at the tenors whose smiles count that move."""

    opened: dt.date
    split: bool
    ex_date: bool
    tenors: list[str] = field(default_factory=list)


def traded_pnl(context: Context, history: MarketHistory, smiles: Mapping[str, SmileSeries]) -> pa.Table:
    """The whole table, once the days that are out of date have been redone."""
    settings, stamps = context.settings.break_even, history.stamps
    moves = _moves(smiles) if stamps else {}
    rules = fingerprint(METHOD_VERSION, settings.wing_sd, settings.hedge_cost, settings.vol_spread)
    wanted = {day: fingerprint(rules, move, stamps[move.opened], stamps[day]) for day, move in moves.items()}
    work = partial(_trade_days, context.store, context.settings, history.name, moves)
    refresh_days(context, history.name, STAGE, (TRADED_PNL,), wanted, work, lambda _: _SECONDS_PER_DAY)
    return context.store.history.read(TRADED_PNL, history.name)


def _moves(smiles: Mapping[str, SmileSeries]) -> dict[dt.date, _Move]:
    moves: dict[dt.date, _Move] = {}
    for tenor, series in smiles.items():
        counted, split = series.consecutive, np.diff(series.splits.shares(series.date)) != 0
        paid = {each.date for each in series.splits.dividends.applied}
        for place, (opened, closed) in enumerate(pairwise(series.date.tolist())):
            if counted[place]:
                moves.setdefault(closed, _Move(opened, bool(split[place]), closed in paid)).tenors.append(
                    tenor
                )
    return moves


def _trade_days(
    store: Store, settings: Settings, underlying: str, moves: Mapping[dt.date, _Move], days: list[dt.date]
) -> Results:
    history = MarketHistory(store, settings, underlying, until=days[-1])
    rival = lru_cache(maxsize=2)(lambda day: rival_of(history.grid(day.date), day))
    records: list[Record] = []
    findings: list[Finding] = []
    waiting = set(days)
    for opening, closing in pairwise(history.snapshots(moves[days[0]].opened, days[-1])):
        if closing.date not in waiting or (move := moves[closing.date]).opened != opening.date or move.split:
            continue
        waiting.remove(closing.date)
        if move.ex_date and not opening.has_forwards:
            findings.append(
                _not_traded(closing.date, move.tenors, "a vol grid has no forward for its ex-date")
            )
            continue
        night = Night(opening, closing, settings.break_even, rival, findings)
        for tenor in move.tenors:
            try:
                records += night.records(tenor)
            except NotTradedError as reason:
                findings.append(_not_traded(closing.date, [tenor], str(reason)))
    for day in sorted(waiting):
        cause = "a split changes the strikes" if moves[day].split else "one of the two days has no surface"
        findings.append(_not_traded(day, moves[day].tenors, cause))
    return {TRADED_PNL: TRADED_PNL.from_records(records), QUALITY: quality_rows(STAGE, findings)}


def _not_traded(day: dt.date, tenors: list[str], reason: str) -> Finding:
    detail = f"At {' and '.join(tenors)}, the move has no traded P&L, as {reason}."
    return Finding(day, "not_traded", len(tenors), detail)
