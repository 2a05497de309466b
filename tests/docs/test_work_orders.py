"""The manual's round trip, with its script as it is printed, against a real gateway."""

import re
import sys
from contextlib import closing

from lumenwatch.store import open_store
from tests.support.gateways import POLE, Gateway, bearer
from tests.support.processes import Process
from tests.support.servers import ROOT, free_port, listening

MANUAL = (ROOT / "docs/work-orders.md").read_text("utf-8")
SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"


def test_a_failure_becomes_a_work_order_that_closes_its_alert(tmp_path):
    port, (settings,) = free_port(), re.findall(r"(?s)```toml\n(.*?)```", MANUAL)
    settings = re.sub(r"https://[^\"]+", f"http://127.0.0.1:{port}/", settings)
    settings = settings.replace("whsec_…", SECRET).replace("town", "depot")
    (tmp_path / "gateway.toml").write_text(settings)
    with closing(open_store(tmp_path / "data")) as db:
        token = bearer(db)
    with Gateway(tmp_path, None, "--config", tmp_path / "gateway.toml") as gateway:
        gateway.http.headers.update(token)
        gateway.http.patch(f"/api/v1/{POLE}", json={})
        gateway.http.post(f"/api/v1/{POLE}/service", json={"action": "report_failure"})
        (alert,) = gateway.get("alerts")["items"]  # though its receiver is not there yet
        values = {"SECRET": SECRET, "GATEWAY": gateway.url, "PORT": str(port)}
        values["TOKEN"] = token["Authorization"].split()[1]
        command = [sys.executable, "-c", *re.findall(r"(?s)```python\n(.*?)```", MANUAL)]
        with Process(command, tmp_path / "script.log", (), values) as script:
            script.wait_for(lambda: listening(port) and "alert.closed" in script.output, "it")
            heard = re.findall(r"(\w+\.\w+) pole-17", script.output)
        (entry,) = gateway.get("service", work_order=f"WO-{alert['id']}")["items"]
    assert heard == ["service.recorded", "alert.raised", "service.recorded", "alert.closed"]
    assert (entry["action"], entry["cost"]) == ("replace_driver", 295)
