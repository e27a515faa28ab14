"""The commands, called in this process."""

import csv
import datetime as dt
import io
import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from flows.cli import app
from flows.jobs.run import run
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX
from tests.stores import contents


@pytest.fixture
def skewline(tmp_path):
    def call(*arguments, status=0):
        result = CliRunner().invoke(
            app, [*map(str, arguments), "--store", str(tmp_path / "store")], catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    return call


def test_help_loads_no_heavy_library():
    check = "import sys, flows.cli; print({'numpy', 'pyarrow', 'pydantic', 'prefect', 'dask'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.csv", None, "no such file"),
        ("empty.csv", b"", "empty"),
        ("notes.csv", b"colour,animal\nred,fox\n", "colour"),
        ("cut.csv.gz", b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03KL\xd2I", "cut short"),
    ],
)
def test_bad_input_is_exit_2_and_changes_nothing(skewline, request, tmp_path, exists, name, content, cause):
    store = request.getfixturevalue("published") if exists else tmp_path / "store"
    if content is not None:
        (tmp_path / name).write_bytes(content)
    before = contents(store)
    result = skewline("run", tmp_path / name, "--no-prefect", "--json", status=2)
    assert name in result.stderr
    assert cause in json.loads(result.stdout)["error"]
    assert (contents(store), store.exists()) == (before, exists)


def test_an_unknown_setting_is_exit_2(skewline, tmp_path):
    (tmp_path / "desk.toml").write_text("[smiles]\ntenor = ['1M']")
    assert "did you mean `tenors`" in skewline("run", "--config", tmp_path / "desk.toml", status=2).stderr


@pytest.mark.parametrize("command", [["run", "--no-prefect"], ["runs"], ["verify"], ["prune"], ["report"]])
def test_a_store_of_a_newer_format_is_refused_untouched(skewline, published, command):
    (published / "store.json").write_text('{"format": 2}')
    before = contents(published)
    assert "format 2" in skewline(*command, status=2).stderr
    assert contents(published) == before


def test_a_dry_run_shows_the_reading_and_stores_nothing(skewline, market, tmp_path):
    shown = skewline("ingest", market[0], "--dry-run").stdout
    assert all(words in shown for words in ("2024-12-24", "SYNTH", "expiration", "nothing was stored"))
    assert not (tmp_path / "store").exists()


def test_runs_lists_the_run(skewline, published, finished):
    (listed,) = json.loads(skewline("runs", "--json").stdout)["runs"]
    assert (listed["run_id"], listed["latest_for"]) == (finished.manifest.run_id, ["SYNTH"])
    assert "(synthetic)" in skewline("runs").stdout


def test_show_filters_and_exports(skewline, published, finished, tmp_path):
    smiles = finished.table("smiles").to_pylist()
    rows = json.loads(
        skewline("show", "smiles", "--start", "2024-12-30", "--where", "tenor=1M", "--json").stdout
    )["rows"]
    assert [row["atm_vol"] for row in rows] == [smile["atm_vol"] for smile in smiles[-2:]]

    skewline(
        "show", "break_even", "--where", "window=0", "--columns", "days,date", "-o", tmp_path / "out.json"
    )
    assert json.loads((tmp_path / "out.json").read_text()) == [{"days": 4, "date": "2024-12-31"}]
    exported = list(csv.DictReader(io.StringIO(skewline("show", "smiles", "--format", "csv").stdout)))
    assert [float(row["skew"]) for row in exported] == [smile["skew"] for smile in smiles]
    assert "The last 40 rows" in skewline("show", "quotes").stdout

    skewline("show", "smiles", "-o", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == smiles
    for command, name in [
        (["show", "smiles"], "out.xlsx"),
        (["show", "smiles"], "out.csv.gz"),
        (["report"], "out.pdf"),
    ]:
        assert "End it in" in skewline(*command, "-o", tmp_path / name, status=2).output
        assert not (tmp_path / name).exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["smile"], "Did you mean `smiles`"),
        (["smiles", "--columns", "skw"], "Did you mean `skew`"),
        (["smiles", "--where", "spot=high"], "which 'high' is not"),
        (["smiles", "--date", "1/2/2024"], "not a date"),
        (["smiles", "--underlying", "NDX"], "no rows for NDX"),
        (["smiles", "--run", "../x"], "no run"),
        (["trades"], "No published run has `trades`"),
    ],
)
def test_show_names_a_mistake(skewline, published, arguments, cause):
    assert cause in skewline("show", *arguments, status=2).stderr


def test_exported_text_is_never_a_formula_or_a_terminal_code(skewline, published):
    names = ['=HYPERLINK("x")', "+1", "-1", "@a", "\t=1"]
    for name in names:
        bar = dict.fromkeys(INDEX.schema.names, -1.0) | {
            "date": dt.date(2020, 1, 2),
            "source": "[red]\x1b[2J",
        }
        Store.open(str(published)).history.replace_all(INDEX, name, INDEX.build(bar))
    text = skewline("show", "index", "--date", "2020-01-02", "--format", "csv").stdout
    assert {(row["underlying"], row["close"]) for row in csv.DictReader(io.StringIO(text))} == {
        (f"'{name}", "-1") for name in names
    }
    assert "[red]?[2J" in skewline("show", "index", "--date", "2020-01-02").stdout


def test_report_restores_the_very_same_page(skewline, published):
    (page,) = published.glob("runs/*/report.html")
    original = page.read_bytes()
    page.unlink()
    assert "report.html is missing" in skewline("verify", status=1).stdout
    assert json.loads(skewline("report", "--json").stdout)["report"] == str(page)
    assert page.read_bytes() == original
    skewline("verify")


def test_verify_finds_each_kind_of_damage(skewline, published):
    (results,) = published.glob("runs/*/pnl_stats.parquet")
    results.write_bytes(results.read_bytes()[:-1])
    (smiles,) = published.glob("tables/smiles/*/*.parquet")
    smiles.with_name("copy.parquet").write_bytes(smiles.read_bytes())
    next(published.glob("tables/fits/*/*.parquet")).write_bytes(smiles.read_bytes())
    next(published.glob("tables/index/*/*.parquet")).write_bytes(b"not Parquet")
    pointer = published / "latest" / "SYNTH.json"
    pointer.write_text(pointer.read_text().replace("Z-run-", "Z-gone-"))
    damage = json.loads(skewline("verify", "--json", status=1).stdout)["damage"]
    causes = ("match the schema", "is damaged", "keys may repeat", "match the hash", "not a complete run")
    assert [cause in fault for cause, fault in zip(causes, damage, strict=True)] == [True] * 5


def test_prune_keeps_the_latest_run_and_the_history(skewline, session, published):
    latest = run(session(), []).run.manifest.run_id
    for _ in range(2):
        newest = run(session(gates={"max_vol_jump": 1e-9}), []).run.manifest.run_id
    dead = published / "runs" / "20240101T000000000Z-run-abcdef"
    dead.mkdir()
    scrap = published / "work" / "tmp" / "scrap"
    for path in (dead / "smiles.parquet", scrap):
        path.write_bytes(b"half")
        os.utime(path, (0, 0))
    before = contents(published)
    assert len(json.loads(skewline("verify", "--json").stdout)["leftovers"]) == 2
    assert "Would remove 2 runs, 2 leftovers" in skewline("prune", "--keep", 1, "--dry-run").stdout
    assert contents(published) == before

    skewline("prune", "--keep", 1)
    assert {path.name for path in (published / "runs").iterdir()} == {latest, newest}
    skewline("prune", "--keep", 0, "--shard-days", 0)
    assert [path.name for path in (published / "runs").iterdir()] == [latest]
    assert {path for path in before if path.parts[0] == "tables"} < contents(published).keys()
    assert not list(published.glob("work/shards/*/*"))
    assert json.loads(skewline("verify", "--json").stdout)["leftovers"] == []
