import pytest

from tests.support.alerting import Watch
from tests.support.gateways import info


@pytest.fixture
def watch(tmp_path):
    watch = Watch(tmp_path)
    watch.take("info", info())
    return watch
