"""What holds for every driver, and for several together."""

import sys

from lumenwatch_edge import drivers
from lumenwatch_edge.sensors import REASONS
from tests.support.checks import equal
from tests.support.hardware import analog, meters, onewire
from tests.support.hardware.board import Bench, FakeBoard
from tests.support.hardware.everything import DEVICES, healthy


def reasons(sample):
    return {value for value in sample.values() if isinstance(value, str)}


def freeze(driver, bus):
    """Takes away the noise that the fakes have. The others stand still by themselves."""
    if driver == "photodiode":
        bus.signal = analog.steady(1200)
    if driver == "veml7700":
        bus.chips[0].raw_lux = 5000
    for meter in getattr(bus, "devices", ()):
        meter._measure = lambda: (230, 60 / 230 / 0.95)
    bus.noise_mv = 0


def test_a_bus_that_is_missing_at_boot_is_tried_again():
    for driver, (keys, kind, make) in DEVICES.items():
        bench = Bench(driver, **keys)
        equal((driver, bench.only()), (driver, "no_bus"))
        equal((driver, reasons(bench.plug(**{kind: make(bench.board)}).sample())), (driver, set()))


def test_data_that_never_changes_is_stuck():
    for driver in DEVICES:
        if driver != "level_0_10v":  # a control line does stand still
            bench, bus = healthy(driver)
            freeze(driver, bus)
            limit_s = drivers.load(driver).STUCK_S
            for after_s, expected in ((10, set()), (limit_s - 60, set()), (61, {"stuck"})):
                equal((driver, reasons(bench.sample(after_s))), (driver, expected))


def test_a_stuck_sensor_stays_so_across_the_wrap_of_ticks_and_recovers_when_it_moves():
    bench, wire = healthy("ds18b20")
    bench.only()
    for _ in range(20):
        equal(bench.only(after_s=86400), "stuck")
    wire.probes[0].celsius = 71
    equal(bench.only(), 71)


def test_a_dead_sensor_costs_only_its_own_readings_and_probes_convert_together():
    board, meter = FakeBoard(), meters.Pzem004t()
    probes = [onewire.Ds18b20(board, 70, serial=1), onewire.Ds18b20(board, 80, serial=2)]
    board.plug(onewire=onewire.OneWire(*probes), uart=meters.Uart(meter))
    sensors = board.sensors(
        {"driver": "ds18b20", "measures": "tc_c", "rom": probes[0].id},
        {"driver": "sht4x", "measures": "ta_c"},
        {"driver": "pzem004t"},
        {"driver": "ds18b20", "measures": "ts_c", "rom": probes[1].id},
    )
    meter.mains, started_us = False, board.now_us
    faults = {"ta_c": "no_bus", "pf": "no_reply", "power_w": "no_reply"}
    equal(sensors.sample(), ({"tc_c": 70, "ts_c": 80}, faults))
    assert board.now_us - started_us < 800_000


def test_running_out_of_memory_is_no_fault_of_the_driver():
    class Starved:
        def read_uv(self):
            raise MemoryError

    equal(Bench("photodiode", dark_mv=300).plug(adc=Starved()).only(), "out_of_memory")


def test_one_new_module_is_a_driver_and_cannot_spoil_a_report():
    outcomes = [{"uv": 2}, {"uv": float("nan")}, {"uv": -1}, {"uv": None}, {}]

    class Module:
        class Sensor(drivers.Driver):
            MEASURES = ("uv",)

            def read(self, known):
                return outcomes.pop(0)

    name = "lumenwatch_edge.drivers.newcomer"
    sys.modules[name] = drivers.newcomer = Module
    try:
        bench = Bench("newcomer")
        found = [bench.only() for _ in range(6)]
    finally:
        del sys.modules[name], drivers.newcomer
    equal(found, [2] + 2 * ["out_of_range"] + 2 * ["unavailable"] + ["driver_error"])
    assert "IndexError" in bench.notes()["error"] and set(found[1:]) <= set(REASONS)
