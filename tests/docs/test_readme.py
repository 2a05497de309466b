"""The README's first steps, typed into a shell in an empty folder."""

import contextlib
import json
import re
import sys
import urllib.request
from pathlib import Path

from tests.support.processes import Process
from tests.support.servers import ROOT, free_port

README = (ROOT / "README.md").read_text("utf-8")
MAKE, FIRST_STEPS = (each.splitlines() for each in re.findall(r"(?s)```sh\n(.*?)```", README))
SOURCE = (ROOT / "edge", ROOT / "gateway")


def luminaire(port):
    url = f"http://127.0.0.1:{port}/api/v1/luminaires/depot/pole-17"
    with contextlib.suppress(OSError), urllib.request.urlopen(url, timeout=10) as answer:
        return json.load(answer)
    return {}


def test_the_first_steps_end_with_a_luminaire_on_the_dashboard(tmp_path):
    folder, http, mqtt = tmp_path / "empty", free_port(), free_port()
    folder.mkdir()
    environment = {
        "PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin",
        "LUMENWATCH_HTTP": f"127.0.0.1:{http}",
        "LUMENWATCH_MQTT": f"127.0.0.1:{mqtt}",
    }
    *steps, serve, node = (line.replace(":1883", f":{mqtt}") for line in FIRST_STEPS)

    def typed(line, log, search_path=SOURCE):
        command = ["sh", "-c", f"exec {line}"]
        return Process(command, tmp_path / log, search_path, environment, cwd=folder)

    printed = {}
    for line in steps:
        with typed(line, "step.log") as step:
            assert step.process.wait(120) == 0, step.output
            printed[line.split()[1]] = step.output
    assert re.findall(r"(\w+) +LIMIT STATE", printed["replay"]) == ["pulsation"]

    in_background, _comment = serve.split("&")
    with typed(in_background, "gateway.log") as gateway, typed(node, "node.log", ()) as agent:
        gateway.wait_for(lambda: luminaire(http), "the gateway")
        agent.wait_for(lambda: luminaire(http).get("condition") == "ok", "the first report")
        assert luminaire(http)["simulated"]


def test_the_make_targets_exist():
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    assert {line.split()[1] for line in MAKE} <= set(targets)
