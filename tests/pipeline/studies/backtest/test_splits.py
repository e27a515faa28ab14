"""The holder of an option sees no move on a split."""

import numpy as np
import pandas as pd
import pytest

from flows.session import Finished
from flows.summary import summarise
from pipeline.studies.backtest import stage
from pipeline.tables.inputs import CORPORATE_EVENTS
from tests.pipeline.report.published import publish_spec
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import day, put, put_chain, put_grid, put_index, run_backtest

SPOTS = markets.closes()[day("2021-02-01") : day("2021-02-05")]
SPLIT_DAY = day("2021-02-04")
TENFOLD = pd.Series(np.where(SPOTS.index >= SPLIT_DAY, 10.0, 1.0), SPOTS.index)
FIGURES = ["pnl", "trade_return", "realised_vol", "cost", "quoted_marks"]


def spec(side="short", structure="straddle"):
    position = {"structure": structure, "side": side}
    return markets.spec(
        roll={"cycle": "weekly"}, position=position, hedge={"cost": 1e-4} if structure == "straddle" else {}
    )


def with_options(context, source, shares):
    if source == "grid":
        put_grid(context, SPOTS / shares)
    else:
        quotes = markets.chain(SPOTS, [("SPXW", day("2021-02-05")), ("SPXW", day("2021-03-19"))])
        prices = ["strike", "spot", "bid", "ask"]
        quotes[prices] = quotes[prices].div(quotes.date.map(shares), axis=0).round(10)
        put_chain(context, quotes)
    return context


def first_trade(context, document):
    return run_backtest(context, document)["trades"].iloc[0]


@pytest.mark.parametrize("source", ["grid", "chain"])
def test_a_trade_earns_the_same_through_a_declared_split(context, tmp_path, source):
    unsplit = with_options(markets.new_context(tmp_path / "unsplit"), source, TENFOLD**0)
    put_index(unsplit, SPOTS)
    with_options(context, source, TENFOLD)
    put(context, CORPORATE_EVENTS, pd.DataFrame({"date": [SPLIT_DAY], "event": "split", "amount": 10.0}))
    for document in (spec("short"), spec("long"), spec(structure="variance_swap")):
        expected = first_trade(unsplit, document)
        for closes in (SPOTS / TENFOLD, SPOTS / 10):
            put_index(context, closes)
            trade = first_trade(context, document)
            assert trade[FIGURES].tolist() == pytest.approx(expected[FIGURES].tolist(), rel=1e-4)
            assert (trade.status, trade.settled_on) == ("expired", "close")
            assert "Held through the split of 10 for 1 on 2021-02-04" in trade.note


@pytest.mark.parametrize("side", ["short", "long"])
def test_a_trade_ends_before_an_undeclared_split_and_says_so(context, side, monkeypatch):
    monkeypatch.setattr("pipeline.publish.run.render", lambda *_: "")
    put_index(with_options(context, "grid", TENFOLD), SPOTS / TENFOLD)
    run = publish_spec(context, stage, spec(side))
    trade = run.table("trades").to_pylist()[0]
    assert (trade["status"], abs(trade["trade_return"]) < 0.05) == ("closed_early", True)
    assert "Not marked from 2021-02-04, when the spot's move looks like a split of 10 for 1" in trade["note"]
    assert any("looks like a split" in note for block in summarise(Finished(run)) for note in block.notes)


def test_an_implausible_day_is_a_missing_one(context):
    put_grid(context, SPOTS, vol=pd.Series(np.where(SPOTS.index == SPLIT_DAY, 2.0, 0.2), SPOTS.index))
    results = run_backtest(context, spec())
    assert results["trades"].missing_days[0] == 1
    assert SPLIT_DAY not in set(results["ledger"].date)
