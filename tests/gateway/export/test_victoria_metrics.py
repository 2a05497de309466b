"""A real gateway exports to a real VictoriaMetrics, which is stopped under it."""

import os

import pytest

from tests.support.gateways import POLE, Gateway, info, message, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for
from tests.support.time_series import VictoriaMetrics

TOKEN = "never-in-the-log"


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_no_point_is_missing_after_the_server_restarts(tmp_path, mosquitto, end):
    lamp = Lamp(step_s=60)

    def report(count):
        publish(mosquitto.url, [message("report", lamp.report()) for _ in range(count)])
        wait_for(lambda: (gateway.get(POLE) or {}).get("reports_stored") == lamp.seq, "ingest")

    def all_exported():
        return victoria.reports() == [
            ("depot", "pole-17", lamp.ledger, seq) for seq in range(1, lamp.seq + 1)
        ]

    with VictoriaMetrics(tmp_path) as victoria:
        environment = os.environ | victoria.environment | {"LUMENWATCH_INFLUXDB_TOKEN": TOKEN}
        with Gateway(tmp_path, mosquitto.url, env=environment) as gateway:
            publish(mosquitto.url, [message("info", info())])
            report(200)
            wait_for(all_exported, "the first reports")

            report(200)
            wait_for(lambda: "export_waiting_reports 0" in gateway.http.get("/metrics").text, "it")
            getattr(victoria, end)()
            report(200)
            (problem,) = wait_for(lambda: gateway.get("fleet")["problems"], "the outage to show")
            assert problem.startswith(f"influxdb: {victoria.url} cannot be reached")
            assert gateway.http.get("/healthz").is_success

            victoria.start()
            report(200)
            wait_for(all_exported, "every report, once")
            wait_for(lambda: not gateway.get("fleet")["problems"], "the problem to clear")
            assert wait_for(lambda: victoria.series("lumenwatch_luminaire_operating_h"), "its life")
    assert TOKEN not in gateway.log.read_text()
    assert "Traceback" not in gateway.log.read_text()
