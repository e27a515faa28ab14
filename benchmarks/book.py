"""The book stage: its speed, its marks on real chains, and the backtest of its VaR.

    python benchmarks/book.py speed [--workers 2]    10,000 positions on 100 underlyings under 500 past days
    python benchmarks/book.py scaling                ten times the positions, on one underlying
    python benchmarks/book.py marks                  a book of listed options on the SPX chains of 2019
    python benchmarks/book.py backtest fair|spx      a rolled short straddle and risk reversal

`--keep FOLDER` keeps the calibrated stores there for the next time.
"""

import argparse
import datetime as dt
import os
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import flows  # noqa: F401 - first, as it sets the one BLAS thread that the command has
from compute.synthetic.economies import HESTON, TWO_FACTOR
from pipeline.conventions.expiries import cycle_expiries
from pipeline.ingest import ingest
from pipeline.market import plausibility
from pipeline.market.history import MarketHistory
from pipeline.market.stamps import smile_stamps, surface_grid_stamps
from pipeline.runtime.context import Context
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.runtime.gathered import Gathered
from pipeline.settings import Settings
from pipeline.store.overlay import Overlay
from pipeline.store.store import Store
from pipeline.studies.book.stage import book
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES, VOL_GRID
from pipeline.tables.positions import POSITIONS
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, SMILES, SURFACE_GRID, SURFACES, VARIANCE_TIMES

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
NOT_SIMULATED = {"simulation": {"rules": []}}


def calibrated(
    folder: Path, name: str, source: SyntheticMarket | list[Path]
) -> tuple[Context, MarketHistory]:
    context = Context(Store.at(str(folder)).create())
    if isinstance(source, list):
        ingest(context, [*source, DATA / "index" / "GSPC.csv", DATA / "rates"])
    elif not context.store.history.partitions(VOL_GRID):
        source.put(context.store, VOL_GRID, INDEX)
    for stage in (calibrate, build_local_vol, read_smiles, check_days):
        stage(context, name)
    return context, MarketHistory(context.store, context.settings, name)


def put_positions(store: Store, rows: pd.DataFrame) -> None:
    for name, own in rows.groupby("book"):
        columns = dict.fromkeys(POSITIONS.schema.names) | own.drop(columns="book").to_dict("list")
        store.history.replace_all(
            POSITIONS, name, POSITIONS.build(columns | {"instrument": "option", "multiplier": 100.0})
        )


def tables(
    context: Context, rows: pd.DataFrame, dates: dict[str, dt.date], **settings: object
) -> dict[str, pd.DataFrame]:
    context = Context(Store(Overlay(context.store.files)), Settings(book=NOT_SIMULATED | settings))
    put_positions(context.store, rows)
    return {table.name: each.to_pandas() for table, each in book(context, dates, Gathered()).items()}


def copy_underlying(context: Context, source: str, name: str) -> None:
    """As if `name` had the same market and had been calibrated: that stage is not what is timed."""
    history = context.store.history
    history.replace_all(VOL_GRID, name, history.read(VOL_GRID, source))
    stamps = MarketHistory(context.store, context.settings, name).stamps
    wanted = dict.fromkeys((SURFACES, CALIBRATIONS), stamps) | {
        SMILES: smile_stamps(stamps, context.settings)
    }
    for table, own in (
        wanted | dict.fromkeys((SURFACE_GRID, VARIANCE_TIMES), surface_grid_stamps(stamps))
    ).items():
        history.replace_days(table, name, history.read(table, source), stamps, own)
    checked = MarketHistory(context.store, context.settings, name).inspection.stamps()
    history.replace_days(QUALITY, name, QUALITY.empty(), stamps, checked, plausibility.STAGE)


def speed(folder: Path, workers: int, underlyings: int, cases: list[tuple[int, float]]) -> None:
    """Each case is a number of positions, and the share of them that is American."""
    market, names = SyntheticMarket(HESTON, days=501), [f"STOCK{number:03}X" for number in range(underlyings)]
    context, _ = calibrated(folder / "speed", "SYNTH", market)
    for name in set(names) - set(context.store.history.partitions(QUALITY)):
        copy_underlying(context, "SYNTH", name)
    if underlyings == 1:  # the simulation's work is capped, and would hide how the rest grows
        context = replace(context, settings=Settings(book=NOT_SIMULATED))
    today, random = market.dates[-1], np.random.default_rng(1)
    expiries = cycle_expiries(market.market, "monthly", today + dt.timedelta(20), today + dt.timedelta(200))
    print(f"| Positions | American | {'Wall' if workers else 'CPU'} seconds |\n|---:|---:|---:|")
    with ExitStack() as stack:
        if workers:
            context = replace(context, fanout=stack.enter_context(dask_fanout(Settings(workers=workers))))
        for count, american in cases:
            rows = pd.DataFrame(
                {"underlying": np.resize(names, count), "date": market.dates[-2], "book": "Desk"}
            )
            rows = rows.assign(
                root=rows["underlying"],
                expiry=random.choice(expiries, count),
                strike=market.course.spot[-1] * random.uniform(0.85, 1.15, count),
                right=random.choice(["C", "P"], count),
                american=random.random(count) < american,
                quantity=random.integers(1, 50, count) * random.choice([-1.0, 1.0], count),
            )
            put_positions(context.store, rows)
            clock = time.perf_counter if workers else time.process_time
            start = clock()
            results = {
                table.name: each
                for table, each in book(context, dict.fromkeys(names, today), Gathered()).items()
            }
            assert set(results["book_var"]["days"].to_pylist()) == {500}
            assert results["book_positions"]["value"].null_count == 0
            print(f"| {count:,} | {american:.0%} | {clock() - start:.1f} |", flush=True)


def marks(folder: Path) -> None:
    """Each night, 200 options drawn from those with a bid on both days, each held long or short."""
    context, history = calibrated(folder / "spx_chains", "SPX", [DATA / "spx_chains_2019"])
    quotes = context.store.history.read(QUOTES, "SPX").to_pandas().query("bid > 0 and ask >= bid")
    quotes = quotes.assign(mid=(quotes.bid + quotes.ask) / 2, half=(quotes.ask - quotes.bid) / 2)
    terms, random, nights = ["root", "expiry", "strike", "right"], np.random.default_rng(1), []
    for since, date in pairwise(history.calibrations()["date"].to_pylist()):
        both = quotes[quotes.date == since].merge(
            quotes[quotes.date == date], on=terms, suffixes=("_was", "")
        )
        held = (
            both[both.expiry > date]
            .sample(200, random_state=random)
            .assign(quantity=random.choice([-1.0, 1.0], 200))
        )
        found = tables(
            context,
            held[[*terms, "quantity"]].assign(date=since, book="Desk", underlying="SPX"),
            {"SPX": date},
        )
        held = held.merge(found["book_positions"][[*terms, "mark"]]).merge(
            found["book_position_pnl"][[*terms, "pnl"]]
        )
        held["miss"] = held.pnl - 100 * held.quantity * (held.mid - held.mid_was)
        held["allowed"] = 100 * (held.half + held.half_was)
        nights.append(held.assign(unexplained=found["book_explain"].pnl.sum() - held.pnl.sum()))
    every = pd.concat(nights)
    books = every.groupby("date")[["miss", "allowed"]].sum()
    print(f"{len(every):,} positions on {len(books)} nights")
    print(f"Marks inside the bid and ask: {every.mark.between(every.bid, every.ask).mean():.2%}")
    print(
        f"P&L within the two half-spreads of the change in mid: {(every.miss.abs() <= every.allowed).mean():.2%}"
    )
    print(
        f"A book's largest miss, as a share of its half-spreads: {(books.miss.abs() / books.allowed).max():.2%}"
    )
    print(f"Largest gap between the steps and the positions' P&L: {every.unexplained.abs().max():.1e}")


def backtest(folder: Path, which: str, seed: int) -> None:
    """Every five trading days, each is struck afresh on the monthly expiry that is at least 30 days off."""
    name = "SYNTH" if which == "fair" else "SPX"
    source = (
        SyntheticMarket(TWO_FACTOR, days=1751, seed=seed)
        if which == "fair"
        else [DATA / "spx_vol_grid_2011_2022.xlsx"]
    )
    context, history = calibrated(
        folder / (f"fair_grid_{seed}" if which == "fair" else "spx_grid"), name, source
    )
    days = history.calibrations().select(["date", "spot"]).to_pylist()
    legs = [("short straddle", 1.0, "P", -1.0), ("short straddle", 1.0, "C", -1.0)]
    legs += [("risk reversal", 0.95, "P", 1.0), ("risk reversal", 1.05, "C", -1.0)]
    rows = [
        {"date": day["date"], "book": structure, "underlying": name, "root": name, "expiry": expiry}
        | {"strike": moneyness * day["spot"], "right": right, "quantity": quantity}
        for day in days[::5]
        for expiry in cycle_expiries(
            history.market, "monthly", *(day["date"] + dt.timedelta(n) for n in (30, 70))
        )[:1]
        for structure, moneyness, right, quantity in legs
    ]
    var = tables(context, pd.DataFrame(rows), {name: days[-1]["date"]}, backtest_days=len(days))["book_var"]
    print(
        var[["book", "method", "level", "backtest_days", "exceptions", "kupiec", "p_value"]].to_string(
            index=False
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["speed", "scaling", "marks", "backtest"])
    parser.add_argument("market", nargs="?", choices=["fair", "spx"], default="fair")
    parser.add_argument("--workers", type=int, default=0, help="by default one process, timed by its CPU")
    parser.add_argument("--seed", type=int, default=1, help="of the fair market")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        if given.what == "speed":
            speed(folder, given.workers, 100, [(10_000, 0.0), (10_000, 1.0)])
        elif given.what == "scaling":  # the first case only warms up
            speed(folder, given.workers, 1, [(200, 0.0), (2_000, 0.0), (20_000, 0.0)])
        elif given.what == "marks":
            marks(folder)
        else:
            backtest(folder, given.market, given.seed)


if __name__ == "__main__":
    main()
