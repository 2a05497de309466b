"""The demo's LoRaWAN street and DALI hall. Their messages go the same way as real ones."""

import time
from collections.abc import Iterator
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

import msgspec

from lumenwatch.broker.connection import Brokers, Message, MqttConnection
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs import verdicts
from lumenwatch.maintenance import types
from lumenwatch.messages import Info
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Source
from lumenwatch.sim import town
from lumenwatch.sim.climate import HOUR_S, YEAR_DAYS, Climate
from lumenwatch.sim.devices import PACKET_PATHS, MeteredLuminaire
from lumenwatch.sim.history import History
from lumenwatch.sim.town import Pole
from lumenwatch.store import Db, luminaires, site_details, transaction

_LIVE_STEP_S = 60
_HEARD_DAYS = 21
_LOST_SHARE = 0.05  # of the uplinks
_NEW_DRIVER = "hall-6", 2 * DAY_S  # the device, and how long ago

_LORAWAN = Source.model_validate(
    {"site": town.SITE, "report_s": _LIVE_STEP_S, "kind": "chirpstack", "readings": PACKET_PATHS}
)
# With no interface: the simulator stands in for the job that reads the line.
_DALI = Source.model_construct(
    None, kind="dali", line="hall", site=town.DEPOT_SITE, report_s=_LIVE_STEP_S
)
SOURCES = [_LORAWAN, _DALI]


class Device:
    def __init__(self, pole: Pole, climate: Climate, now: int) -> None:
        zone, self.pole, self._now = pole.zone, pole, now
        options: dict[str, Any] = {"glitch_share": 0, **zone.variation}
        history = History(
            zone.profile,
            climate,
            now - _HEARD_DAYS * DAY_S,
            pole.node,
            schedule=zone.schedule,
            duty=zone.duty,
            **options,
        )
        hours_per_year = zone.profile.service.hours_per_year or 0
        self._metered = MeteredLuminaire(history, zone.age_years * hours_per_year)
        self._mishap, self._random = zone.mishaps.get(pole.number), Random(pole.node)
        self._is_dali = zone is town.DALI_HALL
        self.id = f"hall-{pole.number}" if self._is_dali else f"70b3d5b0200a41{pole.number:02x}"

    def messages(self, time: int) -> Iterator[Message]:
        """Those of this moment. Call in order of time."""
        metered = self._metered
        metered.run(time)
        if self._mishap and time >= self._now - self._mishap.days_ago * DAY_S:
            metered.luminaire.faults, self._mishap = deepcopy(self._mishap.faults), None
        if metered.is_powered:
            yield from self._from_dali(time) if self._is_dali else self._uplinks(time)

    def _from_dali(self, time: int) -> Iterator[Message]:
        is_new = self.id == _NEW_DRIVER[0] and time > self._now - _NEW_DRIVER[1]
        serial = f"4000000000017/{58_200 + self.pole.number + 1000 * is_new}"
        readings = self._metered.d4i_readings() | {"serial": serial, "time": time}
        yield str(_DALI.dali_topic).format(device=self.id), msgspec.json.encode(readings)

    def _uplinks(self, time: int) -> Iterator[Message]:
        for port, packet in (23, self._metered.status_packet()), (26, self._metered.usage_packet()):
            event = {"time": datetime.fromtimestamp(time, UTC), "fPort": port, "object": packet}
            if self._random.random() >= _LOST_SHARE:
                yield f"application/1/device/{self.id}/event/up", msgspec.json.encode(event)


def write(db: Db, now: int) -> list[Device]:
    """Their last weeks. Their own hour counters tell of the years before. The luminaires that
    nothing monitors are added too, and the details of both sites."""
    climate = Climate.with_synthetic_weather(town.LATITUDE, town.LONGITUDE)
    devices = [Device(pole, climate, now) for pole in town.poles(town.WITHOUT_NODES)]
    with transaction(db):
        for zone in town.WITHOUT_NODES:
            types.add(db, zone.profile)
        for device in devices:
            _add(db, device.pole, now, device.id)
        for pole in town.poles([town.UNMONITORED]):
            _add(db, pole, now)
        for site, details in town.CUSTOMERS.items():
            site_details.save(db, site, details)
    pipeline = Pipeline(db, sources=SOURCES)
    for end in range(now - (_HEARD_DAYS - 1) * DAY_S, now + 1, DAY_S):
        hours = range(end - DAY_S + HOUR_S, end + 1, HOUR_S)
        pipeline.store_batch([x for each in devices for t in hours for x in each.messages(t)], end)
    pipeline.run_due_work(now + 1, connected=False)
    verdicts.catch_up(db, now)
    return devices


def _add(db: Db, pole: Pole, now: int, device: str | None = None) -> None:
    zone = pole.zone
    installed = datetime.fromtimestamp(now, UTC).date() - timedelta(zone.age_years * YEAR_DAYS)
    named = pole.node, pole.name, zone.name, zone.batch, zone.profile.name
    asset = luminaires.Asset(*named, *pole.position, installed.isoformat(), device=device)
    key = luminaires.find_or_add(db, zone.site, pole.node)
    luminaires.describe(db, key, asset._asdict())
    luminaires.set_simulated(db, key)
    if device:
        luminaires.save_info(db, key, Info("-", simulated=True))


class LiveDevices:
    def __init__(self, devices: list[Device], brokers: Brokers) -> None:
        self._devices, self._mqtt, self._due = devices, MqttConnection(brokers, "devices"), 0

    def step(self) -> None:
        self._mqtt.poll()
        if (now := int(time.time())) >= self._due and not self._mqtt.problem:
            self._due = now + _LIVE_STEP_S
            for device in self._devices:
                for message in device.messages(now):
                    self._mqtt.publish(*message)
