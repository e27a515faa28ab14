"""An unattended ingest sets a bad file aside and goes on."""

import pytest

from flows.summary.ingest import ingest_blocks
from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.tables.inputs import INDEX
from tests.pipeline.ingest.samples import as_text, chain, prices
from tests.pipeline.ingest.test_history import forbid_parsing


def night(desk, *more, **settings):
    return ingest(Context(desk.store, Settings(**settings)), [desk.folder / "in", *more], set_aside=True)


def test_a_bad_file_is_reported_left_alone_and_tried_again_once_it_changes(desk, monkeypatch):
    desk.write("good.csv", chain())
    cut = as_text(chain(strikes=(3000.0,)))[:-20]
    bad = desk.write("bad.csv", cut)
    report = night(desk)
    (refused,) = report.refused
    assert (refused.name, refused.new, desk.stored_row_count(), bad.read_text()) == (str(bad), True, 6, cut)
    assert "bad.csv, line 3: the file ends in the middle" in next(ingest_blocks(report, False)).notes[0]
    with pytest.raises(InputError, match="cut short"):
        desk.ingest(desk.folder / "in")

    with monkeypatch.context() as patch:
        forbid_parsing(patch)
        assert [(each.reason, each.new) for each in night(desk).refused] == [(refused.reason, False)]

    desk.write("bad.csv", chain(strikes=(3000.0,)))
    assert (night(desk).refused, desk.stored_row_count()) == ((), 8)


def test_a_file_is_tried_again_when_the_settings_change(desk):
    desk.write("good.csv", chain())
    desk.write("closes.csv", prices())
    assert "--underlying" in night(desk).refused[0].reason
    assert night(desk, underlying="SPX").refused == ()
    assert len(desk.rows(INDEX)) == 5


def test_a_bad_correction_leaves_the_files_earlier_rows(desk):
    desk.take(chain())
    desk.write("data.csv", "<html>Sign in</html>")
    assert (len(night(desk).refused), desk.stored_row_count()) == (1, 6)


def test_prices_of_something_else_and_a_missing_input_are_set_aside_too(desk):
    desk.write("good.csv", chain())
    desk.write("closes.csv", prices(level=100.0))
    report = night(desk, desk.folder / "none", underlying="SPX")
    assert [each.name.rpartition("/")[2] for each in report.refused] == ["closes.csv", "none"]
    assert desk.stored_row_count() == 6
