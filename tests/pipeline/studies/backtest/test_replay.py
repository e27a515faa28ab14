"""A simulated path, given to the backtester as history, must return the simulator's P&L."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from compute.breakeven.smile import Smile
from compute.hedging.rules import RULES
from compute.hedging.timeline import Timeline
from compute.hedging.triggers import TRIGGERS
from compute.simulation.engine import Simulation, run_block
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.worlds import Sabr
from compute.surface.market import Curve, MarketSurface
from compute.surface.surface import Surface
from compute.time import CalendarTime
from pipeline.market.actions import SeriesSplits
from pipeline.market.history import MarketHistory
from pipeline.market.past import PriceRecord
from pipeline.market.snapshot import Snapshot
from pipeline.studies.backtest.contract import choose_contract
from pipeline.studies.backtest.estimates import Estimator
from pipeline.studies.backtest.rolls import Period
from pipeline.studies.backtest.spec import read_backtests
from pipeline.studies.backtest.stage import trade_period
from tests.compute.simulation.blocks import walk
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import DIVIDEND_YIELD, RATE, SPX, day, spec

# With a holiday, and a change of the clocks.
DATES = SPX.trading_days(day("2021-02-12"), day("2021-03-19")).tolist()
ENTRY = SPX.instant(DATES[0])
ELAPSED = np.array([CalendarTime.between(ENTRY, SPX.instant(date)).years for date in DATES])
TIMELINE = Timeline(
    100.0, Curve.flat(RATE, DIVIDEND_YIELD), CalendarTime(ELAPSED[-1]), ELAPSED, SPX.clock(ENTRY)
)
WORLD, SMILE, PATHS = Sabr(0.2, vol_of_vol=1.0, rho=-0.6), Smile(0.2, -0.3, 0.6), 2
LOG_SPOTS, VOLS = walk(WORLD, TIMELINE, PATHS)
SPOTS = 100 * np.exp(LOG_SPOTS + (RATE - DIVIDEND_YIELD) * ELAPSED[:, None])

LEGS = [
    {"right": "put", "moneyness": 0.96, "quantity": 2},
    {"right": "call", "moneyness": 1.02, "quantity": -1},
    {"right": "put", "moneyness": 1.0, "quantity": -1.5, "maturity": "2W"},
    {"instrument": "variance_swap", "swap_strike": 0.22, "quantity": 5},
    {"instrument": "volatility_swap", "swap_strike": 0.18, "quantity": -3, "cap": 0.3, "maturity": "2W"},
    {"instrument": "gamma_swap", "swap_strike": 0.21, "quantity": 4},
    {"instrument": "gamma_swap", "swap_strike": 0.2, "weighted_by": "previous_close", "maturity": "2W"},
    {"instrument": "corridor_swap", "swap_strike": 0.19, "quantity": -6, "lowest": 0.98, "highest": 1.02},
    {"instrument": "underlying", "quantity": 0.3},
]
KEYS = {"vol": 0.25, "vol_shift": 0.02, "window": 5, "lambda": 0.4, "q": 0.8, "beta": 1.6}
KEYS |= {"cost": 0.001, "move": 0.015, "band": 0.1, "risk_aversion": 0.5, "spacing": 0.02}


@dataclass(frozen=True, eq=False)
class Marked(Surface):
    """The simulator's own marks on one date, as a grid would quote them: ACT/365, by strike over spot."""

    row: int
    atm_vol: float

    def implied_vol(self, maturity, log_moneyness):
        now = TIMELINE.dates[self.row]
        left = TIMELINE.variance_time(CalendarTime(now.elapsed.years + maturity)) - now.time
        x = log_moneyness - (RATE - DIVIDEND_YIELD) * maturity
        return Smile(self.atm_vol, SMILE.skew, SMILE.convexity).vol(x) * np.sqrt(left.years / maturity)

    def local_vol(self, maturity, log_moneyness):
        return self.atm_vol * np.exp(-np.asarray(log_moneyness))

    def covers(self, maturity, log_moneyness):
        return np.ones(np.shape(log_moneyness), bool)


def simulated(position, hedge, surface=None):
    held = HedgedPosition(position, hedge, TIMELINE.steps)
    simulation = Simulation(TIMELINE, WORLD, (held,), PATHS, seed=1, marking=Marking(SMILE, surface=surface))
    return run_block(simulation, 0, PATHS)[0].values


@pytest.mark.parametrize("path", range(PATHS))
def test_every_rule_and_trigger(context, path):
    rules = [name for name, rule in RULES.items() if rule.needs != "history" and name != "uncertain_vol"]
    hedge = {"rule": rules, "trigger": list(TRIGGERS)} | KEYS
    found, expected = both_ways(
        context, path, {"structure": LEGS, "side": "long", "vol_spread": 0.002}, hedge
    )
    assert len(set(np.round(expected, 6))) == len(found) == (len(rules) - 1) * len(TRIGGERS) + 1
    assert found == pytest.approx(expected, abs=1e-9 * 100)


def test_the_uncertain_vol_rule(context):
    position = {"structure": [*LEGS[:4], LEGS[-1]], "side": "long"}
    found, expected = both_ways(
        context, 0, position, {"rule": "uncertain_vol", "vol_low": 0.1, "vol_high": 0.3}
    )
    assert found == pytest.approx(expected, abs=1e-9 * 100)


def test_strips_and_overlays(context):
    position = {"structure": ["replicated_variance_swap", "collar"], "swap_strike": 0.2, "spacing": 0.1}
    found, expected = both_ways(context, 0, position | {"side": "long", "delta": 0.3, "zero_cost": True}, {})
    assert len(found) == 2
    assert found == pytest.approx(expected, abs=1e-9 * 100)


def both_ways(context, path, position, hedge):
    """The present value of each scenario by the backtester, and by the simulator."""
    scenarios = dict(enumerate(read_backtests(spec(position=position, hedge=hedge), "test.toml")))
    markets.put_index(context, pd.Series(SPOTS[:, path], DATES))
    fitted = pa.table({"date": DATES, "spot": SPOTS[:, path]})
    record = PriceRecord(context.store, SPX, fitted, DATES[-1], None, lambda *_, **__: SeriesSplits(), ())
    days = [
        Snapshot(
            SPX,
            DATES[row],
            MarketSurface(SPOTS[row, path], Curve.flat(), Marked(row, vol)),
            None,
            True,
            None,
            None,
            lambda _: (),
        )
        for row, vol in enumerate(VOLS[:, path])
    ]

    period = Period(DATES[0], DATES[0], DATES[-1])
    found = [
        roll.trade for _, roll in trade_period(scenarios, period, days, record, Estimator("1M"), DATES[-1])
    ]

    contracts = [
        choose_contract(days[0], DATES[-1], each.recipe, each.spec.market) for each in scenarios.values()
    ]
    surface = contracts[0].surface(days[0]).surface
    expected = [
        simulated(contract.position, each.hedge, surface)[path]
        for contract, each in zip(contracts, scenarios.values(), strict=True)
    ]
    assert {trade["status"] for trade in found} == {"expired"}
    return [trade["present_value"] for trade in found], expected


def test_through_the_store_with_fitted_surfaces(context):
    markets.put_grid(context, pd.Series(SPOTS[:, 0], DATES), skew=-0.3)
    hedge = {
        "rule": ["entry_vol", "fixed"],
        "vol": 0.25,
        "trigger": ["clock", "band"],
        "band": 0.1,
        "cost": 0.001,
    }
    document = spec(position={"structure": "straddle", "maturity": "5W"}, hedge=hedge)
    scenarios = read_backtests(document, "test.toml")
    history = MarketHistory(context.store, context.settings, "SPX")
    days, period = list(history.snapshots()), Period(DATES[0], DATES[0], DATES[-1])
    rolls = trade_period(dict(enumerate(scenarios)), period, days, history.record, Estimator("1M"), DATES[-1])

    position = choose_contract(days[0], DATES[-1], scenarios[0].recipe, scenarios[0].spec.market).position
    expected = [simulated(position, each.hedge)[0] for each in scenarios]
    assert [roll.trade["present_value"] for _, roll in rolls] == pytest.approx(expected, abs=1e-9 * 100)
