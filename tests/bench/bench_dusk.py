"""How long live reports wait while 10,000 nodes return with a day's backlog, or one floods."""

import json
import sys
import tempfile
import time
from contextlib import closing
from itertools import count
from pathlib import Path
from statistics import median

import msgspec

from lumenwatch.messages import topic
from lumenwatch.store import connect
from tests.support.gateways import message, mqtt_client
from tests.support.load.city import REPORTS_PER_DAY, Town
from tests.support.load.floods import FLOODS
from tests.support.load.stand import LoadedGateway, TunedMosquitto, meanwhile, p95
from tests.support.load.wire import Publisher
from tests.support.reports import Lamp
from tests.support.servers import wait_for

NODES = 10_000
NEWEST = 4  # what a node sends unasked
FLOOD_PER_S, FLOOD_S = 5000, 20
PROBE_EVERY_S = 0.05
LONGEST_WAIT_S, MOST_GROWTH_MIB = 5, 50

_names = count()
_SEQ = "SELECT coalesce(max(seq), 0) FROM fleet WHERE site = 'live' AND node = ?"


def live_waits(gateway, stop):
    """The seconds from the sending of each report of a healthy node until it is stored."""
    lamp, node = Lamp(time=int(time.time()), step_s=1), f"probe-{next(_names)}"
    sent, waits = [], []
    with Publisher(gateway.broker.port) as publisher, closing(connect(gateway.data)) as db:
        while not stop.is_set() or len(waits) < len(sent):
            now = time.monotonic()
            if not stop.is_set() and (not sent or now - sent[-1] >= PROBE_EVERY_S):
                publisher.send([message("report", lamp.report(), node, "live")])
                sent.append(now)
            (stored,) = db.execute(_SEQ, (node,)).fetchone()
            waits += [now - each for each in sent[len(waits) : stored]]
            assert now - sent[-1] < 120, "a live report never arrived"
            time.sleep(0.005)
    return waits


def describe(waits):
    return (
        f"live reports wait {median(waits):.2f} s, 95 % {p95(waits):.2f} s, all {max(waits):.2f} s"
    )


class Returning:
    """Nodes that have a day in their journals, and answer for it as the agent does."""

    def __init__(self, city, publisher):
        self._city, self._publisher = city, publisher
        self._models = {(site, node): model for site, node, model in city.nodes}
        self._days = {model: each[1:][:REPORTS_PER_DAY] for model, each in city.town.coming.items()}
        self._first = {model: json.loads(day[0])["seq"] for model, day in self._days.items()}

    def greetings(self):
        for site, node, model in self._city.nodes:
            last_seq = self._first[model] + REPORTS_PER_DAY - 1
            info = msgspec.structs.replace(self._city.town.infos[model], last_seq=last_seq)
            yield topic(site, node, "status"), b"online"
            yield topic(site, node, "info"), msgspec.json.encode(info)
            yield from ((topic(site, node, "report"), x) for x in self._days[model][-NEWEST:])

    def answer(self, heard):
        name, command = tuple(heard.topic.split("/")[2:4]), json.loads(heard.payload)
        model = self._models[name]
        first, last = (seq - self._first[model] for seq in command["resend"])
        reports = [(topic(*name, "report"), each) for each in self._days[model][first : last + 1]]
        ack = json.dumps({"id": command["id"], "ok": True}).encode()
        self._publisher.send([*reports, (topic(*name, "ack"), ack)])


def dusk(gateway, city):
    broker, backlog = gateway.broker, len(city.nodes) * REPORTS_PER_DAY
    with Publisher(broker.port) as greeter, Publisher(broker.port) as answerer:
        nodes = Returning(city, answerer)
        greetings, wanted = list(nodes.greetings()), gateway.stored() + backlog
        with (
            mqtt_client(broker.url, nodes.answer, topic("+", "+", "cmd")),
            meanwhile(live_waits, gateway) as waits,
        ):
            started = time.monotonic()
            greeter.send(greetings)
            wait_for(lambda: gateway.stored() >= wanted, "the backlog", 3600)
            wait_for(gateway.has_caught_up, "the last of the backlog to be judged", 600)
            took_s = time.monotonic() - started
    gateway.check_all_judged()
    print(f"{backlog:,} reports fetched and judged in {took_s:.0f} s: {describe(waits.result())}")
    return max(waits.result()) <= LONGEST_WAIT_S


def flood(gateway, kind):
    before_mib, node = gateway.peak_mib(), f"/flood-{next(_names)}/"
    messages = ((name.replace("/flood/", node), x) for name, x in FLOODS[kind](int(time.time())))
    with (
        Publisher(gateway.broker.port) as publisher,
        meanwhile(publisher.pace, messages, FLOOD_PER_S),
        meanwhile(live_waits, gateway) as waits,
    ):
        time.sleep(FLOOD_S)
    grown_mib = gateway.peak_mib() - before_mib
    print(f"  {kind:<24}{describe(waits.result())}; memory +{grown_mib:.0f} MiB", flush=True)
    return max(waits.result()) <= LONGEST_WAIT_S and grown_mib <= MOST_GROWTH_MIB


def measure(folder, city):
    with TunedMosquitto(folder) as broker, LoadedGateway(folder, broker) as gateway:
        gateway.wait_for_states()
        gateway.take(city.rounds(1))
        met = [dusk(gateway, city)]
        print(f"One node sends {FLOOD_PER_S:,} messages a second for {FLOOD_S} s:", flush=True)
        return all(met + [flood(gateway, kind) for kind in FLOODS])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        city = Town(folder).grow(folder / "data", NODES)
        return None if measure(folder, city) else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
