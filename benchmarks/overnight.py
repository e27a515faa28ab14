"""Wall time of whole commands: a first run, one more day, and the commands that only look.

Each is the installed `skewline` in a new process, with default settings and kernels already compiled.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pipeline.api import open_store

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def timed(*arguments: object) -> float:
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("skewline"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - start


def one_more_day(name: str, store: Path, history: list[Path], new_day: Path) -> None:
    first = timed("run", *history, "--underlying", "SPX", "--store", store, "--no-prefect")
    added = timed("run", new_day, "--underlying", "SPX", "--store", store, "--no-prefect")
    days = len(open_store(store).table("calibrations")) - 1
    print(f"| {days:,} days of {name} | {first:.0f} | {added:.0f} | {added / first:.2f} |")


def grid_in_parts(folder: Path) -> tuple[Path, Path, Path]:
    """The workbook's vols as files of all before the last day, of the month before it, and of that day."""
    timed("ingest", DATA / "spx_vol_grid_2011_2022.xlsx", "--store", folder / "whole", "--no-prefect")
    grid = open_store(folder / "whole").table("vol_grid").drop(columns="source")
    days = sorted(grid.date.unique())
    paths = folder / "history.parquet", folder / "month.parquet", folder / "last.parquet"
    for path, own in zip(paths, (days[:-1], days[-23:-1], days[-1:]), strict=True):
        grid[grid.date.isin(own)].to_parquet(path)
    return paths


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, prices = Path(name), DATA / "index" / "GSPC.csv"
        print("| Store | First run, s | One more day, s | Ratio |\n|---|---:|---:|---:|")
        *chains, last_chain = sorted((DATA / "spx_chains_2019").iterdir())
        one_more_day("full SPX chains", folder / "chains", [*chains, prices], last_chain)
        grid, month, last_grid = grid_in_parts(folder)
        one_more_day("vol grid", folder / "month", [month, prices], last_grid)
        one_more_day("vol grid", folder / "grid", [grid, prices], last_grid)

        print("\n| Command | On the chains, s | On the grid, s |\n|---|---:|---:|")
        for command in ("runs", "show smiles", "show break_even", "show surface_grid", "report"):
            stores = (folder / "chains", folder / "grid")
            times = [min(timed(*command.split(), "--store", store) for _ in range(3)) for store in stores]
            print(f"| `{command}` | {times[0]:.2f} | {times[1]:.2f} |")
        print(f"\n`--help` takes {min(timed('--help') for _ in range(3)):.2f} s.")


if __name__ == "__main__":
    main()
