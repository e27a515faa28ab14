"""Stage: positions rolled and hedged over the store's history."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow.compute as pc

from compute.hedging.rules import MinVariance
from pipeline.errors import InputError
from pipeline.market import holdings
from pipeline.market.history import MarketHistory
from pipeline.market.names import stored_name
from pipeline.market.past import PriceRecord
from pipeline.market.snapshot import Snapshot
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.specs.keys import Refusal
from pipeline.specs.recipe import Recipe
from pipeline.store.store import Store
from pipeline.studies.backtest import rows
from pipeline.studies.backtest.contract import choose_contract
from pipeline.studies.backtest.estimates import Estimator
from pipeline.studies.backtest.life import Life, live
from pipeline.studies.backtest.rolls import MAX_DAYS_LATE, Period, roll_periods
from pipeline.studies.backtest.spec import Backtest, Financing, read_backtests
from pipeline.studies.backtest.trade import run_trade
from pipeline.tables.inputs import QUOTES
from pipeline.tables.schema import Results, merge_results

_NO_ENTRY = f"No surface on the day of the roll or on the {MAX_DAYS_LATE} trading days after it."


@dataclass(frozen=True)
class YearOfRolls:
    """A year's periods, for the scenarios that share them. Nothing after `last` is read."""

    underlying: str
    periods: tuple[Period, ...]
    last: dt.date
    scenarios: dict[int, Backtest]


@dataclass(frozen=True)
class BacktestPlan:
    source: str
    backtests: tuple[Backtest, ...]
    shards: tuple[YearOfRolls, ...]
    inputs: dict[str, str]
    seed: None = None

    @property
    def scenarios(self) -> int:
        return len(self.backtests)

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(sorted({shard.underlying for shard in self.shards}))

    def describe(self) -> str:
        trades = sum(len(shard.periods) * len(shard.scenarios) for shard in self.shards)
        first, last = min(s.periods[0].due for s in self.shards), max(s.last for s in self.shards)
        return (
            f"{self.scenarios:,} scenario{'s' * (self.scenarios != 1)} on {', '.join(self.underlyings)}, "
            f"{trades:,} trade{'s' * (trades != 1)} in all, from {first} to {last}."
        )


def plan(document: Mapping[str, Any], source: str, store: Store, settings: Settings) -> BacktestPlan:
    backtests = tuple(_as_stored(each, store) for each in read_backtests(document, source))
    alike: dict[tuple[Any, ...], dict[int, Backtest]] = {}
    for number, each in enumerate(backtests):
        alike.setdefault((each.spec.underlying, each.spec.end, each.spec.roll, each.spec.start), {})[
            number
        ] = each
    shards: list[YearOfRolls] = []
    inputs: dict[str, str] = {}
    for (underlying, end, *_), scenarios in alike.items():
        history = MarketHistory(store, settings, underlying, end or dt.date.max)
        history.require_current(smiles=any(each.hedge.rule == MinVariance() for each in scenarios.values()))
        shards += _shards(scenarios, history, _usable_days(history, source, store), source)
        inputs |= history.fingerprints
    return BacktestPlan(source, backtests, tuple(shards), inputs)


def _as_stored(backtest: Backtest, store: Store) -> Backtest:
    name = stored_name(store, backtest.spec.underlying)
    return replace(backtest, spec=backtest.spec.model_copy(update={"underlying": name}))


def run(context: Context, plan: BacktestPlan) -> Results:
    rolls: list[list[rows.RollRows]] = [[] for _ in plan.backtests]
    years = context.fanout.map("backtest", partial(_trade_year, context.store, context.settings), plan.shards)
    trades = [len(shard.periods) * len(shard.scenarios) for shard in plan.shards]
    for year in context.fanout.progress.tracked("backtest", years, trades, "trades"):
        for number, roll in year:
            rolls[number].append(roll)
    for number, own in enumerate(rolls):
        if not any(roll.ledger for roll in own):
            reasons = " ".join(dict.fromkeys(roll.trade["note"] for roll in own))
            raise InputError(f"{plan.source}: scenario {number} entered no trade. {reasons}")
    return merge_results(map(rows.scenario_rows, itertools.count(), plan.backtests, rolls))


def trade_period(
    scenarios: Mapping[int, Backtest],
    period: Period,
    days: Sequence[Snapshot],
    record: PriceRecord,
    estimator: Estimator,
    until: dt.date,
) -> Iterator[tuple[int, rows.RollRows]]:
    """`days` run from the entry to the roll, or to `until` if the history ends first."""
    lives: dict[tuple[Recipe, Financing], Life] = {}  # the slow part, shared among hedges
    for number, scenario in scenarios.items():
        terms = scenario.recipe, scenario.spec.market
        try:
            if terms not in lives:
                lives[terms] = live(choose_contract(days[0], period.expiry, *terms), days, record, until)
            trade = run_trade(lives[terms], scenario.hedge, scenario.spec.sizing, estimator)
            yield number, rows.traded(trade, period, record)
        except Refusal as reason:
            yield number, rows.skipped(period, f"{str(reason)[0].upper()}{str(reason)[1:]}.")


def _usable_days(history: MarketHistory, source: str, store: Store) -> dict[dt.date, bool]:
    """The plausible days with a surface and a spot, and whether each is a chain's."""
    name, received = history.name, holdings.option_days(store, history.name)
    if not received:
        held = ", ".join(holdings.with_options(store)) or "nothing"
        raise InputError(
            f"{source}: the store at {store.url} has no options on {name} (it has {held}). "
            "Check `underlying` and --store, or give `skewline run` its history."
        )
    days = history.calibrations().filter(pc.field("spot").is_valid()).select(["date", "source"]).to_pylist()
    days = [
        day for day in days if day["date"] not in history.implausible or history.on(day["date"]).is_tradable
    ]
    if not days:
        until = f" up to `end`, {history.until}" if history.until < dt.date.max else ""
        raise InputError(
            f"{source}: {name} has no surface with a spot{until}. Its options run from {received[0]} to "
            f"{received[-1]}; `skewline show quality` says which days failed or are implausible."
        )
    return {day["date"]: day["source"] == QUOTES.name for day in days}


def _shards(
    scenarios: dict[int, Backtest], history: MarketHistory, quoted: dict[dt.date, bool], source: str
) -> Iterator[YearOfRolls]:
    spec = next(iter(scenarios.values())).spec
    periods = roll_periods(history.market, spec.roll, quoted, spec.start)
    entries = [period.entry for period in periods if period.entry]
    if not entries:
        raise InputError(
            f"{source}: the surfaces of {history.name}, from {min(quoted)} to {max(quoted)}, hold no day "
            f"on which a {spec.roll.cycle} trade begins. Choose a shorter `roll.cycle`, widen `start` and `end`, "
            "or add history."
        )
    needs_curve = any(each.spec.market.rate is None for each in scenarios.values())
    if needs_curve and not any(quoted[day] or history.rates.curve(day) for day in entries):
        raise InputError(
            f"{source}: the store has no {history.market.currency} rates for these trades, and a vol grid implies "
            "none. Ingest a rate file, or set `market.rate`."
        )
    for _, in_year in itertools.groupby(periods, lambda period: period.due.year):
        year = tuple(in_year)
        yield YearOfRolls(history.name, year, min(year[-1].expiry, max(quoted)), scenarios)


def _trade_year(store: Store, settings: Settings, shard: YearOfRolls) -> list[tuple[int, rows.RollRows]]:
    history = MarketHistory(store, settings, shard.underlying, shard.last)
    estimator = Estimator(settings.smiles.tenors[0])
    coming = (day for day in history.snapshots(shard.periods[0].due) if day.is_tradable)
    days: list[Snapshot] = []
    rolls: list[tuple[int, rows.RollRows]] = []
    for period in shard.periods:
        if period.entry is None:
            rolls += [(number, rows.skipped(period, _NO_ENTRY)) for number in shard.scenarios]
            continue
        while (not days or days[-1].date < period.expiry) and (day := next(coming, None)):
            days.append(day)
        days = [day for day in days if day.date >= period.entry]
        held = [day for day in days if day.date <= period.expiry]
        rolls += trade_period(shard.scenarios, period, held, history.record, estimator, shard.last)
    return rolls
