import gc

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


def pytest_collection_finish():
    """Or else each full collection goes through all that was imported."""
    gc.freeze()
    gc.set_threshold(20_000)


# By name, since the edge's tests also run on MicroPython and cannot import pytest.
LONG = (
    "test_flash_micropython.py::test_ten_years_of_daily_cuts",
    "test_flash_micropython.py::test_a_thousand_power_cuts",
    "forecast/test_trials.py",
    "sim/test_rules_on_duties.py::test_two_months_or_more",
    "sim/test_rules_on_simulated_lamps.py",
    "system/test_cluster.py",
    "system/test_soak.py",
    "test_nodes_take_a_release_go_back_on_request_and_move_to_a_new_login[embedded]",
)


def pytest_itemcollected(item):
    if any(name in item.nodeid for name in LONG):
        item.add_marker("long")
