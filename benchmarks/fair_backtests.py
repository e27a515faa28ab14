"""Backtests must earn nothing in a fair market, and find the planted edge in its twin.

    python benchmarks/fair_backtests.py [YEARS] [--further]

Prints the t-statistic of each short, hedged structure's P&L. Chains skip the fit: their quotes mark the trades, beside
each day's exact surface. Grids are fitted, and run as `skewline backtest` runs them, from Monday to Friday.

`--further` takes the calendars, swaps and hedges of docs/trades.md instead, on chains and before costs.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.stats import ttest_1samp

from compute.synthetic.economies import BLACK, FAIR, TWO_FACTOR
from compute.time import TRADING_DAYS
from pipeline.market.actions import SeriesSplits
from pipeline.market.past import PriceRecord
from pipeline.market.snapshot import Snapshot
from pipeline.market.surfaces import rows_by_day
from pipeline.runtime.context import Context
from pipeline.store.store import Store
from pipeline.studies.backtest import stage
from pipeline.studies.backtest.estimates import Estimator
from pipeline.studies.backtest.rolls import roll_periods
from pipeline.studies.backtest.spec import Backtest, read_backtests
from pipeline.studies.backtest.tables import TRADES
from pipeline.surfaces.calibrate import calibrate
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES, VOL_GRID

STRUCTURES = ("straddle", "risk_reversal", "butterfly")
# The cycle, and wings of about one standard deviation. Held to expiry, a skew's edge is small beside the hedge's noise.
ROLLS = {
    "weekly": ("weekly", {"width": 0.025}),
    "monthly": ("monthly", {"width": 0.05}),
    "3M for a month": ("monthly", {"width": 0.09, "maturity": "3M"}),
}
TO_EXPIRY = ("weekly", "monthly")
FURTHER: dict[str, dict[str, Any]] = {
    **{
        f"calendar by {each}": {
            "position": {"structure": "calendar", "far_maturity": "3M", "weighting": each}
        }
        for each in ("root_time", "vega", "gamma")
    },
    "forward variance": {"position": {"structure": "forward_variance_swap", "far_maturity": "3M"}},
    "gamma swap": {"position": {"structure": "gamma_swap"}},
    "corridor": {"position": {"structure": "corridor_swap", "lowest": 0.95, "highest": 1.05}},
    "strip": {
        "position": {"structure": "replicated_variance_swap", "lowest": 0.9, "highest": 1.1, "spacing": 0.05}
    },
    "delta-gamma": {
        "position": {"structure": "variance_swap"},
        "hedge": {"rule": "delta_gamma", "spacing": 0.01},
    },
    "Leland": {"position": {"structure": "call"}, "hedge": {"rule": "leland", "cost": 0.001}},
    "collar": {
        "position": {"structure": "collar", "zero_cost": True, "exit": "2W"},
        "hedge": {"rule": "implied"},
    },
}


def spec(market: SyntheticMarket, roll: str, entry: str) -> dict[str, Any]:
    cycle, terms = ROLLS[roll]
    return {
        "underlying": market.market.name,
        "market": {"rate": market.rate, "dividend_yield": market.dividend_yield},
        "roll": {"cycle": cycle, "entry": entry},
        "position": {"structure": list(STRUCTURES), "side": "short", "sizing": "gamma", **terms},
        "sizing": {"capital": 10},
    }


def on_chains(market: SyntheticMarket, rolls: Iterable[str] = TO_EXPIRY) -> dict[tuple[str, str], float]:
    backtest, found = _backtester(market), {}
    for roll in rolls:
        found |= _t_statistics(roll, backtest(read_backtests(spec(market, roll, "expiry"), roll)))
    return found


def further(market: SyntheticMarket, names: Sequence[str] = tuple(FURTHER)) -> dict[str, float]:
    """Of the seller's P&L. A swap's is in vol, and any other is per unit of the spot."""
    base = spec(market, "monthly", "expiry")
    documents = (
        base | FURTHER[name] | {"position": FURTHER[name]["position"] | {"side": "short"}} for name in names
    )
    pnl = defaultdict(list)
    for trade in _backtester(market)([read_backtests(each, "further")[0] for each in documents]):
        if trade["status"] in ("expired", "closed"):
            unit = 1.0 if "swap" in trade["legs"] else trade["entry_spot"]
            pnl[names[trade["scenario"]]].append((trade["present_value"] + trade["cost"]) / unit)
    return {name: float(ttest_1samp(each, 0.0).statistic) for name, each in pnl.items()}


def _backtester(market: SyntheticMarket) -> Callable[[Sequence[Backtest]], Iterator[dict[str, Any]]]:
    """On its chains, for scenarios that share their rolls."""
    market = replace(market, weeklies=2)
    chains, dates = rows_by_day(QUOTES.in_key_order(market.rows(QUOTES))), market.dates
    days = [
        Snapshot(market.market, date, market.surface(day), chains[date], True, None, None, lambda _: ())
        for day, date in enumerate(dates)
    ]
    with tempfile.TemporaryDirectory() as folder:
        market.put(store := Store.at(folder), INDEX)
        spots = pa.table({"date": dates, "spot": market.course.spot})
        record = PriceRecord(
            store, market.market, spots, dates[-1], None, lambda *_, **__: SeriesSplits(), ()
        )

    def backtest(backtests: Sequence[Backtest]) -> Iterator[dict[str, Any]]:
        scenarios = dict(enumerate(backtests))
        for period in roll_periods(market.market, scenarios[0].spec.roll, set(dates), None):
            held = [day for day in days if period.entry <= day.date <= period.expiry]
            for number, roll in stage.trade_period(
                scenarios, period, held, record, Estimator("1M"), dates[-1]
            ):
                yield roll.trade | {"scenario": number}

    return backtest


def on_a_grid(market: SyntheticMarket, rolls: Iterable[str] = TO_EXPIRY) -> dict[tuple[str, str], float]:
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        context = Context(Store.at(folder).create())
        market.put(context.store, VOL_GRID)
        calibrate(context, market.market.name)
        for cycle in rolls:
            plan = stage.plan(spec(market, cycle, "next_day"), cycle, context.store, context.settings)
            found |= _t_statistics(cycle, stage.run(context, plan)[TRADES].to_pylist())
    return found


def _t_statistics(cycle: str, trades: Iterable[Mapping[str, Any]]) -> dict[tuple[str, str], float]:
    pnl = defaultdict(list)
    for trade in trades:
        if trade["status"] in ("expired", "closed"):
            pnl[cycle, STRUCTURES[trade["scenario"]]].append(trade["present_value"] / trade["entry_spot"])
    return {key: np.mean(each) / np.std(each, ddof=1) * np.sqrt(len(each)) for key, each in pnl.items()}


def main(years: float) -> None:
    twins = {
        "rich vol": TWO_FACTOR.with_vol_edge(),
        "rich skew": TWO_FACTOR.with_skew_edge(0.0),
        "cheap convexity": TWO_FACTOR.with_convexity_edge(2.5),
    }
    cases = [(f"{name}, chains", on_chains, economy) for name, economy in (FAIR | twins).items()]
    cases += [(f"{name}, grid", on_a_grid, economy) for name, economy in FAIR.items()]
    cases += [("flat, grid", on_a_grid, BLACK), ("flat, rich vol, grid", on_a_grid, BLACK.with_vol_edge())]
    print(
        "| Market |", " | ".join(f"{cycle} {structure}" for cycle in ROLLS for structure in STRUCTURES), "|"
    )
    print("|---|" + "---:|" * len(ROLLS) * len(STRUCTURES))
    for seed, (name, backtest, economy) in enumerate(cases):
        found = backtest(SyntheticMarket(economy, round(years * TRADING_DAYS), seed), ROLLS)
        print(f"| {name} |", " | ".join(f"{t:.1f}" for t in found.values()), "|", flush=True)


def main_further(years: float) -> None:
    print("| Market |", " | ".join(FURTHER), "|\n|---|" + "---:|" * len(FURTHER))
    for seed, (name, economy) in enumerate(
        (FAIR | {"rich term structure": TWO_FACTOR.with_term_edge()}).items()
    ):
        found = further(SyntheticMarket(economy, round(years * TRADING_DAYS), seed))
        print(f"| {name} |", " | ".join(f"{found[each]:.1f}" for each in FURTHER), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("years", type=float, nargs="?", default=4)
    parser.add_argument("--further", action="store_true")
    arguments = parser.parse_args()
    (main_further if arguments.further else main)(arguments.years)
