"""Two gateways that divide the sites on a three-server NATS cluster, with real agents."""

import os
from contextlib import ExitStack

import pytest

from tests.support.faults import checks
from tests.support.faults.cluster import nats_cluster
from tests.support.faults.nodes import Node
from tests.support.gateways import Gateway
from tests.support.servers import lumenwatch, wait_for
from tests.support.time_series import VictoriaMetrics

SPELLS = {"north": "pulsation", "east": "power_factor", "south": "tc_overshoot"}


class City(ExitStack):
    """Everybody starts on the first server."""

    def start(self, folder):
        self.servers = self.enter_context(nats_cluster(folder))
        urls = [server.url for server in self.servers]
        self.time_series = self.enter_context(VictoriaMetrics(folder))
        self.gateways, environment = [], os.environ | self.time_series.environment
        for name, sites in (("a", "north,east"), ("b", "south")):
            (folder / name).mkdir()
            gateway = Gateway(folder / name, ",".join(urls), "--sites", sites, env=environment)
            self.gateways.append(self.enter_context(gateway))
        self.nodes = [self.enter_context(Node(folder, *each, urls)) for each in SPELLS.items()]

    def gateway_of(self, node):
        (gateway,) = [each for each in self.gateways if each.get(node.route)]
        return gateway

    def wait_for_live_reports(self):
        """Until each node has as many stored as its journal has now, and a few more."""
        made = {node: len(node.journal()) for node in self.nodes}
        wait_for(lambda: all(self._stored(node) > made[node] + 3 for node in made), "reports", 120)

    def _stored(self, node):
        found = [each.get(node.route) or {} for each in self.gateways]
        return sum(each.get("reports_stored", 0) for each in found)


@pytest.fixture
def city(tmp_path):
    with City() as city:
        city.start(tmp_path)
        yield city


def move_east(old, new):
    """The steps of docs/scale-out.md."""
    old.stop()
    new.stop()
    done = lumenwatch("site", "move", "east", "--from", old.data, "--to", new.data)
    assert done.returncode == 0, done.stderr
    old.command[-1], new.command[-1] = "north", "south,east"
    old.start()
    new.start()


def test_killing_a_server_and_moving_a_site_lose_nothing(city, tmp_path):
    a, b = city.gateways
    city.wait_for_live_reports()
    assert [set(each.get("fleet")["sites"]) for each in (a, b)] == [{"north", "east"}, {"south"}]

    first, *others = city.servers
    first.kill()
    city.wait_for_live_reports()
    for gateway in (a, b):
        assert any(f"subscribed at {each.url}" in gateway.log.read_text() for each in others)

    first.start()
    move_east(a, b)
    city.wait_for_live_reports()
    assert [set(each.get("fleet")["sites"]) for each in (a, b)] == [{"north"}, {"south", "east"}]

    for node in city.nodes:
        node.wait_out_first_spell()
        node.pause()
    for node in city.nodes:
        gateway = city.gateway_of(node)
        checks.assert_stored_once(gateway, node)
        checks.assert_judged_as_if_undisturbed(gateway, node, tmp_path)
        assert checks.criteria_raised(gateway, node) == {SPELLS[node.site]}
    checks.assert_exported(city.time_series, city.nodes)
