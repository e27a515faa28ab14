"""Files of puts alone or calls alone, which have no parity to give the forward."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from compute.breakeven.smile import smile_through
from pipeline.ingest import ingest
from pipeline.settings import Settings
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import FORWARDS, SMILES
from tests.compute.surface.markets import SPOT, power_law_vol
from tests.pipeline.surfaces.running import EVEN_CLOCK, codes, read, run_stages
from tests.pipeline.surfaces.test_stages import MONDAY, put, quotes

CASES = Path(__file__).parents[2] / "fixtures" / "cases"


def run_case(context, name):
    ingest(context, [str(CASES / f"{name}.csv")])
    underlying = pd.read_parquet(context.store.url + "/tables/quotes").underlying[0]
    run_stages(context, underlying)
    return read(context, SMILES, underlying), read(context, FORWARDS, underlying).forward


def test_puts_alone_give_the_smile_and_the_carry(context):
    smiles, forwards = run_case(context, "puts_only")
    np.testing.assert_allclose(smiles.atm_vol, 0.237, atol=0.01)
    assert smiles["skew"][0] == pytest.approx(-1.45, abs=0.25)
    assert forwards.iloc[-1] == pytest.approx(5163, rel=0.01)


@pytest.mark.parametrize(
    ("name", "vol", "within"), [("calls_only", 0.237, 0.01), ("calls_only_stale", 0.2, 0.015)]
)
def test_american_calls_alone_give_the_vol_but_hide_the_dividends_that_a_skew_needs(
    context, name, vol, within
):
    smiles, forwards = run_case(context, name)
    np.testing.assert_allclose(smiles.atm_vol, vol, atol=within)
    np.testing.assert_allclose(forwards, 500, rtol=0.01)
    assert smiles["skew"].isna().all()


def smiles_of(context, rows):
    context = replace(context, settings=Settings(clock=EVEN_CLOCK))
    put(context, QUOTES, rows)
    run_stages(context)
    return read(context, SMILES)


@pytest.mark.parametrize("spot", [SPOT, np.nan])
@pytest.mark.parametrize("kept", ["right == 'P'", "right == 'C'", "(right == 'C') == (strike > 4020)"])
def test_half_a_chain_gives_the_whole_chains_smile(context, kept, spot):
    rows = quotes(MONDAY).query(kept).assign(spot=spot)
    inside = 0.45 * (rows.ask - rows.bid)
    smiles = smiles_of(context, rows.assign(bid=rows.bid + inside, ask=rows.ask - inside))
    true = [smile_through(*power_law_vol(each, np.log([0.95, 1, 1.05])), 0.05) for each in smiles.maturity]
    np.testing.assert_allclose(smiles.atm_vol, [each.atm_vol for each in true], atol=0.005)
    np.testing.assert_allclose(smiles["skew"], [each.skew for each in true], rtol=0.15)


@pytest.mark.parametrize("spot", [SPOT, np.nan])
def test_puts_out_of_the_money_alone_give_no_skew_and_say_why(context, spot):
    smiles = smiles_of(context, quotes(MONDAY).query("right == 'P' and strike < 4000").assign(spot=spot))
    assert smiles[["skew", "convexity", "variance_swap_vol"]].isna().all(axis=None)
    assert "forward_guessed" in codes(context)
    assert not ((smiles.atm_vol - 0.2).abs() > 0.04).any()
    assert read(context, QUALITY).detail.str.contains("do not fix the forward").any()
