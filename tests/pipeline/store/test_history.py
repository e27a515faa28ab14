import datetime as dt
import struct

import pandas as pd
import pytest

from pipeline.store.files import StorageError
from pipeline.tables.inputs import INDEX
from pipeline.tables.quality import QUALITY, Finding, quality_rows

OLD, NEW, NEWER = dt.date(2019, 12, 31), dt.date(2020, 1, 2), dt.date(2020, 1, 3)


def bars(closes, source="a.csv"):
    return INDEX.build(
        {
            "date": list(closes),
            "open": None,
            "high": None,
            "low": None,
            "close": list(closes.values()),
            "source": source,
        }
    )


def test_replacing_a_day_keeps_the_others(store):
    history = store.history
    history.replace_days(INDEX, "SPX", bars({NEWER: 3.0, OLD: 1.0, NEW: 2.0}), [OLD, NEW, NEWER])
    before = history.stamps(INDEX, "SPX")
    history.replace_days(INDEX, "SPX", bars({NEW: 2.5}), [NEW])

    assert history.read(INDEX, "SPX")["close"].to_pylist() == [1.0, 2.5, 3.0]
    assert history.read(INDEX, "SPX", NEW, NEW, ["close"]).to_pylist() == [{"close": 2.5}]
    assert [day for day, stamp in history.stamps(INDEX, "SPX").items() if stamp != before[day]] == [NEW]


def test_a_stamp_follows_the_values_and_not_the_file_they_came_from(context):
    history = context.store.history
    history.replace_days(INDEX, "A", bars({OLD: 1.0}, "a.csv"), [OLD])
    history.replace_days(INDEX, "B", bars({OLD: 1.0}, "b.csv"), [OLD])
    history.replace_days(INDEX, "C", bars({OLD: 1.0 + 1e-15}), [OLD])
    assert history.stamps(INDEX, "A") == history.stamps(INDEX, "B") != history.stamps(INDEX, "C")


def test_the_same_rows_again_write_nothing(context):
    context.store.history.replace_all(INDEX, "SPX", bars({OLD: 1.0, NEW: 2.0}))
    before = context.store.files.modified("tables")
    context.store.history.replace_all(INDEX, "SPX", bars({OLD: 1.0, NEW: 2.0}))
    assert context.store.files.modified("tables") == before


def test_stages_share_quality_without_touching_each_other(context):
    history = context.store.history
    for stage, day in [("smiles", OLD), ("local_vol", OLD), ("local_vol", NEW)]:
        history.replace_all(QUALITY, "SPX", quality_rows(stage, [Finding(day, "code", 1, "Why.")] * 2), stage)
    rows = history.read(QUALITY, "SPX", columns=["date", "stage", "count"]).to_pylist()
    assert [tuple(row.values()) for row in rows] == [(OLD, "smiles", 2), (NEW, "local_vol", 2)]


def test_a_repeated_key_is_never_stored(context):
    with pytest.raises(ValueError, match="twice"):
        context.store.history.replace_days(INDEX, "SPX", INDEX.concat([bars({OLD: 1.0})] * 2), [OLD])


@pytest.mark.parametrize("name", ["../../up", '<b>"x"</b>', "=1+1", "a*[b]", ".."])
def test_any_name_stays_inside_its_table(store, name):
    store.history.replace_all(INDEX, name, bars({OLD: 1.0}))
    assert store.history.partitions(INDEX) == [name]
    assert store.history.read(INDEX, name).num_rows == 1
    assert [path.count("/") for path in store.files.modified("tables")] == [3]
    if not store.url.startswith("s3://"):
        assert pd.read_parquet(f"{store.url}/tables/index")["underlying"].tolist() == [name]


def test_a_flipped_bit_is_an_error_and_not_a_wrong_number(context):
    context.store.history.replace_all(INDEX, "SPX", bars({OLD: 1234.5}))
    (path,) = context.store.files.modified("tables")
    content = bytearray(context.store.files.read(path))
    content[content.index(struct.pack("<d", 1234.5)) + 5] ^= 1
    context.store.files.write(path, bytes(content))
    with pytest.raises(StorageError, match="damaged"):
        context.store.history.read(INDEX, "SPX")
