import pytest
from hypothesis import settings

from tests.support.servers import Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def desk(tmp_path):
    from tests.support.gateways import Desk

    return Desk(tmp_path)
