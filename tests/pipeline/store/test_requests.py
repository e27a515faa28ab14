"""What is remembered of the store, and the requests that it saves."""

import datetime as dt

from pipeline.store.history import History
from pipeline.store.overlay import Overlay
from pipeline.store.remembered import Remembered
from pipeline.store.store import open_files
from pipeline.tables.inputs import QUOTES

DAYS = [dt.date(2020, month, 1) for month in range(1, 13)]


def stamp(history, days, word):
    history.replace_days(QUOTES, "SPX", QUOTES.empty(), days, dict.fromkeys(days, word))


def test_a_years_stamps_take_four_requests_and_are_never_out_of_date(s3_bucket, s3_faults):
    files, requests = open_files(f"{s3_bucket}/store"), []
    stamp(History(files), DAYS, "first")
    History(files).index_stamps(QUOTES, "SPX")
    s3_faults(lambda *request: requests.append(request))
    history = History(Remembered(files))
    for _ in range(3):
        assert history.stamps(QUOTES, "SPX") == dict.fromkeys(DAYS, "first")
    assert len(requests) == 4  # two listings, the index and the last footer

    stamp(history, DAYS[:1], "second")
    apart = History(Overlay(history.files))
    stamp(apart, DAYS[1:2], "third")
    for reader in (history, History(files)):
        assert list(reader.stamps(QUOTES, "SPX").values())[:3] == ["second", "first", "first"]
    assert list(apart.stamps(QUOTES, "SPX").values())[:3] == ["second", "third", "first"]

    files.write("work/stamps/tables/quotes/underlying=SPX.json", b"{torn")
    assert History(files).stamps(QUOTES, "SPX") == history.stamps(QUOTES, "SPX")


def test_what_is_remembered_follows_each_write(tmp_path):
    files = Remembered(open_files(str(tmp_path)))
    assert (files.names("tables/a"), files.read("tables/a/b/c")) == ([], None)
    files.write("tables/a/b/c", b"12345")
    assert (files.names("tables/a"), files.read("tables/a/b/c", 2)) == (["b"], b"45")
    again = Remembered(open_files(str(tmp_path)))
    assert [again.read("tables/a/b/c", last) for last in (2, 4, None)] == [b"45", b"2345", b"12345"]
