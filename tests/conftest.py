import logging
import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

import flows  # noqa: F401 - first, as it sets the one BLAS thread that the command has
from pipeline.runtime.context import Context
from pipeline.store.store import Store
from tests.servers import faulty_s3

# Nothing under test may report usage, ask a metadata address for credentials or find a user's own servers.
for name in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "SKEWLINE_", "DASK_"))]:
    if name != "SKEWLINE_TEST_DATA":
        del os.environ[name]
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="secret-for-tests-only",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _no_prefect_profile(tmp_path_factory):
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@pytest.fixture(scope="session")
def market_data():
    """The folder of real vendor files, which are not ours to commit."""
    folder = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real market data: set SKEWLINE_TEST_DATA to its folder")
    return folder.resolve()


@pytest.fixture
def context(tmp_path):
    """A new store with default settings, working in this process."""
    return Context(Store.at(str(tmp_path / "store")).create())


@pytest.fixture(scope="session")
def s3_endpoint():
    """moto's S3 server on loopback."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


@pytest.fixture
def s3_bucket(s3_endpoint, monkeypatch):
    """The URL of a new, empty bucket, with the AWS settings pointing at it."""
    import s3fs

    from pipeline.store.s3_requests import filesystem

    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_endpoint)
    s3fs.S3FileSystem.clear_instance_cache()
    bucket = f"desk-{uuid.uuid4().hex[:12]}"
    filesystem().call_s3("create_bucket", Bucket=bucket)
    yield f"s3://{bucket}"
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def s3_faults(s3_bucket, s3_endpoint, monkeypatch):
    """Call it with a fault, as `faulty_s3` takes one, to spoil this process's traffic to `s3_bucket`."""
    import s3fs

    faults = [lambda method, path: None]
    monkeypatch.setattr("pipeline.store.s3_requests.FIRST_WAIT_SECONDS", 0.005)
    with faulty_s3(s3_endpoint, lambda *request: faults[-1](*request)) as url:
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        s3fs.S3FileSystem.clear_instance_cache()
        yield faults.append
