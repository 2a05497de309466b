"""The built ESP32 program, from its main.py, on a fake chip whose time runs fast."""

import json
import time
from itertools import pairwise

import pytest

from tests.support.brokers import Listener, TlsMosquitto
from tests.support.nodes import DEAD_BROKER, WIFI, WIRED, Esp32, build_node
from tests.support.runtimes import MICROPYTHONS
from tests.support.scripted_broker import CONNECT, PUBLISH, publish_packet
from tests.support.time_server import TimeServer

POWER_ON, RESET, WATCHDOG = 1, 2, 3
LATER_S = 1_900_000_000  # 2030
FAST = 10**6


# The 32-bit MicroPython has no TLS, and the hours in safe mode are too slow to run twice.
ONLY_64_BITS = pytest.mark.parametrize("runtime", MICROPYTHONS[:1], indirect=True)


@pytest.fixture(autouse=True, params=MICROPYTHONS)
def runtime(request, monkeypatch):
    monkeypatch.setattr(Esp32, "runtime", request.param)


@pytest.fixture
def flash(tmp_path, broker):
    def build(board="esp32", **keys):
        return build_node(tmp_path, board, **{"broker": broker.url, "report_s": 10} | keys)

    return build


def next_report(node, broker, wanted=lambda report: True):
    seen = len(broker.decoded("report"))
    return node.wait_for(lambda: list(filter(wanted, broker.decoded("report")[seen:])), "a report")[
        0
    ]


def wait_for_notice(node, broker, text):
    def notices():
        return [each["notices"] for each in broker.decoded("info") if text in str(each["notices"])]

    return node.wait_for(notices, text)[0]


def boots(node):
    return [cause for _, cause in node.events("boot")]


@pytest.mark.parametrize("board", ["esp32", "esp32c3", "esp32s3"])
def test_it_measures_on_its_pins_and_reports_with_the_time(board, flash, broker):
    on_a_c3 = [*WIRED[:2], WIRED[2] | {"tx": 6, "rx": 7}, WIRED[3] | {"pin": 3}]
    sensors = WIRED if board == "esp32" else on_a_c3
    with TimeServer(LATER_S) as clock:
        folder = flash(board, sensor=sensors, time_server=clock.place)
        with Esp32(folder, captured_frames=True, pulsation_pct=12) as node:
            report = next_report(node, broker, lambda report: report["time"])
    assert [report[key] for key in ("tc_c", "ts_c", "power_w", "pf")] == [23, 70.25, 24.4, 1]
    assert report["pulsation_pct"] == pytest.approx(12, abs=0.5)
    ((set_at_s, _),) = [event for event in node.events("clock set") if event[1] == LATER_S]
    assert report["time"] - LATER_S == pytest.approx(report["uptime_s"] - set_at_s, abs=2)
    assert report["powered_s"] == pytest.approx(report["uptime_s"], abs=1)
    assert node.events("watchdog") == [(3, 120_000)]


def test_it_measures_over_i2c_and_spi(flash, broker):
    spi = {"channel": 0, "sck": 14, "mosi": 13, "miso": 27, "cs": 5}
    sensors = [
        {"driver": "tmp117", "measures": "ta_c", "sda": 21, "scl": 22},
        {"driver": "photodiode", "dark_mv": 300, **spi},
    ]
    with Esp32(flash(sensor=sensors), pulsation_pct=12) as node:
        report = next_report(node, broker)
    assert (report["ta_c"], report["pulsation_pct"]) == pytest.approx((25, 12), abs=0.5)


def test_a_clock_that_no_good_server_has_set_dates_nothing(flash, broker):
    with TimeServer(LATER_S, leap=3) as clock, Esp32(flash(time_server=clock.place)) as node:
        node.wait_for(lambda: clock.requests >= 2, "two bad replies")
        assert next_report(node, broker)["time"] is None


def test_it_joins_an_access_point_that_boots_late_and_again_after_an_outage(flash, broker):
    folder = flash(broker=broker.url.replace("127.0.0.1", "gateway.test"))
    with Esp32(folder, access_point=None) as node:
        for outage in (1, 2):
            node.change(access_point=None)
            node.wait_for(lambda n=outage: node.output.count("status 201") >= 3 * n, "retries")
            node.change(access_point=list(WIFI.values()))
            report = next_report(node, broker, lambda report: report["seq"] > 5)
    assert report["seq"] >= report["uptime_s"] // 10  # it measured meanwhile
    assert (boots(node), node.events("wifi misused")) == ([POWER_ON], [])
    assert {link_up for _, (_, link_up) in node.events("look-up")} == {True}


@ONLY_64_BITS
def test_a_sensor_bus_that_hangs_ends_in_safe_mode_and_is_tried_again_later(flash, broker):
    with Esp32(flash(sensor=WIRED[:2], report_s=300), bus_hangs=True) as node:
        notices = wait_for_notice(node, broker, "safe_mode")
        assert notices[:2] == ["safe_mode", "restarted: watchdog or fault"]
        node.change(bus_hangs=False, speed=FAST)
        report = next_report(node, broker, lambda report: report.get("tc_c"))
    assert boots(node) == [POWER_ON, WATCHDOG, WATCHDOG, WATCHDOG, RESET]
    assert (report["boot"], report["estimated_s"] >= 3600) == (1, True)  # the lamp started once


@ONLY_64_BITS
def test_a_network_that_crashes_is_left_off_while_measuring_goes_on(flash, broker):
    with Esp32(flash(report_s=300), wifi_driver_crashes=True, speed=FAST) as node:
        node.wait_for(lambda: len(boots(node)) >= 7, "six crashes")
        node.change(wifi_driver_crashes=False)
        report = next_report(node, broker, lambda report: report["powered_s"] > 3600)
    assert "restarted: RuntimeError('Wifi Unknown Error" in node.output
    assert report["lit_s"] - report.get("estimated_s", 0) > 3000


def test_it_joins_the_strongest_access_point_of_its_name(flash, broker):
    with Esp32(flash(), signals_dbm=[-88, -51, -70]) as node:
        next_report(node, broker)
    assert [number for _, number in node.events("connect")] == [1]


@ONLY_64_BITS
def test_it_tries_the_other_access_points_while_it_reaches_no_broker(flash):
    with Esp32(
        flash(broker=DEAD_BROKER, report_s=300), signals_dbm=[-88, -51, -70], speed=FAST
    ) as node:
        node.wait_for(lambda: len(node.events("connect")) >= 3, "three joins")
    assert [number for _, number in node.events("connect")][:3] == [1, 2, 0]


def test_daily_power_cuts_are_not_crashes_even_if_the_chip_blames_its_watchdog(flash, broker):
    folder = flash()
    for night in range(1, 6):
        with Esp32(folder, erratum_3_8=night % 2) as node:
            next_report(node, broker, lambda report, night=night: report["boot"] == night)
    assert {each for info in broker.decoded("info") for each in info["notices"]} <= {"new_ledger"}
    assert len({report["ledger"] for report in broker.decoded("report")}) == 1


def test_a_reboot_on_command_keeps_the_time_and_is_no_start_of_the_lamp(flash, broker):
    with TimeServer(LATER_S) as clock, Esp32(flash(time_server=clock.place)) as node:
        next_report(node, broker, lambda report: report["time"])
        clock.faults["leap"] = 3
        broker.command(id=1, reboot=True)
        wait_for_notice(node, broker, "restarted: on command")
        report = next_report(node, broker)
    assert (boots(node), report["boot"]) == ([POWER_ON, RESET], 1)
    assert report["time"] > LATER_S


def test_a_damaged_program_restarts_and_never_waits_at_the_prompt(flash):
    folder = flash()
    (folder / "lumenwatch_edge/agent.mpy").write_bytes(b"junk")
    with Esp32(folder) as node:
        node.wait_for(lambda: len(boots(node)) > 10, "restarts")
    assert not node.events("prompt")


@ONLY_64_BITS
def test_tls_on_a_cold_boot_checks_against_the_build_date_or_the_last_time_seen(flash, tmp_path):
    built_s = int(time.time())
    with TlsMosquitto(tmp_path, "gateway.test") as broker, TimeServer(LATER_S, leap=3) as clock:
        (tmp_path / "ca.pem").write_text(broker.ca)
        url = broker.tls_url.replace("localhost", "gateway.test")
        folder = flash(broker=url, ca="ca.pem", time_server=clock.place, built_unix_s=built_s)
        with Listener(broker.port) as heard, Esp32(folder) as node:
            node.wait_for(lambda: heard.decoded("report"), "a report")
            assert built_s <= node.events("tls")[0][1] < built_s + 60
            clock.faults.clear()
            node.wait_for(lambda: heard.decoded("report")[-1]["time"], "the time")
        clock.faults["leap"] = 3
        for _night in range(2):  # the first ends with a report that has no time
            with Listener(broker.port) as heard, Esp32(folder) as node:
                assert node.wait_for(lambda: heard.decoded("report"), "one")[-1]["time"] is None
            assert node.events("tls")[0][1] >= LATER_S


@ONLY_64_BITS
def test_tls_that_finds_no_memory_restarts_the_board_but_not_at_once(flash, tmp_path):
    with TlsMosquitto(tmp_path, "gateway.test") as broker, TimeServer(LATER_S) as clock:
        (tmp_path / "ca.pem").write_text(broker.ca)
        url = broker.tls_url.replace("localhost", "gateway.test")
        folder = flash(broker=url, ca="ca.pem", time_server=clock.place, report_s=300)
        with Esp32(folder, system_heap_full=True, speed=FAST) as node:
            node.wait_for_output("restarted: no memory for a connection (system heap: 18000 bytes")
    assert node.events("boot")[1][0] >= 15 * 60


def test_through_every_misbehaviour_of_a_broker_it_samples_and_loses_nothing(flash, broker):
    with Esp32(flash(sensor=WIRED), waiting_speed=25) as node:
        for kind, reply, symptom in (
            (CONNECT, b"\x20\x02\x00\x03", "the broker is unavailable"),
            (CONNECT, b"\x20\x02\x00", "no answer in 20 s"),
            (PUBLISH, b"\x40\x02\x00", "no acknowledgement in 20 s"),
        ):
            broker.replies, broker.silent_after = {kind: reply}, {kind}
            broker.hang_up()
            node.wait_for_output(symptom)
        broker.replies, broker.silent_after = {}, set()
        next_report(node, broker)
        broker.stop()
        node.wait_for_output("ECONNREFUSED")
        broker.start()
        last_seq = next_report(node, broker)["seq"]
        broker.send(publish_packet("lumenwatch/v1/depot/pole-17/cmd", bytes(100_000)))

        assert len({report["seq"] for report in broker.decoded("report")}) < last_seq
        broker.command(id="gaps", resend=[1, last_seq])
        (ack,) = node.wait_for(lambda: broker.decoded("ack"), "the end of the resend")
    assert (ack["missing"], boots(node)) == ([], [POWER_ON])
    reports = {report["seq"]: report for report in broker.decoded("report")}
    in_order = [reports[seq] for seq in range(2, last_seq + 1)]
    assert all(9 <= b["uptime_s"] - a["uptime_s"] <= 11 for a, b in pairwise(in_order))
    assert {report["tc_c"] for report in in_order} == {55.5}


def with_settings(folder, **changes):
    """As an earlier version's `node build` let them pass."""
    path = folder / "node.json"
    path.write_text(
        json.dumps(json.loads(path.read_bytes()) | changes, ensure_ascii=False), "utf-8"
    )
    return folder


def test_ipv6_addresses_are_passed_over(flash, broker):
    with TimeServer(LATER_S) as clock:
        brokers = ["mqtt://[2001:db8::1]", "mqtt://ipv6.test", broker.url]
        with Esp32(flash(broker=brokers, time_server=["ipv6.test", clock.place])) as node:
            next_report(node, broker, lambda report: report["time"])
    assert boots(node) == [POWER_ON] and "this board has no IPv6" in node.output


@ONLY_64_BITS
def test_an_authority_that_tls_cannot_read_fails_only_its_broker(flash, broker):
    ca = "-----BEGIN CERTIFICATE-----\nMAA=\n-----END CERTIFICATE-----\n"
    with Esp32(with_settings(flash(), ca=ca, broker=["mqtts://gateway.test", broker.url])) as node:
        next_report(node, broker)
    assert boots(node) == [POWER_ON] and "ca: holds no certificate" in node.output


@pytest.mark.parametrize(
    "damage", [{"broker": ["gateway.test"]}, {"time_server": ["gateway.test:ntp"]}, {"wifi": {}}]
)
@ONLY_64_BITS
def test_no_network_setting_stops_the_measuring(damage, flash):
    folder = with_settings(flash(), **damage)

    def journal_bytes():
        return sum(path.stat().st_size for path in folder.glob("journal/*.j2"))

    with Esp32(folder, speed=FAST) as node:
        node.wait_for(lambda: journal_bytes() > 2000, "twenty records")
    assert "no network" in node.output
