import datetime as dt
import json

import duckdb
import pandas as pd
import polars as pl
import pytest

from flows.jobs.ingest import ingest_only
from flows.jobs.run import run, scheduled_run
from flows.jobs.spec import Spec, run_spec
from pipeline.conventions.business_day import business_day
from pipeline.errors import SkewlineError
from pipeline.publish.page import render
from pipeline.synthetic import write_market
from tests.servers import webhook_receiver
from tests.stores import contents, latest_hashes, table_hashes


def computed(finished):
    (outcome,) = finished.run.manifest.underlyings
    return {stage: work.computed for stage, work in outcome.work.items()}


def latest_id(store, underlying="SYNTH"):
    return json.loads((store / "latest" / f"{underlying}.json").read_text())["run_id"]


def at(time):
    return lambda market: business_day(market, dt.datetime.fromisoformat(f"{time}-05:00"))


def test_pandas_duckdb_and_polars_each_read_every_table(published):
    folders, files = list(published.glob("tables/*")), list(published.glob("runs/*/*.parquet"))
    contract = {
        "quotes",
        "index",
        "forwards",
        "fits",
        "surfaces",
        "surface_grid",
        "smiles",
        "measures",
        "quality",
    }
    assert contract <= {folder.name for folder in folders}
    for place in (*folders, *files):
        pattern = place if place.is_file() else place / "*" / "*.parquet"
        by_duckdb = duckdb.read_parquet(str(pattern), hive_partitioning=True).df()
        by_polars = pl.scan_parquet(place, hive_partitioning=place.is_dir()).collect()
        by_pandas = pd.read_parquet(place)
        assert by_pandas.shape == by_duckdb.shape == by_polars.shape, place
        assert set(by_pandas.columns) == set(by_duckdb.columns) == set(by_polars.columns) >= {"underlying"}


def test_a_new_day_costs_one_day_and_gives_what_one_run_would(session, market, expected):
    *earlier, last, index = map(str, market)
    run(session(), [*earlier, index])
    finished = run(session(), [last])
    assert computed(finished) == {"calibrate": 1, "local_vol": 1, "smiles": 1}
    assert table_hashes(finished.run) == expected


@pytest.mark.parametrize(
    ("settings", "days"),
    [({}, (0, 0, 0)), ({"seed": 2}, (0, 0, 0)), ({"smiles": {"tenors": ["2M"]}}, (0, 0, 5))],
)
def test_a_changed_setting_redoes_only_what_depends_on_it(session, published, expected, settings, days):
    finished = run(session(**settings), [])
    assert tuple(computed(finished).values()) == days
    assert (table_hashes(finished.run)["pnl_stats"] == expected["pnl_stats"]) == (not settings)
    assert table_hashes(run(session(), []).run) == expected


def test_a_published_run_never_changes(session, published):
    before = contents(published / "runs")
    run(session(seed=2), [])
    assert before.items() < contents(published / "runs").items()


def test_a_corrected_file_redoes_its_day_alone(session, published, market, tmp_path, expected):
    chain = pd.read_csv(market[2])
    chain.assign(ask=chain.ask + 0.05).to_csv(tmp_path / market[2].name, index=False)
    finished = run(session(), [str(tmp_path / market[2].name)])
    assert computed(finished) == {"calibrate": 1, "local_vol": 1, "smiles": 1}
    assert table_hashes(finished.run)["smiles"] != expected["smiles"]


@pytest.fixture
def useless(market, tmp_path):
    """A chain of NDX with too few quotes to fit."""
    chain = pd.read_csv(market[-2]).head(2).assign(underlying="NDX", root="NDXP")
    chain.to_csv(tmp_path / "useless.csv", index=False)
    return str(tmp_path / "useless.csv")


def test_a_run_with_nothing_computed_fails(session, useless, tmp_path):
    with pytest.raises(SkewlineError, match=r"Nothing was published. NDX failed: No day could be calibrated"):
        run(session(), [useless])
    assert not (tmp_path / "store" / "runs").exists()


def test_one_underlyings_failure_leaves_the_others_published(session, published, useless, expected):
    manifest = run(session(underlyings=["ndx", "SYNTH"]), [useless]).run.manifest
    assert [(each.underlying, each.status) for each in manifest.underlyings] == [
        ("NDX", "failed"),
        ("SYNTH", "published"),
    ]
    assert latest_id(published) == manifest.run_id
    assert latest_hashes(published) == expected
    assert not (published / "latest" / "NDX.json").exists()


def test_any_name_gets_a_run_inside_the_store_and_the_demo_stays_out_of_it(session, published, tmp_path):
    name = "=../<b>'x'"
    write_market(tmp_path / "other", days=2, underlying="OTHER")
    for path in (tmp_path / "other").glob("*_2024*"):
        pd.read_csv(path).drop(columns=["underlying", "root"]).to_csv(tmp_path / path.name[6:], index=False)
    manifest = run(session(underlying=name), [str(tmp_path / "2024*.csv")]).run.manifest
    assert ([each.underlying for each in manifest.underlyings], manifest.synthetic) == ([name], False)
    assert latest_id(published, "%3D..%2F%3Cb%3E%27x%27") == manifest.run_id


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"gates": {"max_vol_jump": 1e-6}}, "1M ATM vol moved"),
        ({"gates": {"min_coverage": 1}, "smiles": {"tenors": ["1M", "9Y"]}}, "no full smile at 9Y"),
    ],
)
def test_a_breach_keeps_the_results_and_leaves_latest(session, published, settings, reason):
    before = latest_id(published)
    breached = run(session(**settings), []).run
    assert reason in breached.manifest.problems[0]
    assert breached.table("break_even").num_rows
    assert latest_id(published) == before


def test_noisy_quotes_breach_the_spread_gate_and_clean_ones_pass(session, published, market, tmp_path):
    gates = {"min_inside_spread": 0.95, "min_coverage": 1, "max_vol_jump": 0.2}
    assert run(session(gates=gates), []).run.manifest.problems == []
    chain = pd.read_csv(market[-2])
    noise = (chain.groupby(["expiration", "option_type"]).cumcount() % 2) * chain.ask * 0.3
    chain.assign(bid=chain.bid + noise, ask=chain.ask + noise).to_csv(tmp_path / "noisy.csv", index=False)
    problems = run(session(gates=gates), [str(tmp_path / "noisy.csv")]).run.manifest.problems
    assert "gates.min_inside_spread" in problems[0]


def test_a_fault_in_the_report_does_not_hold_back_the_numbers(session, published, expected, monkeypatch):
    monkeypatch.setattr("pipeline.publish.run.render", lambda *_: 1 / 0)
    manifest = run(session(), []).run.manifest
    assert "ZeroDivisionError" in manifest.problems[0]
    assert (latest_id(published), latest_hashes(published)) == (manifest.run_id, expected)


def test_a_schedule_catches_up_missed_days(session, market, expected):
    run(session(), [str(market[0])])
    finished = scheduled_run(session(inputs=str(market[0].parent)), at("2024-12-31T22:00"))
    assert computed(finished)["calibrate"] == 4
    assert table_hashes(finished.run) == expected


def test_a_schedule_skips_a_holiday(session, published, market):
    before = contents(published)
    finished = scheduled_run(session(inputs=str(market[0].parent)), at("2025-01-01T22:00"))
    assert (finished.run, bool(finished.skipped)) == (None, True)
    assert contents(published) == before


def test_a_schedule_sets_a_bad_file_aside_tells_the_webhook_once_and_publishes(
    session, published, market, tmp_path, monkeypatch
):
    monkeypatch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)
    bad = tmp_path / "failed_download.csv"
    bad.write_text("<html>Sign in</html>")
    with webhook_receiver() as (url, received):
        night = session(inputs=[str(market[0].parent), str(bad)], webhook=url)
        scheduled_run(night, at("2025-01-01T22:00"))
        (published / "latest" / "SYNTH.json").unlink()  # so that a run is due
        finished = scheduled_run(night, at("2024-12-31T22:00"))
    assert latest_id(published) == finished.run.manifest.run_id
    assert (
        [each.name for each in finished.ingested.refused]
        == list(finished.run.manifest.set_aside)
        == [str(bad)]
    )
    assert "failed_download.csv" in render(finished.run).partition("1 input set aside")[2]
    assert [("failed_download.csv" in body["text"], body["error"]) for body in received] == [(True, None)]


def test_missing_or_stale_data_fails_a_scheduled_run(session, published, market, tmp_path):
    before, inputs = latest_id(published), [str(market[0].parent)]
    with pytest.raises(SkewlineError, match="No data for the business date 2025-01-02"):
        scheduled_run(session(inputs=inputs), at("2025-01-02T22:00"))
    pd.read_csv(market[-2]).assign(quote_date="2025-01-02").to_csv(tmp_path / "again.csv", index=False)
    with pytest.raises(SkewlineError, match="Stale data for the business date 2025-01-02"):
        scheduled_run(session(inputs=[*inputs, str(tmp_path / "again.csv")]), at("2025-01-02T22:00"))
    assert latest_id(published) == before


def test_a_sweep_on_a_day_first_calibrates_what_was_only_ingested(session, market, finished):
    ingest_only(session(), [str(market[-2])], dry_run=False)
    document = {
        "market": {"underlying": "SYNTH"},
        "world": {"model": "local_vol"},
        "position": {"structure": "straddle", "maturity": "1M"},
    }
    (row,) = run_spec(session(), Spec("sweep", document, "spec")).run.table("pnl_stats").to_pylist()
    assert row["market_atm_vol"] == pytest.approx(finished.table("smiles")["atm_vol"][-1].as_py(), rel=1e-12)
