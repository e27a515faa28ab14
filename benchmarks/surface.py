"""Fit, arbitrage, round trip, stability and time of the surface stages on real SPX chains, on one core.

Run: python benchmarks/surface.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from surface_rivals import andreasen_huge, raw_svi

from compute.pricing.implied import implied_vol
from compute.surface.arbitrage import find_arbitrage
from compute.surface.forward_pde import round_trip_error
from pipeline.ingest import ingest
from pipeline.market.surfaces import load_surface
from pipeline.runtime.context import Context
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, FITS, FORWARDS, SMILES, SURFACE_GRID

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
CALM = DATA / "spx_chains_2019" / "SPX_20190501.csv.gz"
CBOE = [
    DATA / "layouts" / "cboe_web" / name
    for name in ("quotedata_2020-03-20.dat", "spx_quotedata_2024-01-05.csv")
]
HOLIDAY = "20190527"
NOISE_TRIALS = 10


class Day:
    """One file, ingested into a store of its own and taken through the three stages."""

    def __init__(self, path, folder):
        self.context = Context(Store.at(tempfile.mkdtemp(dir=folder)).create())
        ingest(self.context, [str(path)])
        self.seconds = self.run()

    def run(self):
        start = time.process_time()
        for stage in (calibrate, build_local_vol, read_smiles):
            stage(self.context, "SPX")
        return time.process_time() - start

    def read(self, table):
        return self.context.store.history.read(table, "SPX").to_pandas()

    def counted_quotes(self):
        """Out of the money, bid, with a spread, from 7 days to 2 years: used by the fit or not."""
        fits = self.read(FITS).merge(self.read(FORWARDS))
        return fits.query(
            "bid > 0 and ask > bid and 7 / 365 <= maturity <= 2 and (right == 'C') == (strike >= forward)"
        )

    def figures(self):
        summary, quotes = self.read(CALIBRATIONS).iloc[0], self.counted_quotes()
        surface = load_surface(self.context.store, "SPX", summary.date).surface
        beyond = np.append(surface.expiries, 2 * surface.expiries[-1])
        return {
            "date": summary.date,
            "quotes": len(quotes),
            "inside": quotes.model_price.between(quotes.bid, quotes.ask).mean(),
            "arbitrage": find_arbitrage(surface.implied_vol, beyond, strikes=4001, between=3).count,
            "round_trip": self.round_trip(),
            "clipped": self.read(QUALITY).query("code == 'local_vol_clipped'")["count"].sum(),
            "seconds": self.seconds,
        }

    def round_trip(self):
        """From `surface_grid` alone, with local vol held level beyond its rows."""
        grid = self.read(SURFACE_GRID).pivot(index="maturity", columns="log_moneyness")
        local, implied = (grid[name].ffill(axis=1).bfill(axis=1) for name in ("local_vol", "implied_vol"))
        return round_trip_error(
            local.index.to_numpy(), local.columns.to_numpy(), local.to_numpy() ** 2, implied.to_numpy()
        )


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def fit_table(chains, cboe):
    def row(name, days, inside, worst):
        return [
            name,
            f"{days.quotes.median():.0f}",
            f"{inside(days.inside):.2%}",
            days.arbitrage.sum(),
            f"{100 * worst(days.round_trip):.3f}",
            days.clipped.sum(),
            f"{worst(days.seconds):.2f}",
        ]

    year, others = (pd.DataFrame(day.figures() for day in days) for days in (chains, cboe))
    rows = [
        row(f"2019, median of {len(year)} days", year, np.median, np.median),
        row("2019, worst", year, min, max),
    ]
    rows += [row(date, days, min, max) for date, days in others.groupby("date")]
    header = [
        "Days",
        "Quotes",
        "Inside spread",
        "Arbitrages",
        "Round trip, vol points",
        "Clipped nodes",
        "CPU seconds",
    ]
    table("Quotes to stored local vol and smiles", header, rows)


def rival_table(days):
    rows = []
    for day in days:
        quotes = day.counted_quotes().reset_index()
        terms = (quotes.forward, quotes.strike, quotes.maturity, np.where(quotes.right == "C", 1, -1))
        bid, mid, ask = (
            implied_vol(price / quotes.discount, *terms).vol
            for price in (quotes.bid, (quotes.bid + quotes.ask) / 2, quotes.ask)
        )
        quotes = quotes.assign(
            log_moneyness=np.log(quotes.strike / quotes.forward), mid_vol=mid, vol_spread=ask - bid
        )
        rows.append(
            [
                quotes.date[0],
                "skewline, all stages",
                f"{quotes.model_vol.between(bid, ask).mean():.1%}",
                "1.0",
            ]
        )
        for name, fitter in (("Raw SVI by expiry", raw_svi), ("QuantLib Andreasen-Huge", andreasen_huge)):
            start = time.process_time()
            inside = fitter(quotes).between(bid, ask).mean()
            rows.append(
                [quotes.date[0], name, f"{inside:.1%}", f"{(time.process_time() - start) / day.seconds:.1f}"]
            )
    table("Beside other open fitters", ["Day", "Fitter", "Inside spread", "Time over skewline's"], rows)


def noise_table(day):
    quotes, random, smiles = day.read(QUOTES), np.random.default_rng(1), []
    for _ in range(NOISE_TRIALS):
        shift = (quotes.ask - quotes.bid) * random.uniform(-0.25, 0.25, len(quotes))
        shifted = quotes.assign(bid=(quotes.bid + shift) * (quotes.bid > 0), ask=quotes.ask + shift)
        day.context.store.history.replace_all(QUOTES, "SPX", QUOTES.build(shifted))
        day.run()
        smiles.append(day.read(SMILES))
    spread = pd.concat(smiles).groupby("tenor")[["atm_vol", "skew", "convexity"]].std()
    title = f"{quotes.date[0]}, every quote shifted by up to a quarter of its spread: sd over {NOISE_TRIALS} trials"
    table(
        title,
        ["Tenor", "ATM vol", "Skew", "Convexity"],
        [[tenor, *(f"{x:.5f}" for x in row)] for tenor, row in spread.iterrows()],
    )


def main():
    if not CALM.exists():
        sys.exit("No real market data: set SKEWLINE_TEST_DATA to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        noise_table(Day(CALM, folder))  # first, so that no timed day pays for compiling
        chains = {
            path: Day(path, folder) for path in sorted(CALM.parent.iterdir()) if HOLIDAY not in path.name
        }
        cboe = [Day(path, folder) for path in CBOE]
        fit_table(chains.values(), cboe)
        rival_table([chains[CALM], *cboe])


if __name__ == "__main__":
    main()
