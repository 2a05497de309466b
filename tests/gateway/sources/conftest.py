import pytest

from tests.support.sources import Estate


@pytest.fixture
def estate(tmp_path):
    """Call it with the sources."""
    return lambda *sources, **more: Estate(tmp_path, *sources, **more)
