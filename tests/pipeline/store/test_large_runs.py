"""A run whose tables are too large to hold, tried on small ones by lowering what counts as large."""

import datetime as dt
import errno
import hashlib
import io
import random
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

from pipeline.errors import SkewlineError
from pipeline.publish.query import Query, select
from pipeline.publish.run import Provenance, publish
from pipeline.publish.verify import verify
from pipeline.runtime.context import Context
from pipeline.runtime.gathered import Gathered, pack, scratch_file
from pipeline.store import s3_requests
from pipeline.store.files import LocalFiles, StorageError
from pipeline.store.history import with_partition
from pipeline.store.manifest import UnderlyingOutcome
from pipeline.store.store import Store, open_files
from pipeline.tables.quality import QUALITY, Finding, quality_rows

NAMES = [f"N{number:02}" for number in range(12)]
DAYS = [dt.date(2020, 1, day) for day in range(1, 21)]
MEBIBYTE = 2**20


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr("pipeline.store.runs.LARGE", 1000)
    monkeypatch.setattr("pipeline.store.row_groups.ROWS", 30)


def findings(name, stage="own", days=DAYS, detail=""):
    rows = quality_rows(stage, [Finding(day, "code", day.day, f"{name} {day}{detail}") for day in days])
    return {QUALITY.in_run: with_partition(QUALITY, name, rows)}


def published(url, names=NAMES, detail=""):
    gathered = Gathered()
    for name in reversed(names):
        gathered.add(name, pack(findings(name, detail=detail)))
    outcomes = [UnderlyingOutcome(underlying=name, status="published", date=DAYS[-1]) for name in names]
    context, late = Context(Store.at(str(url)).create()), findings("N03", "across", DAYS[:2])
    with patch("pipeline.publish.run.render", return_value=""):
        return publish(context, late, Provenance("run", 1, outcomes), gathered)


def test_any_reader_finds_all_rows_in_key_order(tmp_path):
    run = published(tmp_path)
    path = Path(run.url, "quality.parquet")
    found = pd.read_parquet(path)[["underlying", "date", "stage"]]
    keys = [(name, day, "own") for name in NAMES for day in DAYS] + [
        ("N03", day, "across") for day in DAYS[:2]
    ]
    assert run.is_large("quality")
    assert list(found.itertuples(index=False, name=None)) == sorted(keys)
    assert run.manifest.files["quality.parquet"].sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert run.table("quality").to_pandas().equals(pd.read_parquet(path))
    assert verify(Store.open(str(tmp_path))).damage == ()


def test_one_underlying_is_read_without_the_others(tmp_path):
    run, spans, read_span = published(tmp_path), [], LocalFiles.read_span
    with patch.object(LocalFiles, "read_span", lambda *span: spans.append(span) or read_span(*span)):
        rows = select(Store.open(str(tmp_path)), Query("quality", "N06", run.manifest.run_id, DAYS[5]))
    assert rows["detail"].to_pylist() == [f"N06 {day}" for day in DAYS[5:]]
    assert 1 <= len(spans) <= 3  # the footer, and two groups of twelve


def test_the_last_rows_come_from_each_underlyings_latest_run_and_the_end_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.publish.query.HistoryTable", type(None))  # as a table that only runs have
    published(tmp_path)
    published(tmp_path, ["N10"], " again")
    store = Store.open(str(tmp_path))
    spans, read_span = [], LocalFiles.read_span
    with patch.object(LocalFiles, "read_span", lambda *span: spans.append(span) or read_span(*span)):
        rows = select(store, Query("quality", start=DAYS[-1], last=3))
    assert rows["detail"].to_pylist() == [f"N09 {DAYS[-1]}", f"N10 {DAYS[-1]} again", f"N11 {DAYS[-1]}"]
    assert len(spans) <= 7  # a footer and a group or two of each


@pytest.mark.parametrize(
    "spoil", [lambda old: old[:-9], lambda old: old[:60] + b"?" + old[61:], lambda _: b""]
)
def test_damage_is_reported_and_never_read(tmp_path, spoil):
    run = published(tmp_path)
    path = Path(run.url, "quality.parquet")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(StorageError, match=r"quality\.parquet"):
        run.table("quality")
    (fault,) = verify(Store.open(str(tmp_path))).damage
    assert "quality.parquet" in fault


def test_results_that_have_arrived_take_no_memory():
    noise = random.Random(1).randbytes(MEBIBYTE // 2).hex()
    tracemalloc.start()
    try:
        with scratch_file() as file:
            gathered = Gathered(file)
            for name in NAMES:
                gathered.add(name, pack(findings(name, days=DAYS[:1], detail=noise)))
            assert tracemalloc.get_traced_memory()[0] < MEBIBYTE
            assert gathered.of(QUALITY, "N05")["detail"].to_pylist() == [f"N05 {DAYS[0]}{noise}"]
    finally:
        tracemalloc.stop()


def test_a_full_scratch_folder_is_named():
    class Full(io.BytesIO):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(SkewlineError, match=r"No space left.*TMPDIR"):
        Gathered(Full()).add("N00", pack(findings("N00")))


def test_on_s3_it_is_the_same_file(tmp_path, s3_bucket):
    run = published(f"{s3_bucket}/store")
    assert run.manifest.files == published(tmp_path).manifest.files
    assert run.table("quality", ["N11"])["count"].to_pylist() == [day.day for day in DAYS]
    assert verify(Store.open(f"{s3_bucket}/store")).damage == ()


def test_an_upload_in_parts_is_all_or_nothing(s3_bucket, s3_faults, monkeypatch):
    monkeypatch.setattr("pipeline.store.s3.PART_BYTES", 5 * MEBIBYTE)
    files, content = open_files(f"{s3_bucket}/store"), random.Random(1).randbytes(6 * MEBIBYTE)
    s3_faults(lambda method, path: 500 if "partNumber=2" in path else None)
    with pytest.raises(StorageError, match="Could not write"):
        files.upload("file", io.BytesIO(content))
    assert files.read("file") is None
    unfinished = s3_requests.filesystem().call_s3(
        "list_multipart_uploads", Bucket=s3_bucket.removeprefix("s3://")
    )
    assert "Uploads" not in unfinished

    faults = iter([503, "lose the answer"])
    s3_faults(lambda method, path: next(faults, None) if "partNumber=2" in path else None)
    files.upload("file", io.BytesIO(content))
    assert files.read("file") == content
