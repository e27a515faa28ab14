import pytest

from pipeline.store.store import Store


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    """A new store of each kind."""
    url = (
        str(tmp_path / "store")
        if request.param == "folder"
        else f"{request.getfixturevalue('s3_bucket')}/store"
    )
    return Store.at(url).create()
