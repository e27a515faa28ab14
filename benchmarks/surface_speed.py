"""CPU time of the calibrate stage beside the first release's. The two take turns, so that both see the same load.

Run: python benchmarks/surface_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from release import COMMIT, TODAY, environment, released_tree

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", TODAY.parent / "shared" / "data"))
GRID_PARTS, GRID_STRIDE = 4, 40


def serve():
    """For each file named on standard input, the seconds that calibrating it takes in the tree on the path."""
    from pipeline.ingest import ingest
    from pipeline.store.store import Store

    if (Path(os.environ["PYTHONPATH"]) / "pipeline" / "stages").is_dir():
        from pipeline.context import Context
        from pipeline.stages.calibrate import calibrate
    else:
        from pipeline.runtime.context import Context
        from pipeline.surfaces.calibrate import calibrate
    for line in sys.stdin:
        with tempfile.TemporaryDirectory() as folder:
            context = Context(Store.at(folder).create())
            ingest(context, [line.strip()])
            name = next(Path(folder).glob("tables/*/underlying=*")).name.partition("=")[2]
            start = time.process_time()
            days = calibrate(context, name).computed
            print((time.process_time() - start) / days, flush=True)


def inputs(folder):
    from pipeline.ingest import ingest
    from pipeline.runtime.context import Context
    from pipeline.store.store import Store
    from pipeline.synthetic import write_market
    from pipeline.tables.inputs import VOL_GRID

    context = Context(Store.at(str(folder / "store")).create())
    ingest(context, [str(DATA / "spx_vol_grid_2011_2022.xlsx")])
    grid = (
        context.store.history.read(VOL_GRID, "SPX")
        .to_pandas()
        .drop(columns="source")
        .assign(underlying="SPX")
    )
    grids, days = [folder / f"grid_{part}.csv" for part in range(GRID_PARTS)], grid.date.unique()
    for part, path in enumerate(grids):
        chosen = days[part * len(days) // GRID_PARTS :][: len(days) // GRID_STRIDE]
        grid[grid.date.isin(chosen)].to_csv(path, index=False)
    small = folder / "small.csv"
    pd.concat(map(pd.read_csv, write_market(folder / "demo", days=8)[:-1])).to_csv(small, index=False)
    cboe = DATA / "layouts" / "cboe_web"
    return {
        "SPX chain, 2019": sorted((DATA / "spx_chains_2019").iterdir())[::6],
        "SPX chain, 2020-03-20": [cboe / "quotedata_2020-03-20.dat"] * 2,
        "SPX chain, 2024-01-05": [cboe / "spx_quotedata_2024-01-05.csv"] * 2,
        "Synthetic chain of 7 expiries": [small] * 2,
        "SPX vol grid": grids,
    }


def main():
    if not DATA.exists():
        sys.exit("No real market data: set SKEWLINE_TEST_DATA to its folder.")
    with released_tree() as released, tempfile.TemporaryDirectory() as folder:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        servers = [
            subprocess.Popen([sys.executable, __file__, "serve"], env=environment(tree), **pipes)
            for tree in (released, TODAY)
        ]

        def seconds(path):
            for server in servers:
                print(path, file=server.stdin, flush=True)
                yield float(server.stdout.readline())

        print(f"| A day of | {COMMIT}, ms | Today, ms | Ratio |\n|---|---|---|---|")
        for name, paths in inputs(Path(folder)).items():
            list(seconds(paths[0]))  # so that nothing timed pays for compiling
            before, after = 1000 * pd.DataFrame(map(seconds, paths)).mean()
            print(f"| {name} | {before:.0f} | {after:.0f} | {after / before:.2f} |", flush=True)
        for server in servers:
            server.communicate()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["serve"] else main()
