import os
from pathlib import Path

import pytest
from hypothesis import settings

from pipeline.context import Context
from pipeline.store.store import Store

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
