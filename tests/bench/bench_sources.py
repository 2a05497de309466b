"""Uplinks of 10,000 LoRaWAN controllers against reports of 10,000 nodes, in one gateway; and its
memory while device ids are made up. Each uplink is an hour after the last, so each makes a report.
"""

import sys
import tempfile
import time
from contextlib import closing, contextmanager
from itertools import count, islice
from pathlib import Path
from random import Random
from statistics import median

import tomli_w

from lumenwatch.maintenance import types
from lumenwatch.profile import Profile
from lumenwatch.sim.devices import PACKET_PATHS
from lumenwatch.store import open_store
from tests.support.load.city import Town
from tests.support.load.stand import LoadedGateway, TunedMosquitto
from tests.support.load.wire import Publisher
from tests.support.sources import DAY, HOUR, ROAD, chirpstack_event, source

DEVICES = 10_000
TURNS, ROUNDS_PER_TURN = 3, 8
LEAST_RATIO, MOST_GROWTH = 0.5, 1.1
MADE_UP = 60_000  # more than ingest keeps in memory
SOURCES = [
    source("chirpstack", readings=PACKET_PATHS),
    {"kind": "tasmota", "site": "town"},
]


def uplinks(devices, hours, start):
    """Each driver has a temperature of its own, which wanders. Building an event is slow."""
    random, model = Random(7), "f" * 16
    for hour in hours:
        time_s = start + hour * HOUR
        packet = {"dim_value": 100, "active_power_w": 58, "power_factor": 0.95}
        packet |= {"mains_voltage_v": 231, "active_energy_wh": 58 * hour, "lamp_on_time_h": hour}
        events = [
            chirpstack_event(model, time_s, packet | {"driver_temp": x}) for x in range(45, 65)
        ]
        for number, device in enumerate(devices):
            topic, payload = events[number % 17 + random.randrange(4)]
            yield topic.replace(model, device), payload.replace(model.encode(), device.encode())


def rates(gateway, city, start):
    devices = [f"{Random(n).getrandbits(64):016x}" for n in range(DEVICES)]
    hours, ours, theirs = count(), [], []
    gateway.take(city.rounds(1))
    first = gateway.take(uplinks(devices, islice(hours, 1), start))
    for _ in range(TURNS):
        ours.append(gateway.take(list(city.rounds(ROUNDS_PER_TURN))))
        theirs.append(gateway.take(list(uplinks(devices, islice(hours, ROUNDS_PER_TURN), start))))
    gateway.check_all_judged()
    ratios = [rate / base for rate, base in zip(theirs, ours, strict=True)]
    print(
        f"uplinks {median(theirs):,.0f}/s, reports {median(ours):,.0f}/s,"
        f" ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f});"
        f" first uplinks, which add their luminaires, {first:,.0f}/s",
        flush=True,
    )
    return median(ratios)


def growth(what, gateway, send):
    """Of the peak memory, from the first lot of ids to the second."""
    peaks = []
    for lot in range(2):
        send([f"{lot:08x}{n:08x}" for n in range(MADE_UP)])
        peaks.append(gateway.peak_mib())
    print(f"{what}: {peaks[0]:.0f} MiB after {MADE_UP:,}, {peaks[1]:.0f} after twice as many")
    return peaks[1] / peaks[0]


def send_untied(gateway, devices):
    def heard():
        return gateway.value("SELECT coalesce(max(id), 0) FROM device")

    with Publisher(gateway.broker.port) as publisher:
        messages = ((f"tele/{device}/STATE", b'{"POWER": "ON"}') for device in devices)
        publisher.keep_ahead(messages, heard, gateway.broker.gateway_lead)


@contextmanager
def with_sources(folder):
    with closing(open_store(folder / "data")) as db:
        types.add(db, Profile.model_validate(ROAD))
    (config := folder / "settings.toml").write_text(tomli_w.dumps({"source": SOURCES}))
    with (
        TunedMosquitto(folder) as broker,
        LoadedGateway(folder, broker, "--config", config) as gateway,
    ):
        gateway.wait_for_states()
        yield gateway


def main():
    start = int(time.time()) - 2 * DAY
    with tempfile.TemporaryDirectory() as name:
        city = Town(Path(name)).grow(Path(name) / "data", DEVICES)
        with with_sources(Path(name)) as gateway:
            ratio = rates(gateway, city, start)
    with tempfile.TemporaryDirectory() as name, with_sources(Path(name)) as gateway:
        grown = [
            growth("ids that are only listed", gateway, lambda ids: send_untied(gateway, ids)),
            growth(
                "ids that become luminaires",
                gateway,
                lambda ids: gateway.take(uplinks(ids, [0], start), lead=5000),
            ),
        ]
    return None if ratio >= LEAST_RATIO and max(grown) <= MOST_GROWTH else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
