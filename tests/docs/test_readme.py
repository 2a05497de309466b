"""The README's first steps, typed into a shell in an empty folder."""

import contextlib
import json
import re
import sys
import urllib.request
from pathlib import Path

from tests.support.processes import Process
from tests.support.servers import ROOT, free_port, program

README = (ROOT / "README.md").read_text("utf-8")
MAKE, SAMPLE, NODE = (each.splitlines() for each in re.findall(r"(?s)```sh\n(.*?)```", README))
SOURCE = (ROOT / "edge", ROOT / "gateway")


def get(port, route):
    url = f"http://127.0.0.1:{port}/{route}"
    with contextlib.suppress(OSError), urllib.request.urlopen(url, timeout=10) as answer:
        return json.load(answer)
    return {}


def test_the_first_steps_end_with_two_luminaires_on_the_dashboard(tmp_path):
    program("mosquitto_pub", "mosquitto-clients")
    folder, http, mqtt = tmp_path / "empty", free_port(), free_port()
    folder.mkdir()
    environment = {
        "PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin",
        "LUMENWATCH_HTTP": f"127.0.0.1:{http}",
        "LUMENWATCH_MQTT": f"127.0.0.1:{mqtt}",
    }
    *before, serve, publish = SAMPLE
    *after, node = (line.replace(":1883", f":{mqtt}") for line in NODE)

    def typed(line, log, search_path=SOURCE):
        command = ["sh", "-c", f"exec {line}"]
        return Process(command, tmp_path / log, search_path, environment, cwd=folder)

    def printed(line):
        with typed(line, "step.log") as step:
            assert step.process.wait(120) == 0, step.output
            return step.output

    def luminaire(name):
        return get(http, f"api/v1/luminaires/depot/{name}")

    for line in before:
        printed(line)
    in_background, _comment = serve.split("&")
    with typed(in_background, "gateway.log") as gateway:
        gateway.wait_for(lambda: f"http://127.0.0.1:{http}" in gateway.output, "its address")
        printed(f"{publish} -h 127.0.0.1 -p {mqtt}")
        gateway.wait_for(lambda: luminaire("gate"), "the sample")
        assert luminaire("gate")["readings"]["tc_c"] == 71

        output = "".join(map(printed, after))
        assert set(re.findall(r"(\w+) +LIMIT STATE", output)) == {"pulsation"}
        with typed(node, "node.log", ()) as agent:
            agent.wait_for(lambda: luminaire("pole-17").get("condition") == "ok", "its report")
        assert luminaire("pole-17")["simulated"]


def test_the_make_targets_exist():
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    assert {line.split()[1] for line in MAKE} <= set(targets)
