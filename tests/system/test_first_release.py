"""The first release's own code, from git, beside today's gateway."""

import time
from contextlib import ExitStack

import pytest

from tests.support import released
from tests.support.gateways import POLE, Gateway, mqtt_client
from tests.support.nodes import WIRED, Esp32, write_config
from tests.support.profiles import street_profile
from tests.support.servers import lumenwatch
from tests.support.time_server import TimeServer


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return released.check_out(tmp_path_factory.mktemp("released"))


def build(checkout, folder, **keys):
    config, out = write_config(folder, sensor=WIRED, report_s=10, **keys), folder / "node"
    released.run(
        checkout, "node", "build", config, "--board", "esp32", "--out", out
    ).check_returncode()
    return out


def test_its_node_reports_resends_and_takes_a_profile(checkout, mosquitto, tmp_path):
    gateway, heard = Gateway(tmp_path, mosquitto.url), []
    profile = street_profile(warmup_s=30, hold_s=60)

    def until(condition, what):
        return node.wait_for(lambda: (x := gateway.get(POLE)) and condition(x) and x, what)

    with TimeServer(int(time.time()) - 86_400) as clock:
        keys = {"broker": gateway.broker_url, "profile": profile, "time_server": clock.place}
        with (
            Esp32(build(checkout, tmp_path, **keys), pulsation_pct=5) as node,
            ExitStack() as stack,
        ):
            with mqtt_client(mosquitto.url, heard.append, "lumenwatch/v1/+/+/report"):
                node.wait_for(lambda: len(heard) > 3, "reports that the broker keeps for nobody")
            stack.enter_context(gateway)
            whole = until(lambda x: x["reports_stored"] > 60 and not x["reports_missing"], "all")
            assert (whole["reports_lost"], whole["faults"], whole["criteria"]) == (0, {}, [])
            first = gateway.get(f"{POLE}/reports", limit=1000)["items"][-1]
            assert (first["seq"], first["mains_v"]) == (1, None)

            stricter = street_profile(warmup_s=30, hold_s=60, pulsation_rise_pp=10)
            command = {"profile": stricter | {"name": "stricter"}}
            gateway.http.post(f"/api/v1/{POLE}/commands", json=command).raise_for_status()
            until(lambda x: x["profile"] == "stricter", "the profile")
            node.change(pulsation_pct=18)
            (state,) = until(lambda x: x["limit_states"], "a limit state")["limit_states"]
            assert (state["criterion"], round(state["limit"])) == ("pulsation", 15)
            assert gateway.get(f"{POLE}/commands")[0]["state"] == "applied"
            assert gateway.get("fleet")["messages_set_aside"] == 0


def test_it_refuses_todays_backup_and_says_why(checkout, desk, tmp_path):
    """The seal is as it was, and the database inside says which format it has."""
    lumenwatch("backup", tmp_path / "file", "--data", desk.settings.data).check_returncode()
    refused = released.run(checkout, "restore", tmp_path / "file", "--data", tmp_path / "old")
    assert (refused.returncode, "upgrade lumenwatch" in refused.stderr) == (2, True)
    assert not (tmp_path / "old" / "lumenwatch.db").exists()
