"""Looking at a store as its consumers do."""

import json
from pathlib import Path

import pandas as pd

from pipeline.publish.verify import verify
from pipeline.store.store import Store
from pipeline.studies.catalogue import TABLES

# Settings that make a run of a few synthetic days take about a second.
SMALL = {"paths": 2000, "smiles": {"tenors": ["1M"]}}
SMALL_ENV = {"SKEWLINE_PATHS": "2000", "SKEWLINE_SMILES__TENORS": '["1M"]'}


def latest_hashes(url, underlying="SYNTH"):
    """The hash of each table of the latest run."""
    runs = Store.open(str(url)).runs
    return table_hashes(runs.get(runs.latest()[underlying].run_id))


def table_hashes(run):
    return {name: run.manifest.files[f"{name}.parquet"].sha256 for name in run.table_names}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_whole(folder):
    """Every table reads with plain pandas and has each key once, and `latest` names a complete run."""
    for path in folder.glob("tables/*"):
        frame = pd.read_parquet(path)
        assert frame.empty or not frame.duplicated(list(TABLES[path.name].in_run.key)).any(), path.name
    for pointer in folder.glob("latest/*.json"):
        run = folder / "runs" / json.loads(pointer.read_text())["run_id"]
        assert {"break_even.parquet", "report.html"} < json.loads((run / "manifest.json").read_text())[
            "files"
        ].keys()
    assert verify(Store.open(str(folder))).damage == ()
