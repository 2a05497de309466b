"""Releases, reverts, network changes, restores, damage and power cuts, in a seeded order.

At each rest, the gateway's word is compared with the nodes' own flash.
"""

import json
import random
import time
from contextlib import closing

import pytest

from lumenwatch.store import open_store, releases
from tests.support.depots import depot_of
from tests.support.nodes import DEAD_BROKER
from tests.support.servers import wait_for
from tests.support.updates import release_for

RELEASES = ("sound", "sound too", "crashes")


class Story:
    def __init__(self, depot, seed):
        self.depot, self.random, self.get = depot, random.Random(seed), depot.gateway.get
        self.nodes = {name: depot.start(name) for name in depot.names}
        self.releases = [release_for("unix", each) for each in RELEASES]
        self.time_servers = {name: {} for name in depot.names}  # by the command that set each
        with closing(open_store(depot.folder / "data")) as db:
            for release in self.releases:
                releases.add(db, release.manifest, release.bundle, "9.9", 0)
        self.has_backup = False
        self.rest()

    def roll_out(self):
        release = self.random.choice([x for x in self.releases if x.id != self.runs(self.any())])
        self.depot.post("rollouts", release=release.id, trial_s=30)

    def revert(self):
        standing = [x for x in self.rollouts() if x["release"] and x["state"] != "reverted"]
        if standing:
            self.depot.post(f"rollouts/{self.random.choice(standing)['id']}/revert")

    def change_network(self):
        """Two at once, of which one may be wrong. A time server marks each, and is not used."""
        name = self.any()
        for broker in self.random.sample([self.depot.url, self.depot.url, DEAD_BROKER], 2):
            mark = f"127.0.0.1:{self.random.randrange(1, 65_000)}"
            trial_s = 2 if broker == DEAD_BROKER else 30
            network = {"broker": broker, "time_server": mark, "trial_s": trial_s}
            command = self.depot.post(f"luminaires/{name}/commands", network=network)
            self.time_servers[name][command["id"]] = mark

    def back_up(self):
        (self.depot.folder / "backup").unlink(missing_ok=True)
        self.depot.run("backup", "backup")
        self.has_backup = True

    def restore(self):
        if self.has_backup:
            self.depot.gateway.stop()
            self.depot.run("restore", "backup")
            self.depot.gateway.start()
            assert all(each["state"] != "running" for each in self.rollouts())
            self.time_servers = {name: {} for name in self.nodes}

    def cut_power(self, meanwhile=lambda name: None):
        self.nodes[name := self.any()].kill()
        meanwhile(name)
        self.nodes[name] = self.depot.power_up(name)

    def damage(self):
        """One file of the release that it runs. The flashed copy stays whole."""

        def spoil(name):
            if slot := self.flash(name, "ota/state").get("slot"):
                files = sorted((self.depot.folder / name / "node/ota" / slot).rglob("*.mpy"))
                self.random.choice(files).write_bytes(b"junk")

        self.cut_power(spoil)

    def any(self):
        return self.random.choice(self.depot.names)

    def rollouts(self):
        return self.get("rollouts")["items"]

    def flash(self, name, path):
        file = self.depot.folder / name / "node" / path
        return json.loads(file.read_bytes()) if file.exists() else {}

    def runs(self, name):
        slot = self.flash(name, "ota/state").get("slot")
        return self.flash(name, f"ota/{slot}/release.json" if slot else "release.json")["release"]

    def commands(self, name):
        return self.get(f"luminaires/{name}/commands")

    def is_at_rest(self):
        return all(each["state"] != "running" for each in self.rollouts()) and not any(
            self.flash(name, "ota/state").get("trial")
            or self.flash(name, "ota/network").get("trial")
            or any(each["state"] == "waiting" for each in self.commands(name))
            for name in self.nodes
        )

    def rest(self):
        wait_for(self.is_at_rest, "a rest", 200)
        for name, node in self.nodes.items():
            self.depot.luminaire(name, lambda it: it["online"])
            self._reach(name, node)
        wait_for(self.is_at_rest, "a rest", 200)
        for name in self.nodes:
            self.depot.luminaire(name, lambda it, name=name: it["release"] == self.runs(name))
            self._check_network(name)
        standing = {x["release"] for x in self.rollouts() if x["state"] != "reverted"}
        for each in self.rollouts():
            nodes = self.get(f"rollouts/{each['id']}/nodes")["items"]
            running = [self.runs(f"depot/{x['node']}") for x in nodes]
            assert [x["running"] for x in nodes] == running
            if each["state"] == "reverted" and each["release"] not in standing:
                left = running.count(each["release"])  # by a restore, or by damage to its successor
                assert not left or any(x["still_running"] for x in self.rollouts())

    def _reach(self, name, node):
        command = self.depot.post(f"luminaires/{name}/commands", report_now=True)
        node.wait_for(lambda: self.commands(name)[0]["state"] == "applied", command, 200)

    def _check_network(self, name):
        """The last change that is shown as applied is the one in force."""
        marks = self.time_servers[name]
        applied = [x["id"] for x in self.commands(name) if x["state"] == "applied"]
        if last := next((marks[each] for each in applied if each in marks), None):
            assert self.flash(name, "ota/network")["kept"]["time_server"] == [last]


def tell(folder, seed, chapters):
    """Each chapter begins something, and interrupts it with something else."""
    with depot_of(folder, 3, "mosquitto") as depot:
        story = Story(depot, seed)
        beginnings = [story.roll_out, story.roll_out, story.revert, story.change_network]
        interruptions = [story.cut_power, story.damage, story.back_up, story.revert, story.restore]
        for chapter in range(chapters):
            if not chapter % len(interruptions):
                story.random.shuffle(interruptions)
            steps = (
                beginnings[chapter % len(beginnings)],
                interruptions[chapter % len(interruptions)],
            )
            for step in steps:
                print(chapter, step.__name__)
                step()
                time.sleep(story.random.uniform(0, 6))
            story.rest()
    assert "Traceback" not in depot.gateway.log.read_text()


def test_what_the_gateway_shows_is_what_each_node_runs(tmp_path):
    tell(tmp_path, 1, 5)


@pytest.mark.long
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_the_same_in_longer_stories(seed, tmp_path):
    tell(tmp_path, seed, 15)
