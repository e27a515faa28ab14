"""One published run of each kind, made by the real stages on small invented markets."""

import dataclasses
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from compute.breakeven.smile import Smile
from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.publish.carried import snapshot
from pipeline.publish.run import Provenance, publish
from pipeline.settings import Settings
from pipeline.store.manifest import UnderlyingOutcome
from pipeline.studies.allocation import stage as allocate
from pipeline.studies.backtest import stage as backtest
from pipeline.studies.break_even.ranking import rank
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.break_even.traded.tables import RANKING
from pipeline.studies.simulation import stage as sweep
from pipeline.tables.inputs import QUOTES, VOL_GRID
from pipeline.tables.schema import merge_results
from pipeline.tables.surfaces import SMILES
from tests.gathering import gathered
from tests.pipeline.report.published import CRASH, HOSTILE, publish_run, publish_spec
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import day
from tests.pipeline.studies.break_even import stored


def small_context(folder):
    return dataclasses.replace(
        markets.new_context(folder), settings=Settings(paths=500, smiles={"tenors": ["1M"]})
    )


@pytest.fixture(scope="session")
def history_context(tmp_path_factory):
    """Forty days of a grid whose vol of about 30% is twice what the spot realises, but for one early crash."""
    context = small_context(tmp_path_factory.mktemp("history"))
    spots = markets.closes()[day("2021-01-19") :][:40]
    spots = spots * np.where(spots.index >= CRASH, 0.8, 1.0)
    vols = 0.3 - 0.6 * np.log(spots).diff().fillna(0)
    markets.put(context, VOL_GRID, markets.grid(spots, vols, skew=-0.4), SYNTHETIC)
    return context


@pytest.fixture(scope="session")
def history_run(history_context):
    return publish_run(history_context, SYNTHETIC)


@pytest.fixture(scope="session")
def many_run(tmp_path_factory):
    """Smiles at a vol of 20%, which three spots realise. RICH realises 8%, and NEW has one day."""
    context, draws = small_context(tmp_path_factory.mktemp("many")), np.random.default_rng(1)
    parts, outcomes = [], []
    for name, realised in {"AAA": 0.2, HOSTILE: 0.2, "NEW": 0.2, "RICH": 0.08, "ZZZ": 0.2}.items():
        dates = stored.trading_days(1 if name == "NEW" else 64)
        spot = 100 * np.exp(np.cumsum(realised / np.sqrt(252) * draws.standard_normal(len(dates))))
        columns = stored.smile_columns(dates, spot, Smile(0.2, -0.3, 0.5))
        context.store.history.replace_all(
            SMILES, name, SMILES.build(dict.fromkeys(SMILES.schema.names) | columns)
        )
        parts += [break_even(context, name), snapshot(context, name, dates[-1].item())]
        outcomes.append(UnderlyingOutcome(underlying=name, status="published", date=dates[-1].item()))
    results = merge_results(parts)
    with patch("pipeline.publish.morning.MOST_WITH_CHARTS", 0):
        return publish(
            context,
            results | rank(context, gathered({RANKING: results[RANKING]})),
            Provenance("run", 1, outcomes),
        )


@pytest.fixture(scope="session")
def one_day_run(tmp_path_factory):
    """A single chain under a hostile name that breached a gate, beside an underlying that failed."""
    context = small_context(tmp_path_factory.mktemp("one_day"))
    listings = [("SPXW", day(expiry)) for expiry in ("2021-01-29", "2021-02-19", "2021-03-19")]
    markets.put(context, QUOTES, markets.chain(pd.Series({day("2021-01-15"): 100.0}), listings), HOSTILE)
    failed = UnderlyingOutcome(underlying="NDX", status="failed", reasons=(f"{HOSTILE}.csv never arrived.",))
    return publish_run(context, HOSTILE, breach="The vol jumped.", others=[failed])


@pytest.fixture(scope="session")
def sweep_run(tmp_path_factory):
    document = {
        "market": {"atm_vol": 0.2},
        "world": {"schedule": [[], [{"start": 0.04, "vol": 0.3}]]},
        "position": {"structure": ["call", "risk_reversal"], "side": "short", "maturity": "1M"},
        "hedge": {"steps": [2, 8, 32]},
    }
    return publish_spec(small_context(tmp_path_factory.mktemp("sweep")), sweep, document)


@pytest.fixture(scope="session")
def backtest_run(history_context, history_run):
    document = markets.spec(
        underlying=SYNTHETIC, roll={"cycle": "weekly"}, hedge={"rule": ["implied", "smile"]}
    )
    return publish_spec(history_context, backtest, document)


@pytest.fixture(scope="session")
def allocation_run(tmp_path_factory):
    market = {"atm_vol": 0.2, "worlds": {"vol": [0.15, 0.17]}}
    document = {"target": [0.02, 0.05], "cash_return": 0.001, "markets": {HOSTILE: market, "plain": market}}
    return publish_spec(small_context(tmp_path_factory.mktemp("allocation")), allocate, document)


@pytest.fixture(params=["history_run", "one_day_run", "sweep_run", "backtest_run", "allocation_run"])
def any_run(request):
    return request.getfixturevalue(request.param)
