"""Ingest: the 2019 chains on two workers, a day added to the vol grid, and one large synthetic file.

Each case stands beside a baseline from the same run. `python benchmarks/ingest.py 0.5` makes the large file
0.5 GB instead of 2; it is written to the temporary folder and deleted.
"""

import datetime as dt
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from pipeline.conventions.markets import market_for
from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.settings import Settings
from pipeline.store.store import Store

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
HEADER = (
    "underlying,underlying_last,optionroot,type,expiration,quotedate,strike,last,bid,ask,volume,openinterest,"
)
HEADER += "impliedvol,delta,gamma\n"
EXPIRIES, STRIKES = 40, 200


@dataclass(frozen=True)
class Cost:
    rows: int
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def start_up(_: int) -> str:
    """Imports and the calendar, which every process pays for once."""
    return market_for("SPX", Settings()).timezone


def real_files(folder: Path) -> None:
    chains, settings = DATA / "spx_chains_2019", Settings(workers=2)
    with dask_fanout(settings) as fanout:
        start_up(0)
        list(fanout.map("start-up", start_up, range(8)))
        context = Context(Store.at(str(folder / "chains")), settings, fanout)
        first, again = (seconds(lambda: ingest(context, [chains])) for _ in range(2))
    plain = seconds(lambda: [pd.read_csv(path) for path in chains.iterdir()])

    book, workbook = openpyxl.load_workbook(DATA / "spx_vol_grid_2011_2022.xlsx"), folder / "grid.xlsx"
    context = Context(Store.at(str(folder / "grid")))
    book.save(workbook)
    whole = seconds(lambda: ingest(context, [workbook]))
    sheet = book.worksheets[0]
    date, *values = (cell.value for cell in sheet[sheet.max_row])
    sheet.append([date + dt.timedelta(days=1), *values])
    book.save(workbook)
    added = seconds(lambda: ingest(context, [workbook]))
    excel = seconds(lambda: pd.read_excel(workbook, engine="openpyxl"))

    print("\n| Input | Seconds | Times pandas' reading alone |\n|---|---:|---:|")
    for name, taken, baseline in (
        ("42 SPX chains, two workers", first, plain),
        ("The same again", again, plain),
        ("Ten-year vol grid", whole, excel),
        ("The grid with one more day", added, excel),
    ):
        print(f"| {name} | {taken:.2f} | {taken / baseline:.2f} |")


def write_chains(path: Path, size_bytes: float) -> None:
    """Days of 16,000 quotes with random prices, until the file has the size."""
    random = np.random.default_rng(1)
    days = market_for("SPX", Settings()).trading_days(dt.date(2005, 1, 1), dt.date(2045, 1, 1)).tolist()
    tails = [
        f"{bid + 0.1:.2f},{bid:.2f},{bid + 0.4:.2f},{volume},{9 * volume},{vol:.4f},{vol:.4f},{vol / 50:.4f}\n"
        for bid, volume, vol in zip(
            random.exponential(150, 100_000),
            random.integers(5000, size=100_000),
            random.random(100_000),
            strict=True,
        )
    ]
    with path.open("w") as file:
        file.write(HEADER)
        for day in days:
            spot = random.normal(3000, 100)
            for week in range(1, EXPIRIES + 1):
                expiry = day + dt.timedelta(days=7 * week + 4 - day.weekday())
                for right in ("call", "put"):
                    symbol = f"SPX,{spot:.2f},SPXW{expiry:%y%m%d}{right[0].upper()}0"
                    terms = f"000,{right},{expiry:%m/%d/%Y},{day:%m/%d/%Y},"
                    picks = random.integers(len(tails), size=STRIKES).tolist()
                    file.writelines(
                        f"{symbol}{strike}{terms}{strike},{tails[pick]}"
                        for strike, pick in zip(range(2000, 4000, 10), picks, strict=True)
                    )
            if file.tell() >= size_bytes:
                return


def ingest_alone(path: Path) -> Cost:
    """One file is parsed and merged by one process, so that process's peak is the run's."""
    start_up(0)
    wall, cpu = time.perf_counter(), time.process_time()
    (report,) = ingest(Context(Store.at(f"{path}.store")), [path]).files
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(report.rows_kept, time.perf_counter() - wall, time.process_time() - cpu, peak)


def large_file(folder: Path, gigabytes: float) -> None:
    print("| Synthetic file, GB | Quotes | Seconds | CPU seconds per GB | Peak memory, GB |")
    print("|---:|---:|---:|---:|---:|")
    for size in (gigabytes / 8, gigabytes):
        path = folder / f"{size}.csv"
        write_chains(path, size * 1e9)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            cost = fresh_process.submit(ingest_alone, path).result()
        path.unlink()
        print(
            f"| {size:g} | {cost.rows:,} | {cost.seconds:.0f} | {cost.cpu_seconds / size:.0f} "
            f"| {cost.peak_bytes / 1e9:.2f} |"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # First, because a child process inherits the peak memory of its parent.
        large_file(Path(folder), float(sys.argv[1]) if len(sys.argv) > 1 else 2.0)
        if DATA.is_dir():
            real_files(Path(folder))
        else:
            print("No real market data: set SKEWLINE_TEST_DATA to time the 2019 chains and the grid.")


if __name__ == "__main__":
    main()
