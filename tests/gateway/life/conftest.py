import pytest

from tests.support.tables import result


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    """Each test works in its own copy of the example files."""
    monkeypatch.chdir(tmp_path)
    return result("life", "examples", ".")
