import pytest

from tests.pipeline.ingest.samples import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
