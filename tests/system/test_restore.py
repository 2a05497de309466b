"""A backup of a busy gateway, restored on another machine while the nodes went on."""

import json
import threading
from contextlib import contextmanager

from tests.support.gateways import POLE, Gateway, info, message, mqtt_client, outcome, publish
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch, wait_for

BUSY = [f"busy-{number}" for number in range(4)]


class Nodes:
    """Each keeps a journal, and answers requests from it."""

    def __init__(self):
        self.lamps = {node: Lamp(step_s=10) for node in BUSY}
        self.journals = {node: [] for node in BUSY}
        self.client = None

    def report(self):
        for node, lamp in self.lamps.items():
            self.journals[node].append(lamp.report())
            sent = self.client.publish(*message("report", self.journals[node][-1], node), qos=1)
        sent.wait_for_publish(60)

    def answer(self, command):
        node, (first, last) = command.topic.split("/")[3], json.loads(command.payload)["resend"]
        for report in self.journals[node][first - 1 : last]:
            self.client.publish(*message("report", report, node), qos=1)

    @contextmanager
    def reporting(self):
        def flood():
            while not enough.wait(0.005):
                self.report()

        enough, thread = threading.Event(), threading.Thread(target=flood)
        thread.start()
        try:
            yield
        finally:
            enough.set()
            thread.join()

    def all_stored_by(self, gateway):
        counts = [gateway.get(f"luminaires/depot/{node}")["reports_stored"] for node in BUSY]
        return counts == [len(journal) for journal in self.journals.values()]


def give_it_a_past(gateway):
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26, lux=600)
    publish(gateway.broker_url, [message("info", info()), *(message("report", r) for r in reports)])
    wait_for(lambda: gateway.get(POLE) and len(gateway.get(POLE)["criteria"]) == 2, "limit states")
    alert = wait_for(lambda: gateway.get("alerts")["items"], "an alert")[0]
    for route, body in [
        (f"alerts/{alert['id']}/acknowledge", {"note": "crew told"}),
        (f"{POLE}/service", {"action": "replace_driver", "note": "swollen"}),
    ]:
        gateway.http.post(f"/api/v1/{route}", json=body).raise_for_status()
    wait_for(lambda: gateway.get("alerts", state="closed")["items"], "the driver's alert to close")


def knowledge(gateway):
    return {
        "luminaires": [each["node"] for each in gateway.get("luminaires")["items"]],
        "alerts": gateway.get("alerts", state="all")["items"],
        "service": gateway.get(f"{POLE}/service"),
        "pole": outcome(gateway),
        "busy": [outcome(gateway, f"luminaires/depot/{node}")["reports"] for node in BUSY],
    }


def test_a_backup_under_load_restores_and_the_nodes_fill_in_the_rest(tmp_path, mosquitto):
    file, nodes, spare = tmp_path / "a.backup", Nodes(), tmp_path / "spare"
    with mqtt_client(mosquitto.url, nodes.answer, "lumenwatch/v1/+/+/cmd") as nodes.client:
        with Gateway(tmp_path, mosquitto.url) as first:
            give_it_a_past(first)
            with nodes.reporting():
                before = wait_for(lambda: first.get(f"luminaires/depot/{BUSY[-1]}"), "the load")
                taken = json.loads(
                    lumenwatch("backup", file, "--data", first.data, "--json").stdout
                )
            nodes.report()
            wait_for(lambda: nodes.all_stored_by(first), "every report")
            expected, stored = knowledge(first), first.get("fleet")["reports_stored"]
        assert 96 + len(BUSY) * before["reports_stored"] < taken["reports"] < stored

        assert lumenwatch("restore", file, "--data", spare / "data").returncode == 0
        with Gateway(spare, mosquitto.url) as second:
            nodes.report()
            wait_for(lambda: nodes.all_stored_by(second), "the back-fill")
            found = knowledge(second)
    found["busy"] = [reports[1:] for reports in found["busy"]]  # but for the very last
    assert found == expected
    assert (len(found["luminaires"]), len(found["alerts"]), len(found["service"])) == (5, 2, 1)
