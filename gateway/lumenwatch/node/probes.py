"""Finds out which DS18B20 is fixed where, by watching the installer warm each in turn."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import msgspec

from lumenwatch.errors import InputError
from lumenwatch.node import bench, config_file
from lumenwatch.node.boards import Board
from lumenwatch.node.build import Build
from lumenwatch.node.check import main_py
from lumenwatch.node.sensor_hints import hint
from lumenwatch.node.sensor_wiring import Entry
from lumenwatch.node.serial_board import follow, lines_of, node_call, with_advice
from lumenwatch_edge.selftest import PROBES_MARK, PROBES_MS

Tell = Callable[[str], None]

# Drift that passes for steady adds up to 1.2 °C in the time allowed for a rise.
_STEADY_C, _STEADY_MS = 0.2, 5000
_RISE_C, _RISE_MS = 2, 30_000
_TIMEOUT_S = PROBES_MS // 1000 + 60
_PLACES = {"tc_c": "the driver's case", "ts_c": "the LED board", "ta_c": "the ambient air"}


class Sample(msgspec.Struct):
    name: str  # SITE/NODE
    ms: int
    places: dict[str, int | None]  # the pin of each reading's wire; a Pi has only one wire
    pins: dict[str, int | None]  # of each id that answers
    celsius: dict[str, float]


def assign(
    config: Path, build: Build | None, port: str, piped: Iterable[str], tell: Tell
) -> dict[str, str]:
    """Saves the ids in the configuration, the build and its board, once all are known."""
    checked = bench.load_config(config, f"{build.site}/{build.node}" if build else None)
    name = f"{checked.site}/{checked.node}"
    places = set(filter(None, map(config_file.place_of, checked.sensor)))
    if not places:
        raise InputError(f"{config}: names no ds18b20, so there is nothing to assign")
    if build and build.board is Board.UNIX:
        raise InputError(f"{build.folder}: a unix build has no 1-Wire bus")
    if build is None:
        roms = identify(_samples(piped, name, places), tell)
    else:
        call = node_call("probes")
        command = follow(port, call) if build.board.chip else [*main_py(build), "--probes"]
        with closing(lines_of(command, _TIMEOUT_S)) as lines:
            roms = identify(_samples(lines, name, places), tell)

    def rom_of(entry: Entry) -> Entry:
        return {"rom": roms[place]} if (place := config_file.place_of(entry)) in roms else {}

    bench.save_keys(config, build, port, rom_of)
    return roms


def _samples(lines: Iterable[str], name: str, places: set[str]) -> Iterator[Sample]:
    cause = "no output"
    for line in lines:
        _, found, text = line.partition(PROBES_MARK)
        if not found:
            cause = with_advice(line.strip()[:200]) or cause
            continue
        try:
            sample = msgspec.json.decode(text, type=Sample)
        except msgspec.DecodeError:
            continue  # noise on the serial line
        if (sample.name, set(sample.places)) != (name, places):
            runs = f"{sample.name} with probes for {', '.join(sample.places) or 'nothing'}"
            raise InputError(f"the node runs {runs}; build and install this configuration first")
        cause = "the node stopped reading before each probe had been warmed"
        yield sample
    raise InputError(f"no probe was assigned: {cause}")


def identify(samples: Iterator[Sample], tell: Tell) -> dict[str, str]:
    """The id for each place."""
    first, roms = next(samples), dict[str, str]()
    _refuse_missing_probes(first)
    samples, on_wire = chain([first], samples), Counter(first.pins.values())
    for place in sorted(first.places, key=[*_PLACES].index):  # MicroPython's dicts have no order
        pin = first.places[place]
        free = [rom for rom, at in first.pins.items() if at == pin and rom not in roms.values()]
        roms[place] = free[0] if on_wire[pin] == 1 else _ask_for(place, free, samples, tell)
        tell(f"{place} is {roms[place]}.")
    return roms


def _refuse_missing_probes(sample: Sample) -> None:
    found = Counter(sample.pins[rom] for rom in sample.celsius)
    for pin, wanted in Counter(sample.places.values()).items():
        if found[pin] < wanted:
            wire = "the wire" if pin is None else f"pin {pin}"
            advice = hint({"driver": "ds18b20"}, "no_reply", {})
            advice = "Check each probe's three wires." if found[pin] else advice
            raise InputError(f"{found[pin]} of the {wanted} probes on {wire} can be read. {advice}")


def _ask_for(place: str, roms: list[str], samples: Iterator[Sample], tell: Tell) -> str:
    while True:
        steady = _wait_until_steady(roms, samples, tell)
        tell(f"Warm the probe for {_PLACES[place]} ({place}) in your hand.")
        since = _rises(chain([steady], samples), roms, _RISE_MS)
        rises = next(rises for _, rises in since if max(rises.values()) >= _RISE_C)
        warmed = [rom for rom, rise_c in rises.items() if rise_c >= max(rises.values()) / 3]
        if len(warmed) == 1:
            return warmed[0]
        tell("More than one probe got warmer. Let go, and keep them apart.")


def _wait_until_steady(roms: list[str], samples: Iterator[Sample], tell: Tell) -> Sample:
    """A lit lamp warms its probes too, and would be taken for a hand."""
    course = _rises(samples, roms, _STEADY_MS, whole=True)
    sample, rises = next(course)
    if max(rises.values()) <= _STEADY_C:
        return sample
    tell("Waiting for the probes to stop warming. The lamp should be off.")
    return next(sample for sample, rises in course if max(rises.values()) <= _STEADY_C)


def _rises(
    samples: Iterator[Sample], roms: list[str], span_ms: int, *, whole: bool = False
) -> Iterator[tuple[Sample, dict[str, float]]]:
    """How far each is above its lowest of the last `span_ms`; if `whole`, once that has passed."""
    recent = deque[Sample]()
    for sample in samples:
        recent.append(sample)
        while len(recent) > 1 and sample.ms - recent[1].ms >= span_ms:
            recent.popleft()
        if not whole or sample.ms - recent[0].ms >= span_ms:
            courses = {rom: [x.celsius[rom] for x in recent if rom in x.celsius] for rom in roms}
            yield sample, {rom: c[-1] - min(c) if c else 0 for rom, c in courses.items()}
