import pytest

from tester.record.store import open_store
from tests.tester.record.store.conftest import postgres  # noqa: F401


@pytest.fixture(params=["file", "postgres"])
def any_store(request, tmp_path):
    db = request.getfixturevalue("postgres") if request.param == "postgres" else tmp_path / "plant.sqlite"
    with open_store(db, create=True) as opened:
        yield opened
