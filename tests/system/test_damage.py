"""A real gateway on a database whose pages have been overwritten, and the restore that it names."""

import re

import pytest

from tests.support.damage import spoil
from tests.support.gateways import POLE, Desk, Gateway, info, message, publish
from tests.support.reports import START, Lamp
from tests.support.servers import Server, lumenwatch, wait_for


@pytest.fixture
def backed_up(tmp_path):
    desk, lamp = Desk(tmp_path), Lamp(step_s=1800)
    desk.take("info", info(), now=START)
    desk.take("report", *lamp.night())
    desk.db.close()
    lumenwatch("backup", tmp_path / "good", "--data", tmp_path / "data").check_returncode()
    return lamp


def cause_shown_by(gateway):
    cause = gateway.http.get("/healthz").json()["cause"] or ""
    return "damaged" in cause and cause


def test_reports_wait_in_the_broker_until_the_restore(tmp_path, mosquitto, backed_up):
    night = backed_up.night()
    with Gateway(tmp_path, mosquitto.url) as gateway:
        pass  # the broker now has its session
    spoil(gateway.data, "report")
    publish(mosquitto.url, [message("report", each) for each in night])
    with Server(gateway.command, gateway.port, gateway.log):
        cause = wait_for(lambda: cause_shown_by(gateway), "the cause")
        assert gateway.http.get("/healthz").status_code == 503
        assert gateway.http.get(f"/api/v1/{POLE}/reports").json() == {"detail": cause}
        assert gateway.get("fleet")["messages_set_aside"] == 0
    log = gateway.log.read_text()
    assert (log.count("ERROR"), log.count(cause), "Traceback" in log) == (1, 1, False)
    refused = lumenwatch("backup", tmp_path / "bad", "--data", gateway.data)
    assert (refused.returncode, cause in refused.stderr) == (2, True)

    words = re.search("run: lumenwatch (.*)", cause)[1].split()
    places = {"BACKUP": tmp_path / "good", "DIR": gateway.data}
    lumenwatch(*(places.get(word, word) for word in words)).check_returncode()
    with gateway:
        wait_for(lambda: gateway.get(POLE)["reports_stored"] == backed_up.seq, "every report")


@pytest.mark.parametrize("table", ["setting", "broker_login"])
def test_damage_that_is_met_while_starting_is_said_once(tmp_path, backed_up, table):
    gateway = Gateway(tmp_path)
    spoil(gateway.data, table)
    with Server(gateway.command, gateway.port, gateway.log):
        wait_for(lambda: cause_shown_by(gateway), "the cause")
    log = gateway.log.read_text()
    assert (log.count("ERROR"), "Traceback" in log) == (1, False), log


def test_a_database_that_cannot_even_be_opened_is_restored(tmp_path, backed_up):
    data = tmp_path / "data"
    with (data / "lumenwatch.db").open("r+b") as file:
        file.write(bytes(4096))
    refused = lumenwatch("serve", "--data", data, "--http", "127.0.0.1:0", "--mqtt", "127.0.0.1:0")
    assert (refused.returncode, "lumenwatch restore" in refused.stderr) == (2, True)
    lumenwatch("restore", tmp_path / "good", "--data", data).check_returncode()
    assert Desk(tmp_path).get(POLE)["reports_stored"] == backed_up.seq
