"""One seeded run of nodes, broker and gateway, through every fault in a shuffled order."""

import os
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from itertools import cycle
from random import Random

from tests.support.faults import checks
from tests.support.faults.host import Host
from tests.support.faults.line import Line
from tests.support.faults.nodes import SPELLS, Node
from tests.support.faults.operators import Operator
from tests.support.servers import Mosquitto, wait_for
from tests.support.time_series import VictoriaMetrics

_HOUR_S, _YEAR_S = 3600, 365 * 86_400


class Plant(ExitStack):
    """All that runs. Each method that yields is a fault, which lasts for a `with` block."""

    def __init__(self, folder, random):
        super().__init__()
        self._folder, self._random = folder, random

    def start(self):
        folder, run = self._folder, self.enter_context
        saving = f"persistence true\npersistence_location {folder}/\nautosave_interval 1"
        self.broker = run(Mosquitto(folder, f"allow_anonymous true\n{saving}"))
        self.street, self.office = run(Line(self.broker.port)), run(Line(self.broker.port))
        self.time_series = run(VictoriaMetrics(folder))
        export = self.time_series.environment | {"LUMENWATCH_INFLUXDB_SETTLE_S": "0"}
        self.gateway = run(Host(folder, self.office.url, export))
        self.nodes = [run(Node(folder, "depot", name, [self.street.url])) for name in SPELLS]

    def health(self):
        answer = self.gateway.http.get("/healthz")
        return answer.status_code, answer.json()["cause"] or ""

    def wait_until_healthy(self):
        wait_for(lambda: self.health()[0] == 200, "/healthz to clear")

    def gateway_killed(self):
        return _killed(self.gateway)

    @contextmanager
    def ingest_and_worker_killed(self):
        children = self.gateway.children()
        assert len(children) == 2
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        yield
        wait_for(lambda: len(set(self.gateway.children()) - set(children)) == 2, "new children")

    def broker_killed(self):
        """It comes back with a state that is up to a second old."""
        return _killed(self.broker)

    @contextmanager
    def broker_wiped(self):
        """With reports that it has acknowledged, and holds for a gateway that is away."""
        with _killed(self.gateway):
            yield
            with _killed(self.broker):
                (self._folder / "mosquitto.db").unlink(missing_ok=True)

    def nodes_cut_off(self):
        return _broken(self.street)

    def gateway_cut_off(self):
        return _broken(self.office)

    @contextmanager
    def disk_full(self):
        self.gateway.disk.fill()
        wait_for(lambda: "disk is full" in self.health()[1], "/healthz to tell of the full disk")
        yield
        assert self.health()[0] == 503
        self.gateway.disk.clear()

    @contextmanager
    def gateway_clock_jumped(self):
        """With a gap to mind, since waits and retries are what a clock can upset."""
        self.gateway.set_clock_error(self._random.choice([-_HOUR_S, _HOUR_S, _YEAR_S]))
        with _broken(self.street):
            yield
        wait_for(lambda: self.gateway.get("fleet")["reports_missing"], "a gap")
        self.gateway.set_clock_error(0)

    @contextmanager
    def time_series_stopped(self):
        """Not killed: what it has acknowledged and then loses, the gateway cannot know."""
        self.time_series.stop()
        yield
        self.time_series.start()

    def node_killed(self):
        return _killed(self._random.choice(self.nodes))

    @contextmanager
    def node_clock_jumped(self):
        node = self._random.choice(self.nodes)
        node.change(clock_error_s=self._random.choice([None, -_HOUR_S, _HOUR_S, 10 * _YEAR_S]))
        yield
        node.change(clock_error_s=0)


@contextmanager
def _killed(process):
    process.kill()
    yield
    process.start()


@contextmanager
def _broken(line):
    line.swallowing = True
    yield
    line.swallowing = False
    line.cut()


# One of each kind is under way at a time.
_CENTRAL = [
    Plant.gateway_killed,
    Plant.ingest_and_worker_killed,
    Plant.broker_killed,
    Plant.broker_wiped,
    Plant.nodes_cut_off,
    Plant.gateway_cut_off,
    Plant.disk_full,
    Plant.gateway_clock_jumped,
]
_OUTLYING = [Plant.node_killed, Plant.node_clock_jumped, Plant.time_series_stopped]


def _disturb(plant, random, rounds):
    suffered = Counter()
    for _ in range(rounds):
        outlying = cycle(random.sample(_OUTLYING, len(_OUTLYING)))
        for central in random.sample(_CENTRAL, len(_CENTRAL)):
            with central(plant), (other := next(outlying))(plant):
                time.sleep(random.uniform(0.5, 1.5))
            suffered.update([central.__name__, other.__name__])
            plant.wait_until_healthy()
            for node in plant.nodes:
                node.journal()
    return suffered


def soak(folder, seed, rounds):
    """Asserts that nothing was lost. Returns the criteria raised, by node, and some counts."""
    random = Random(seed)
    with Plant(folder, random) as plant:
        plant.start()
        gateway, nodes = plant.gateway, plant.nodes
        with Operator(gateway.url, [node.route for node in nodes], Random(seed)) as operator:
            suffered = _disturb(plant, random, rounds)
            for node in nodes:
                node.wait_out_first_spell()
        for node in nodes:
            node.pause()
        for node in nodes:
            checks.assert_stored_once(gateway, node)
            checks.assert_judged_as_if_undisturbed(gateway, node, folder)
        checks.assert_exported(plant.time_series, nodes)
        checks.assert_actions_kept(gateway, operator.confirmed)
        fleet = gateway.get("fleet")
        assert fleet["messages_set_aside"] == 0
        assert "Traceback" not in gateway.log.read_text(), gateway.log.read_text()
        counts = {key: fleet[key] for key in ("reports_stored", "reports_duplicate")}
        counts |= {"actions_confirmed": len(operator.confirmed), "faults": suffered.total()}
        return {node.name: checks.criteria_raised(gateway, node) for node in nodes}, counts
