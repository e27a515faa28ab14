import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from compute.breakeven.history import estimate
from compute.synthetic.quotes import DIVIDEND_YIELD, RATE
from compute.synthetic.world import SingleFactorWorld, simulate_days
from compute.time import tenor_years
from pipeline.ingest import ingest
from pipeline.settings import Settings
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic import SYNTHETIC, market_truth, write_market
from pipeline.tables.inputs import INDEX
from tests.pipeline.studies.break_even.stored import frames
from tests.pipeline.surfaces.running import EVEN_CLOCK


def test_the_files_skip_holidays_and_depend_on_the_seed_alone(tmp_path):
    def contents(folder, seed):
        paths = write_market(tmp_path / folder, days=3, seed=seed, end=dt.date(2024, 7, 6))
        return {path.name: path.read_bytes() for path in paths}

    first = contents("first", seed=1)
    assert list(first) == [
        f"SYNTH_{name}.csv" for name in ("2024-07-02", "2024-07-03", "2024-07-05", "index")
    ]
    assert first == contents("again", seed=1)
    assert first != contents("other", seed=2)


def test_the_quotes_straddle_put_call_parity_and_cover_both_tenors(tmp_path):
    for path in write_market(tmp_path, days=25)[:-1]:
        quotes = pd.read_csv(path, parse_dates=["quote_date", "expiration"])
        assert ((quotes.bid >= 0) & (quotes.bid < quotes.ask)).all()
        quotes["maturity"] = (quotes.expiration - quotes.quote_date).dt.days / 365
        assert quotes.maturity.min() < 1 / 12 < 1 / 4 < quotes.maturity.max()
        calls, puts = (quotes[quotes.option_type == right].reset_index() for right in "CP")
        spot, maturity = calls.underlying_price, calls.maturity
        parity = spot * np.exp(-DIVIDEND_YIELD * maturity) - calls.strike * np.exp(-RATE * maturity)
        assert parity.between(calls.bid - puts.ask, calls.ask - puts.bid).all()


def test_the_pipeline_recovers_the_generators_own_beta_and_break_evens(tmp_path, context):
    count, context = 32, replace(context, settings=Settings(clock=EVEN_CLOCK))
    ingest(context, write_market(tmp_path / "market", days=count))
    calibrate(context, SYNTHETIC)
    read_smiles(context, SYNTHETIC)
    assert context.store.history.read(INDEX, SYNTHETIC).num_rows == count

    rows = frames(context, SYNTHETIC)["break_even"].query("window == 0").set_index("tenor")
    days = simulate_days(SingleFactorWorld(), count, np.random.default_rng(1))
    names = ["break_even_vol", "break_even_skew", "break_even_convexity", "beta"]
    for tenor in ("1M", "3M"):
        row, truth = rows.loc[tenor], market_truth(count, tenor=tenor)
        assert row.days == count - 1
        for name, value in zip(names, [*vars(truth.break_even).values(), truth.beta], strict=True):
            assert row[f"{name}_low"] < value < row[f"{name}_high"]
        # The intervals are wide, so also ask for what the same days give with no quotes or fit in between.
        exact = estimate(days.moves(tenor_years(tenor)), count - 1)
        faultless = np.ravel([*vars(exact.break_even).values(), exact.beta])
        assert row[names].tolist() == pytest.approx(faultless, rel=0.02, abs=0.002)
