import pytest

from tests.support.scripted_broker import ScriptedBroker


@pytest.fixture
def broker():
    with ScriptedBroker() as broker:
        yield broker
