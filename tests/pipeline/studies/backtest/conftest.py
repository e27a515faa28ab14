import shutil

import pytest

from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.flat import (
    SPOTS,
)


@pytest.fixture(scope="package")
def flat_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flat")
    markets.put_grid(markets.new_context(folder), SPOTS, smiles=True)
    return folder


@pytest.fixture
def flat(flat_store, tmp_path):
    """A store of its own with the flat grid. Removing days from it refits nothing."""
    return markets.new_context(shutil.copytree(flat_store, tmp_path / "flat"))
