"""Real chains cut to their puts alone and to their calls alone, beside the whole chain.

Run: python benchmarks/surface_one_sided.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import tempfile
from pathlib import Path

import pandas as pd

from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import QUOTES
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
CHAINS = {
    "SPX": DATA / "spx_chains_2019",
    "SPY": DATA / "layouts" / "optionmetrics" / "SPY_options.csv",
    "AAPL": DATA / "layouts" / "cboe_web" / "QuoteData_AAPL_2016-11-04.dat",
}
VOL_WITHIN, SKEW_WITHIN = 0.005, 0.15


def compared(name, folder):
    """A row for each side, day and tenor at which the whole chain has a smile."""
    context = Context(Store.at(folder).create(), Settings(underlying=name))
    history = context.store.history

    def smiles():
        calibrate(context, name)
        read_smiles(context, name)
        return history.read(SMILES, name).to_pandas().set_index(["date", "tenor"])[["atm_vol", "skew"]]

    ingest(context, [str(CHAINS[name])])
    whole, quotes = smiles().dropna(), history.read(QUOTES, name).to_pandas()
    # A file with no spot is given the one that its whole chain implies.
    spots = history.read(CALIBRATIONS, name).to_pandas().set_index("date").spot
    quotes["spot"] = quotes.spot.fillna(quotes.date.map(spots))
    for right, side in (("P", "puts"), ("C", "calls")):
        history.replace_all(QUOTES, name, QUOTES.build(quotes[quotes.right == right]))
        half = smiles().reindex(whole.index)
        vol, skew = (half.atm_vol - whole.atm_vol).abs(), (half["skew"] / whole["skew"] - 1).abs()
        yield pd.DataFrame(
            {
                "chain": f"{name} {side}",
                "vol_miss": vol.where(skew.notna()),
                "skew_miss": skew,
                "doubted": vol.where(skew.isna()),
            }
        )


def main():
    if not DATA.exists():
        sys.exit("No real market data: set SKEWLINE_TEST_DATA to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.concat(part for name in CHAINS for part in compared(name, f"{folder}/{name}"))
    print(
        "| Chain | Smiles | With a skew | Worst vol miss | Worst skew miss | Past limits | Vol miss if no skew |"
    )
    print("|---|---|---|---|---|---|---|")
    for chain, part in (*rows.groupby("chain", sort=False), ("All", rows)):
        doubted = f"{100 * part.doubted.max():.2f}" if part.doubted.count() else ""
        beyond = (part.vol_miss > VOL_WITHIN) | (part.skew_miss > SKEW_WITHIN)
        worst = (
            f"{100 * part.vol_miss.max():.2f} | {part.skew_miss.max():.1%}"
            if part.skew_miss.count()
            else " | "
        )
        print(f"| {chain} | {len(part)} | {part.skew_miss.count()} | {worst} | {beyond.sum()} | {doubted} |")
    if len(wrong := rows[(rows.vol_miss > VOL_WITHIN) | (rows.skew_miss > SKEW_WITHIN)]):
        sys.exit(wrong.to_string())


if __name__ == "__main__":
    main()
