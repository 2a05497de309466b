"""Seeded damage to what sensors send. A driver may refuse it, but never fails or hangs."""

import os

from lumenwatch_edge.sensors import REASONS
from tests.support.checks import Random
from tests.support.hardware import analog, meters, onewire
from tests.support.hardware.board import Bench
from tests.support.hardware.everything import healthy

ROUNDS = int(os.getenv("FUZZ_ROUNDS") or 120)
_EDGES = (0x00, 0x01, 0x55, 0x7F, 0x80, 0xFE, 0xFF)


def damaged(random, data):
    """Of the same length."""
    spoiled = bytearray(data)
    if not random.below(12):
        return random.bytes(len(data))
    for _ in range(1 + random.below(3) if data else 0):
        at, byte = random.below(len(data)), random.choice(_EDGES + (random.below(256),) * 4)
        for place in range(at, min(len(data), at + 1 + random.below(3))):
            spoiled[place] = byte
    return bytes(spoiled)


def mangled(random, data):
    cut = random.below(len(data) + 1)
    inserted = random.bytes(random.choice((0, 1, 40)))
    return damaged(random, data[:cut] + inserted + data[cut + random.choice((0, 1, 99)) :])


def survive(bench, rounds=ROUNDS, before_each=None):
    """Returns the reasons that were given."""
    seen = set()
    for number in range(rounds):
        if before_each:
            before_each()
        sample = bench.sample(after_s=1)
        found = {value for value in sample.values() if isinstance(value, str)}
        assert found <= set(REASONS) - {"driver_error"}, (number, sample, bench.notes())
        assert bench.took_ms < 10_000
        seen |= found
    return seen


def test_damage_on_a_serial_line():
    random = Random(1)
    for driver in ("pzem004t", "bl0942", "sdm120"):
        bench, uart = healthy(driver)
        uart.spoil = lambda reply: mangled(random, reply)
        assert "checksum" in survive(bench, ROUNDS // 3)


def test_nonsense_with_a_good_checksum():
    random = Random(2)

    def modbus(reply):
        return meters.with_crc(reply[:3] + damaged(random, reply[3:-2]))

    def belling(reply):
        body = reply[:1] + damaged(random, reply[1:-1])
        return body + bytes([~(0x58 + sum(body)) & 0xFF])

    for driver, spoil in (("pzem004t", modbus), ("sdm120", modbus), ("bl0942", belling)):
        bench, uart = healthy(driver)
        uart.spoil = spoil
        assert "implausible" in survive(bench)


def test_damage_on_i2c_and_spi():
    random = Random(3)
    for driver in ("tmp117", "sht4x", "veml7700", "opt4048", "ina226", "max31865"):
        bench, bus = healthy(driver)
        bus.spoil = lambda data: data if random.below(3) else damaged(random, data)
        assert survive(bench), driver


def test_any_word_in_a_result_register():
    random = Random(4)
    for driver, registers in (("tmp117", (0,)), ("veml7700", (4, 5)), ("ina226", (1, 2))):
        bench, bus = healthy(driver)

        def fill(words=bus.chips[0].words, registers=registers):
            for register in registers:
                words[register] = int.from_bytes(damaged(random, b"\x12\x34"), "big")

        assert survive(bench, before_each=fill), driver


def test_any_mix_of_colour_channels():
    random, (bench, bus) = Random(5), healthy("opt4048")

    def fill():
        bus.chips[0].codes = [random.below(1 << random.below(27)) for _ in range(4)]

    assert "implausible" in survive(bench, before_each=fill)


def test_any_memory_in_dali_gear():
    random, (bench, bus) = Random(6), healthy("d4i")
    gear = bus.chips[0].gear[0]
    banks = dict(gear.banks)

    def fill():
        for number, memory in banks.items():
            kept = len(memory) if random.below(4) else random.below(len(memory))
            gear.banks[number] = damaged(random, damaged(random, memory))[:kept]

    assert "unavailable" in survive(bench, ROUNDS // 2, fill)
    assert "error" not in bench.notes() and not gear.commands_obeyed


def test_damaged_answers_on_dali():
    random, (bench, bus) = Random(7), healthy("d4i")
    interface = bus.chips[0]

    def spoil(data):
        """Only the bits about what was received: the fake insists on a free bus."""
        if random.below(150):
            return data
        return bytes([data[0] & 0xC4 | random.below(256) & 0x3B])

    bus.spoil = spoil
    assert survive(bench, ROUNDS // 3)
    assert not interface.gear[0].commands_obeyed


def test_any_scratchpad():
    random, (bench, wire) = Random(8), healthy("ds18b20")

    def fill():
        wire.probes[0].frame = onewire.with_crc(damaged(random, onewire.CAPTURED_23_C[:8]))

    assert "out_of_range" in survive(bench, before_each=fill)


def test_any_text_from_the_kernel(folder):
    random, bench = Random(9), Bench("ds18b20", measures="tc_c")
    bench.board.w1_folder = folder
    os.mkdir(folder + "/28-0316a2794bff")

    def fill():
        with open(folder + "/28-0316a2794bff/w1_slave", "wb") as file:
            file.write(mangled(random, b"70 01 4b 46 7f ff 10 10 e1 : crc=e1 YES\n"))

    assert "bad_frame" in survive(bench, before_each=fill)


def test_any_signal_at_a_photodiode():
    random, (bench, adc) = Random(10), healthy("photodiode")

    def fill():
        frequency_hz, light_mv = 10 ** random.uniform(0, 4.5), 10 ** random.uniform(0, 3.8)
        sine = analog.lamp(random.uniform(0, 200), frequency_hz, light_mv)
        adc.signal = random.choice((sine, analog.pwm(random.uniform(0, 1), frequency_hz, light_mv)))
        adc.sample_us, adc.noise_mv = random.choice((90, 200, 480)), random.choice((0, 4, 200))
        adc.spike_every = random.choice((0, 3, 100))

    assert "too_dim" in survive(bench, ROUNDS // 3, fill)
