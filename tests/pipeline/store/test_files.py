import errno
import os

import pytest

from pipeline.errors import InputError
from pipeline.store.files import StorageError
from pipeline.store.store import Store


def test_both_kinds_of_storage_behave_alike(store):
    files = store.files
    assert files.read("a/one") is None
    assert files.names("a") == []
    assert files.modified("a") == {}

    files.write("a/one", b"first")
    files.write("a/one", b"second")
    assert files.create("a/b/two", b"2")
    assert not files.create("a/b/two", b"3")
    files.write("ab/three", b"3")

    assert (files.read("a/one"), files.read("a/b/two")) == (b"second", b"2")
    assert (files.read("a/one", last=3), files.read("a/one", last=99)) == (b"ond", b"second")
    assert files.read("a/none", last=3) is None
    assert files.names("a") == ["b", "one"]
    assert list(files.modified("a")) == ["a/b/two", "a/one"]

    files.remove("a/one")
    assert files.names("a") == ["b"]
    files.remove("a")
    files.remove("a")
    assert files.modified("a") == {}
    assert files.read("ab/three") == b"3"


def test_a_full_disk_keeps_the_old_file_and_leaves_no_scrap(context, monkeypatch):
    files = context.store.files
    files.write("tables/a", b"old")

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        files.write("tables/a", b"new")
    assert files.read("tables/a") == b"old"
    assert files.modified("work") == {}


def test_a_newer_format_is_refused(store):
    store.files.write("store.json", b'{"format": 99}')
    with pytest.raises(InputError, match="format 99"):
        Store.at(store.url)


@pytest.mark.parametrize(
    "url",
    [
        "gs://bucket/x",
        "s3://",
        "s3://bucket//x",
        "s3:///x",
        "s3://bucket/../x",
        "s3://key:hunter2secret@bucket/x",
    ],
)
def test_a_url_that_cannot_be_a_store_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="s3://bucket/prefix") as refusal:
        Store.at(url)
    assert "hunter2" not in str(refusal.value)
