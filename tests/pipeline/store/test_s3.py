import pytest
import s3fs

from pipeline.errors import InputError
from pipeline.store.files import StorageError
from pipeline.store.s3_requests import ATTEMPTS, filesystem
from pipeline.store.store import Store, open_files
from tests.servers import free_port


def times(count, fault):
    remaining = [fault] * count
    return lambda method, path: remaining.pop() if remaining else None


@pytest.mark.parametrize("fault", [500, 503, 409, "lose the answer"])
def test_passing_errors_are_outlasted(s3_bucket, s3_faults, fault):
    files = open_files(s3_bucket)
    s3_faults(times(3, fault))
    assert files.create("a/b", b"content")
    for call, expected in [
        (lambda: files.read("a/b"), b"content"),
        (lambda: files.read("a/b", last=2), b"nt"),
        (lambda: files.names("a"), ["b"]),
        (lambda: list(files.modified("a")), ["a/b"]),
    ]:
        s3_faults(times(3, fault))
        assert call() == expected


@pytest.mark.parametrize(("status", "tries"), [(500, ATTEMPTS), (403, 1)])
def test_a_refusal_is_never_taken_for_a_missing_file(s3_bucket, s3_faults, status, tries):
    files = open_files(s3_bucket)
    for call in (files.read, files.names, files.modified, files.remove):
        requests = []
        s3_faults(lambda method, path, seen=requests: seen.append(path) or status)
        with pytest.raises(StorageError, match="Could not"):
            call("a")
        assert len(requests) == tries


def test_a_browser_is_told_that_a_report_is_a_page(s3_bucket):
    open_files(s3_bucket).write("runs/a/report.html", b"<p>")
    assert filesystem().info(f"{s3_bucket}/runs/a/report.html")["ContentType"] == "text/html"


def test_a_missing_bucket_is_named(s3_bucket):
    with pytest.raises(InputError, match="no such bucket"):
        Store.at("s3://never-made/store")


def test_an_endpoints_password_stays_out_of_the_error(s3_bucket, monkeypatch):
    monkeypatch.setattr("pipeline.store.s3_requests.FIRST_WAIT_SECONDS", 0.001)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://user:hunter2@127.0.0.1:{free_port()}")
    s3fs.S3FileSystem.clear_instance_cache()
    with pytest.raises(StorageError, match="Could not read") as failure:
        Store.at(s3_bucket)
    assert "hunter2" not in str(failure.value)
    assert failure.value.__cause__ is None
