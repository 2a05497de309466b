"""Other makers' devices, through real brokers into a real gateway."""

import json
import math
from contextlib import ExitStack, closing
from functools import cache
from itertools import pairwise
from random import Random
from typing import NamedTuple

import pytest
import tomli_w

from lumenwatch.sim.climate import Climate
from lumenwatch.sim.devices import PACKET_PATHS, MeteredLuminaire
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import BOUGHT_ROAD
from lumenwatch.sim.schedule import Schedule
from lumenwatch.store import connect, kept_ledgers
from tests.support import dali_line
from tests.support.gateways import Gateway, publish
from tests.support.servers import Mosquitto, free_port, lumenwatch, wait_for
from tests.support.sources import DAY, HOUR, ROAD, START, chirpstack_event, open_criteria, source

HEALTHY, LOW_PF, DARK = "70b3d5b020000001", "70b3d5b020000002", "70b3d5b020000003"
VERDICTS = {HEALTHY: [], LOW_PF: ["power_factor"], DARK: ["lamp_out"]}
LORAWAN = source("chirpstack", profile=BOUGHT_ROAD.name, readings=PACKET_PATHS)


def gateway_with(folder, broker_url, *sources, profile=ROAD):
    folder.mkdir(exist_ok=True)
    (folder / "type.toml").write_text(tomli_w.dumps(profile))
    (folder / "settings.toml").write_text(tomli_w.dumps({"source": list(sources)}))
    added = lumenwatch("profile", "add", folder / "type.toml", "--data", folder / "data")
    assert added.returncode == 0, added.stderr
    return Gateway(folder, broker_url, "--config", folder / "settings.toml")


class Figures(NamedTuple):
    operating_h: float
    capacitor_life_used_pct: float
    energy_kwh: float


def a_month_of(device, seed, climate):
    """Its uplinks, each with its time, and the true figures at its last one."""
    schedule = Schedule(by_day_pct=0 if seed % 2 else None)  # on standby by day, or without power
    history = History(
        BOUGHT_ROAD, climate, START, f"{seed}{device}", schedule=schedule, glitch_share=0
    )
    metered, random, driver = MeteredLuminaire(history), Random(seed), BOUGHT_ROAD.driver
    luminaire, uplinks, used_pct = metered.luminaire, [], 0
    phase_s = 300 * random.randrange(12)
    for time in range(START + 300, START + 30 * DAY + 1, 300):
        metered.run(time)
        if time == START + 20 * DAY:
            luminaire.faults.pf_drop_pct = 20 * (device == LOW_PF)
            luminaire.faults.lamp_out = device == DARK
        if not metered.is_powered:
            continue
        cooler_k = driver.rated_temp_c - luminaire.stresses()["tc_c"]
        used_pct += 100 * 300 / HOUR / (driver.rated_life_h * 2 ** (cooler_k / 10))
        if time % HOUR == phase_s:
            truth = Figures(metered.on_s / HOUR, used_pct, metered.energy_wh / 1000)
            for sent, packet in (time, metered.status_packet()), (time + 9, metered.usage_packet()):
                uplink = chirpstack_event(device, sent, packet, f_cnt=len(uplinks))
                copies = random.choices([0, 1, 2], [0.15, 0.75, 0.1])[0]
                uplinks += [
                    (sent + n * random.choice([1, 2 * HOUR]), uplink) for n in range(copies)
                ]
    return uplinks, truth


@cache
def street(seed):
    """The messages in the order of their arrival, and each device's true figures."""
    climate = Climate.with_synthetic_weather(52.5, 13.4)
    months = {device: a_month_of(device, seed + n, climate) for n, device in enumerate(VERDICTS)}
    timed = sorted(each for uplinks, _ in months.values() for each in uplinks)
    return [message for _, message in timed], {device: x[1] for device, x in months.items()}


def deliver(gateway, messages, mark):
    """One client's messages are taken in order, so a last one shows when all have been."""
    last = f"lumenwatch/v1/marks/{mark}/sample", b'{"tc_c": 20}'
    publish(gateway.broker_url, [*messages, last])
    wait_for(lambda: gateway.get(f"luminaires/marks/{mark}"), "the messages", 120)


def figures(gateway, device):
    lamp = gateway.get(f"luminaires/town/{device}")
    return Figures(*(lamp[key] for key in Figures._fields)), open_criteria(lamp)


def after_a_month(folder, broker, messages, kills):
    with ExitStack() as stack:
        folder.mkdir()
        url = None
        if broker == "mosquitto":
            settings = "allow_anonymous true\nmax_queued_messages 0"
            url = stack.enter_context(Mosquitto(folder, settings)).url
        gateway = gateway_with(folder, url, LORAWAN, profile=BOUGHT_ROAD.plain())
        stack.enter_context(gateway)
        cuts = [0, *sorted(Random(kills).sample(range(len(messages)), kills))]
        for begin, end in pairwise(cuts):
            publish(gateway.broker_url, messages[begin:end])
            gateway.kill()
            gateway.start()
            if broker == "embedded":  # it died with the gateway, and so did what it held
                deliver(gateway, messages[begin:end], end)
        deliver(gateway, messages[cuts[-1] :], "last")
        wait_for(lambda: not is_a_report_due(gateway), "the last reports")
        assert not gateway.get("set-aside")["items"]
        return {device: figures(gateway, device) for device in VERDICTS}


def is_a_report_due(gateway):
    with closing(connect(gateway.data)) as db:
        return kept_ledgers.is_any_due(db, math.inf)


@pytest.mark.parametrize(("broker", "seed"), [("mosquitto", 41), ("embedded", 52)])
def test_a_month_of_lossy_uplinks_gives_the_truth_whenever_the_gateway_is_killed(
    tmp_path, broker, seed
):
    messages, truth = street(seed)
    calm = after_a_month(tmp_path / "calm", broker, messages, kills=0)
    for device, (counted, criteria) in calm.items():
        assert criteria == VERDICTS[device]
        assert counted._asdict() == pytest.approx(truth[device]._asdict(), rel=0.05)
    assert after_a_month(tmp_path / "killed", broker, messages, kills=3) == calm


def test_a_source_on_its_own_broker_is_heard_after_that_broker_was_away(tmp_path):
    plug = ("tele/porch/SENSOR", json.dumps({"ENERGY": {"Power": 58, "Factor": 0.94}}))
    theirs = Mosquitto(tmp_path)
    with gateway_with(tmp_path, None, source("tasmota", broker=theirs.url)) as gateway:
        wait_for(
            lambda: "not heard" in str(gateway.get("fleet")["problems"]), "the problem to show"
        )
        deliver(gateway, [("tele/ours/SENSOR", plug[1])], "meanwhile")
        with theirs:

            def heard():
                publish(theirs.url, [plug, ("lumenwatch/v1/town/theirs/sample", '{"tc_c": 20}')])
                return gateway.get("luminaires/town/porch")

            wait_for(heard, "the plug")
            wait_for(lambda: not gateway.get("fleet")["problems"], "the problem to end")
        assert [x["node"] for x in gateway.get("luminaires", site="town")["items"]] == ["porch"]


def test_a_dali_line_is_read_once_its_interface_answers(tmp_path):
    port, old = free_port(), dali_line.Driver(7, d4i=False)
    line = source("dali", interface=f"daliserver:127.0.0.1:{port}", line="hall", tc_offset_c=-5)
    with gateway_with(tmp_path, None, line) as gateway:
        wait_for(lambda: "daliserver" in str(gateway.get("fleet")["problems"]), "the problem")
        with dali_line.daliserver(dali_line.Bus(dali_line.Driver(3), old), port):
            wait_for(lambda: gateway.get("luminaires/town/hall-7"), "the drivers")
            (report,) = gateway.get("luminaires/town/hall-3/reports")["items"]
    assert (report["tc_c"], report["pf"], report["power_w"]) == (60, 0.95, 60)
