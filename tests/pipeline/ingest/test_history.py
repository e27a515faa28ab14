"""What repeated, corrected, overlapping and interrupted ingests leave in the store."""

import datetime as dt
import itertools
import json
import os
import shutil

import pytest

from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.files import LocalFiles, StorageError
from pipeline.store.s3_requests import filesystem
from pipeline.tables.inputs import INDEX, QUOTES, REJECTS
from tests.pipeline.ingest.samples import DAY, EXPIRY, Desk, as_text, chain, prices

NEXT_DAY = dt.date(2021, 3, 16)


def undated(rows):
    return [row[:1] + row[2:] for row in rows]


def forbid_parsing(monkeypatch):
    monkeypatch.setattr("pipeline.ingest.batch.parse_file", lambda job: pytest.fail(f"parsed {job.source}"))


def test_a_known_file_is_not_parsed_and_changes_no_byte(desk, monkeypatch):
    path = desk.write("a.csv", chain())
    first = desk.ingest(path).files[0]
    before = desk.stored_bytes()
    forbid_parsing(monkeypatch)
    os.utime(path, (1, 1))
    copy = desk.write("moved/a.csv", chain())
    again = desk.ingest(path, copy, underlying="NDX", date=EXPIRY).files
    assert [(file.status, file.rows_kept, file.fingerprint) for file in again] == [
        ("known", 6, first.fingerprint)
    ] * 2
    assert desk.stored_bytes() == before


@pytest.mark.parametrize("indent", [None, 2])
def test_the_record_of_files_is_json_in_any_layout(desk, monkeypatch, indent):
    paths = [desk.write('a "b":{\\é.csv', chain()), desk.write("b.csv", chain(NEXT_DAY))]
    desk.ingest(*paths)
    record = json.loads(desk.store.files.read("ingested.json"))
    assert list(record) == sorted(map(str, paths))
    forbid_parsing(monkeypatch)
    assert [file.status for file in desk.ingest(*paths).files] == ["known"] * 2
    desk.store.files.write("ingested.json", json.dumps(record, indent=indent).encode() + b"\n")
    assert [file.status for file in desk.ingest(*paths).files] == ["known"] * 2


@pytest.mark.parametrize("spoil", [lambda text: text[:-3], lambda text: text.replace(b'"files"', b'"?"')])
def test_a_damaged_record_of_files_is_named(desk, spoil):
    path = desk.write("a.csv", chain())
    desk.ingest(path)
    desk.store.files.write("ingested.json", spoil(desk.store.files.read("ingested.json")))
    with pytest.raises(StorageError, match=r"ingested\.json is damaged"):
        desk.ingest(path)


def test_a_dry_run_reports_the_same_and_writes_nothing(desk):
    paths = desk.write("a.csv", chain()), desk.write("b.csv", chain(strikes=(3900.0,), shift=1))
    planned = desk.ingest(*paths, dry_run=True)
    assert not (desk.folder / "store").exists()
    assert planned == desk.ingest(*paths)


def test_a_corrected_file_replaces_its_rows_and_outdates_only_changed_days(desk):
    spoilt = chain(NEXT_DAY)[1:]
    spoilt[0][5] = "oops"
    desk.take(chain() + spoilt)
    before = desk.store.history.stamps(QUOTES, "SPX")
    assert desk.take(chain() + chain(NEXT_DAY, strikes=(3900.0,))[1:]).status == "corrected"
    after = desk.store.history.stamps(QUOTES, "SPX")
    assert desk.cells("date") == [DAY] * 6 + [NEXT_DAY] * 2
    assert (after[DAY] == before[DAY], after[NEXT_DAY] == before[NEXT_DAY]) == (True, False)
    assert (desk.rejects(), desk.findings()) == ([], {})


def test_a_corrected_copy_in_another_folder_replaces_the_original(desk):
    desk.take(chain(), "a.csv")
    desk.take(chain(strikes=(2500.0, 3900.0), shift=1), "fixed/a.csv")
    assert desk.cells("strike") == [2500, 2500, 3900, 3900]


def test_a_day_deleted_from_a_history_goes_but_one_that_rolled_off_stays(desk):
    desk.take(prices(days=(15, 16, 17, 18)), "spx.csv")
    desk.take(prices(days=(16, 18, 19)), "spx.csv")
    assert [day.day for day in desk.cells("date", table=INDEX)] == [15, 16, 18, 19]


def test_a_daily_download_under_one_name_keeps_earlier_days(desk):
    for day in (DAY, NEXT_DAY):
        desk.take(chain(day))
    desk.take(chain(dt.date(2021, 3, 17)) + chain(DAY)[1:2])  # with one stale row
    assert [day.day for day in desk.cells("date")] == [15] * 6 + [16] * 6 + [17] * 6


def test_a_second_file_adds_to_the_day(desk):
    desk.take(chain(rights="C"), "calls/day.csv")
    desk.take(chain(rights="P"), "puts/day.csv")
    desk.take(chain(rights="C", strikes=(3900.0,)), "calls/day.csv")
    assert sorted(desk.cells("right")) == ["C", "P", "P", "P"]
    assert desk.findings() == {}


def test_duplicates_are_counted_and_the_later_row_is_kept(desk):
    rows = chain()
    report = desk.take([*rows, rows[1], chain(shift=1)[2]])
    assert (report.rows_kept, report.set_aside) == (6, {"conflicting_duplicate": 1, "duplicate": 1})
    assert desk.rejects() == [(2, "duplicate"), (3, "conflicting_duplicate")]
    assert desk.cells("bid")[1] == 22.125


def test_a_stored_row_that_another_file_contradicts_is_kept_aside(desk):
    desk.take(chain(), "a.csv")
    report = desk.ingest(desk.write("b.csv", chain(strikes=(4000.0,), rights="C", shift=1, spot=3990.0)))
    ((source, content),) = desk.cells("source", "content", table=REJECTS)
    assert (report.rows_displaced, source.endswith("a.csv"), "21.125" in content) == (1, True, True)
    assert desk.findings() == {"conflicting_duplicate": 1, "mixed_snapshots": 6}


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_the_latest_quoted_snapshot_is_kept_whole_in_any_order(desk, order):
    closing_prices = [[*row[:5], row[5]] for row in chain()]
    closing_prices[0][5] = "last"
    files = [
        chain("2021-03-15 10:00", strikes=(2500.0, 3900.0, 4000.0, 4100.0)),
        chain("2021-03-15 15:30"),
        closing_prices,
    ]
    for index in order:
        desk.take(files[index], f"{index}.csv")
    assert desk.cells("quote_hour") == [15.5] * 6
    assert desk.findings() == {"superseded": 14}


def test_a_file_of_many_snapshots_is_reduced_in_steps(desk, monkeypatch):
    monkeypatch.setattr("pipeline.ingest.formats.text.BLOCK_CHARACTERS", 500)
    monkeypatch.setattr("pipeline.ingest.joining.BATCH_ROWS", 10)
    report = desk.take(
        chain()[:1] + [row for hour in range(10, 16) for row in chain(f"2021-03-15 {hour}:00")[1:]]
    )
    assert (desk.cells("quote_hour"), report.set_aside) == ([15.0] * 6, {"superseded": 30})


def test_a_holiday_file_is_set_aside(desk):
    report = desk.ingest(desk.write("a.csv", chain(dt.date(2021, 4, 2))))
    assert (report.underlyings, desk.rows(), desk.findings()) == ((), [], {"not_a_trading_day": 6})
    assert desk.rejects() == [(line, "not_a_trading_day") for line in range(2, 8)]


def test_a_session_added_in_the_settings_has_the_file_read_again(desk):
    holiday = dt.date(2021, 4, 2)
    desk.take(chain(holiday))
    assert desk.take(chain(holiday), markets={"spx": {"sessions": [holiday]}}).rows_kept == 6
    assert (desk.rejects(), desk.findings()) == ([], {})


def test_empty_quotes_are_reported_and_stay_so_when_prices_arrive(desk):
    desk.take([row if index < 2 else [*row[:5], 0, 0, *row[7:]] for index, row in enumerate(chain())])
    desk.take(prices(), "spx.csv")
    assert desk.findings() == {"empty_quotes": 5}


def test_a_wrong_flag_is_undone_by_giving_the_right_one(desk):
    desk.take(prices(), underlying="NDX")
    desk.take(prices(), underlying="SPX")
    assert (len(desk.rows(INDEX, "NDX")), len(desk.rows(INDEX))) == (0, 5)
    assert desk.take(prices()).status == "known"


def test_tonights_date_does_not_move_a_folders_older_files(desk):
    first = desk.write("monday.csv", undated(chain()))
    desk.ingest(first.parent, date=DAY)
    desk.write("tuesday.csv", undated(chain(shift=1)))
    report = desk.ingest(first.parent, date=NEXT_DAY)
    assert desk.cells("date") == [DAY] * 6 + [NEXT_DAY] * 6
    assert "keeps its date" in report.files[0].notes[0]
    desk.ingest(first, date="2021-03-12")
    assert [day.day for day in sorted(set(desk.cells("date")))] == [12, 16]


class Killed(BaseException):
    pass


def test_the_same_command_repairs_a_kill_before_any_write(desk, monkeypatch):
    def start(name):
        shutil.copytree(desk.folder / "store", desk.folder / name)
        return Desk(desk.folder, name)

    desk.take(chain(), "a.csv")
    desk.take(prices(days=(15, 16, 17)), "spx.csv")
    paths = [
        desk.write("b.csv", chain(strikes=(4000.0,), shift=1) + chain(dt.date(2021, 4, 1))[1:]),
        desk.write("spx.csv", prices(days=(14, 15, 17), level=3951.0)),
    ]
    whole = start("whole")
    whole.ingest(*paths)
    write = LocalFiles.write
    for allowed in itertools.count():
        left = iter(range(allowed))

        def write_until_killed(*arguments, left=left):
            if next(left, None) is None:
                raise Killed
            write(*arguments)

        killed = start(f"killed{allowed}")
        with monkeypatch.context() as patch:
            patch.setattr(LocalFiles, "write", write_until_killed)
            try:
                killed.ingest(*paths)
                break
            except Killed:
                pass
        killed.ingest(*paths)
        assert killed.stored_bytes() == whole.stored_bytes()
    assert allowed >= 7


class Backwards(InProcess):
    """Finishes the last shard first, as a cluster may."""

    workers = 2

    def map(self, label, work, shards):
        return reversed([work(shard) for shard in reversed(shards)])


def test_the_store_does_not_depend_on_which_worker_finishes_first(desk):
    paths = [desk.write(f"{shift}.csv", chain(shift=shift)) for shift in range(3)]
    other = Desk(desk.folder, "other")
    desk.ingest(*paths)
    ingest(Context(other.store, Settings(), Backwards()), paths)
    assert other.stored_bytes() == desk.stored_bytes()


def test_a_folder_is_searched_and_what_is_no_data_is_listed(desk):
    for name in (
        ".DS_Store",
        "._a.csv",
        "~$book.xlsx",
        "b.csv.part",
        "README.txt",
        ".git/x",
        "old/store.json",
    ):
        desk.write(name, b"\0")
    desk.write("2021/03/a [1].csv", chain())
    (desk.folder / "in" / "loop").symlink_to(desk.folder / "in")
    report = desk.ingest(desk.folder / "in")
    assert (len(report.files), len(report.skipped)) == (1, 7)
    assert desk.ingest(f"{desk.folder}/in/**/03/a*.csv").files[0].status == "known"


def test_s3_inputs_are_downloaded_once(desk, s3_bucket, monkeypatch):
    filesystem().pipe_file(f"{s3_bucket}/drop/a.csv", as_text(chain()).encode())
    filesystem().pipe_file(f"{s3_bucket}/drop/README.md", b"Notes")
    report = desk.ingest(f"{s3_bucket}/drop/")
    assert ([file.name for file in report.files], len(report.skipped)) == ([f"{s3_bucket}/drop/a.csv"], 1)
    filesystem().pipe_file(f"{s3_bucket}/drop/a.csv", as_text(chain(shift=1)).encode())
    assert desk.ingest(f"{s3_bucket}/drop/a.csv").files[0].status == "corrected"
    monkeypatch.setattr(
        "pipeline.ingest.discovery.InputFile.local_copy", lambda *_: pytest.fail("downloaded")
    )
    assert desk.ingest(f"{s3_bucket}/*/*.csv").files[0].status == "known"
    with pytest.raises(InputError, match="no data file"):
        desk.ingest(f"{s3_bucket}/dro")
