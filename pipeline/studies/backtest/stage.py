"""Stage: options rolled and hedged to expiry over the store's history."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow.compute as pc

from pipeline.conventions.markets import Market, market_for
from pipeline.errors import InputError
from pipeline.market import holdings
from pipeline.market.history import MarketHistory
from pipeline.market.rates import load_rates
from pipeline.market.surfaces import load_surfaces
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.backtest.contracts import Contract, NoTrade, choose_contract
from pipeline.studies.backtest.market_days import MarketDay, load_days
from pipeline.studies.backtest.marks import Marks, mark, settle
from pipeline.studies.backtest.past import Past
from pipeline.studies.backtest.rolls import MAX_DAYS_LATE, Period, roll_periods
from pipeline.studies.backtest.rows import scenario_rows
from pipeline.studies.backtest.spec import Backtest, Financing, Position, read_backtests
from pipeline.studies.backtest.trade import Skipped, Trade, run_trade
from pipeline.tables.inputs import QUOTES
from pipeline.tables.schema import Results, merge_results
from pipeline.tables.surfaces import CALIBRATIONS

_NO_ENTRY = f"No surface on the day of the roll or on the {MAX_DAYS_LATE} trading days after it."


@dataclass(frozen=True)
class Shard:
    """A year's periods, for the scenarios that share them. Nothing after `last` is read."""

    market: Market
    periods: tuple[Period, ...]
    last: dt.date
    quoted: dict[dt.date, bool]  # the usable days, and whether each was fitted to a chain
    scenarios: dict[int, Backtest]


@dataclass(frozen=True)
class Plan:
    source: str
    backtests: tuple[Backtest, ...]
    shards: tuple[Shard, ...]
    inputs: dict[str, str]
    seed: None = None

    @property
    def scenarios(self) -> int:
        return len(self.backtests)

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(sorted({each.underlying for each in self.backtests}))

    def describe(self) -> str:
        trades = sum(len(shard.periods) * len(shard.scenarios) for shard in self.shards)
        first, last = min(s.periods[0].due for s in self.shards), max(s.last for s in self.shards)
        return (
            f"{self.scenarios:,} scenario{'s' * (self.scenarios != 1)} on {', '.join(self.underlyings)}, "
            f"{trades:,} trade{'s' * (trades != 1)} in all, from {first} to {last}."
        )


def plan(document: Mapping[str, Any], source: str, store: Store, settings: Settings) -> Plan:
    backtests = read_backtests(document, source)
    alike: dict[tuple[Any, ...], dict[int, Backtest]] = {}
    for number, each in enumerate(backtests):
        alike.setdefault((each.underlying, each.roll.cycle, each.start, each.end), {})[number] = each
    shards = [shard for scenarios in alike.values() for shard in _shards(scenarios, source, store, settings)]
    inputs: dict[str, str] = {}
    for underlying in sorted({each.underlying for each in backtests}):
        inputs |= holdings.input_fingerprints(store, settings, underlying)
    return Plan(source, backtests, tuple(shards), inputs)


def run(context: Context, plan: Plan) -> Results:
    work = partial(_trade_shard, context.store, context.settings.smiles.tenors[0])
    periods: list[list[Trade | Skipped]] = [[] for _ in plan.backtests]
    for outcomes in context.fanout.map("backtest", work, plan.shards):
        for number, outcome in outcomes:
            periods[number].append(outcome)
    for number, rolls in enumerate(periods):
        reasons = [each.reason for each in rolls if isinstance(each, Skipped)]
        if len(reasons) == len(rolls):
            raise InputError(
                f"{plan.source}: scenario {number} entered no trade. {' '.join(dict.fromkeys(reasons))}"
            )
    return merge_results(map(scenario_rows, itertools.count(), plan.backtests, periods))


def _shards(scenarios: dict[int, Backtest], source: str, store: Store, settings: Settings) -> Iterator[Shard]:
    spec = next(iter(scenarios.values()))
    market = market_for(spec.underlying, settings)
    quoted = _calibrated_days(spec, source, store, settings)
    periods = roll_periods(market, spec.roll.cycle, quoted, spec.start)
    entries = [period.entry for period in periods if period.entry]
    if not entries:
        raise InputError(
            f"{source}: the surfaces of {spec.underlying}, from {min(quoted)} to {max(quoted)}, hold no day "
            f"on which a {spec.roll.cycle} trade begins. Choose a shorter `roll.cycle`, widen `start` and `end`, "
            "or add history."
        )
    needs_curve = not any(map(quoted.get, entries)) and any(
        each.market.rate is None for each in scenarios.values()
    )
    if needs_curve and not any(map(load_rates(store, market.currency).curve, entries)):
        raise InputError(
            f"{source}: the store has no {market.currency} rates for these trades, and a vol grid implies none. "
            "Ingest a rate file, or set `market.rate`."
        )
    for _, in_year in itertools.groupby(periods, lambda period: period.due.year):
        year = tuple(in_year)
        last = min(year[-1].expiry, max(quoted))
        days = {day: quoted[day] for day in quoted if year[0].due <= day <= last}
        yield Shard(market, year, last, days, scenarios)


def _calibrated_days(spec: Backtest, source: str, store: Store, settings: Settings) -> dict[dt.date, bool]:
    """The days with a surface and a spot up to the end of the backtest, and whether each is a chain's."""
    end = spec.end or dt.date.max
    received = holdings.option_days(store, spec.underlying)
    if not received:
        held = ", ".join(holdings.with_options(store)) or "nothing"
        raise InputError(
            f"{source}: the store at {store.url} has no options on {spec.underlying} (it has {held}). "
            "Check `underlying` and --store, or give `skewline run` its history."
        )
    MarketHistory(store, settings, spec.underlying, end).require_current()
    rows = store.history.read(CALIBRATIONS, spec.underlying, end=end).filter(pc.field("spot").is_valid())
    if not rows.num_rows:
        raise InputError(
            f"{source}: {spec.underlying} has no surface with a spot{f' up to `end`, {end}' if spec.end else ''}. Its "
            f"options run from {received[0]} to {received[-1]}; `skewline show quality` says which days failed."
        )
    return {row["date"]: row["source"] == QUOTES.name for row in rows.select(["date", "source"]).to_pylist()}


def _trade_shard(store: Store, tenor: str, shard: Shard) -> list[tuple[int, Trade | Skipped]]:
    market, first = shard.market, shard.periods[0].due
    past = Past(store, market, tenor, first, shard.last)
    surfaces = load_surfaces(store, market.name, first, shard.last)
    outcomes: list[tuple[int, Trade | Skipped]] = []
    for period in shard.periods:
        if period.entry is None:
            outcomes += [
                (number, Skipped(period.due, period.expiry, _NO_ENTRY)) for number in shard.scenarios
            ]
            continue
        in_period = {day: surfaces[day] for day in shard.quoted if period.entry <= day <= period.expiry}
        days = load_days(store, market, in_period, shard.quoted, period.expiry)
        outcomes += _trade_period(shard, period, days, past)
    return outcomes


def _trade_period(
    shard: Shard, period: Period, days: list[MarketDay], past: Past
) -> Iterator[tuple[int, Trade | Skipped]]:
    marked: dict[
        tuple[Position, Financing], tuple[Contract, Marks]
    ] = {}  # the slow part, shared among hedges
    for number, scenario in shard.scenarios.items():
        terms = scenario.position, scenario.market
        try:
            if terms not in marked:
                contract = choose_contract(days[0], period.expiry, *terms, shard.market, past.rates)
                marked[terms] = contract, mark(contract, days)
            contract, marks = marked[terms]
            expired = contract.settlement.date() <= shard.last
            settlement = settle(contract, days, shard.market, past) if expired else None
            yield number, run_trade(scenario, period, contract, marks, settlement, past)
        except NoTrade as reason:
            yield number, Skipped(period.due, period.expiry, str(reason))
