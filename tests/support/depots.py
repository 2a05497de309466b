"""A gateway, and nodes that are enrolled with it as the manual says."""

import json
import tomllib
from contextlib import ExitStack, closing, contextmanager

from lumenwatch import examples
from lumenwatch.store import open_store, releases
from tests.support.gateways import Gateway
from tests.support.nodes import build_node, log_beside
from tests.support.processes import Process, interpreter
from tests.support.servers import Mosquitto, lumenwatch, wait_for

PROFILE = f"{examples.__path__[0]}/street-60w.toml"


class Depot:
    def __init__(self, folder, stack, count, broker):
        self.folder, self._stack, self.data = folder, stack, ["--data", folder / "data"]
        self.names = [f"depot/pole-{number}" for number in range(count)]
        self.run("node", "add", *self.names, "--profile", PROFILE)
        self.login = (
            "gateway",
            self.run("broker-login", "add", "gateway", "--role", "gateway")["password"],
        )
        self.mosquitto = url = None
        if broker == "mosquitto":
            files = folder / "data" / "mosquitto"
            settings = f"password_file {files}/passwords\nacl_file {files}/acl"
            self.mosquitto = stack.enter_context(Mosquitto(folder, settings))
            url = self.mosquitto.url.replace("//", "//{}:{}@".format(*self.login))
        self.gateway = stack.enter_context(Gateway(folder, url))
        self.url = self.mosquitto.url if self.mosquitto else self.gateway.broker_url

    def run(self, *arguments):
        done = lumenwatch(*arguments, *self.data, "--json", cwd=self.folder)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def config(self, name):
        return tomllib.loads((self.folder / "nodes" / f"{name}.toml").read_text())

    def start(self, name, board="unix", report_s=1, **changes):
        (folder := self.folder / name).mkdir(parents=True)
        own = {key: self.config(name)[key] for key in ("node", "username", "password", "key")}
        build_node(folder, board, broker=self.url, report_s=report_s, **own | changes)
        return self.power_up(name, board)

    def power_up(self, name, board="unix"):
        built = self.folder / name / "node"
        command = [*interpreter("cpython" if board == "pi" else "micropython"), built / "main.py"]
        return self._stack.enter_context(Process(command, log_beside(built)))

    def luminaire(self, name, wanted):
        return wait_for(lambda: wanted(it := self.gateway.get(f"luminaires/{name}")) and it, name)

    def post(self, route, **body):
        return self.gateway.http.post(f"/api/v1/{route}", json=body).raise_for_status().json()

    def roll_out(self, release, **options):
        with closing(open_store(self.folder / "data")) as db:
            releases.add(db, release.manifest, release.bundle, "9.9", 0)
        return self.ended(self.post("rollouts", release=release.id, **options))

    def ended(self, rollout):
        route = f"rollouts/{rollout['id']}"
        return wait_for(
            lambda: (now := self.gateway.get(route))["state"] != "running" and now, route, 120
        )


@contextmanager
def depot_of(folder, count, broker="embedded"):
    with ExitStack() as stack:
        yield Depot(folder, stack, count, broker)
