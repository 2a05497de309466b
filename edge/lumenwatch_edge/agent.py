"""The node: samples, keeps the ledger, journals and reports, and obeys commands.

Sensors, network and clocks are handed in, and `step` never waits for the network.
Commands are rare, so `commands` is loaded for each and acts on the agent's public attributes.
"""

from binascii import crc32

from lumenwatch_edge import __version__, transient
from lumenwatch_edge.commands.overrides import Overrides
from lumenwatch_edge.compat import const, ticks_diff
from lumenwatch_edge.journal.recorder import Recorder
from lumenwatch_edge.life.schedule import Schedule
from lumenwatch_edge.life.window import Window
from lumenwatch_edge.mqtt.uplink import Uplink, topic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, Protocol

    from lumenwatch_edge.life.ageing import Ageing
    from lumenwatch_edge.mqtt.uplink import Client
    from lumenwatch_edge.update.state import Updates

    class Sensors(Protocol):
        def sample(self) -> tuple[dict[str, Any], dict[str, str]]: ...

    class Clock(Protocol):
        def ticks_ms(self) -> int: ...
        def unix_s(self) -> int | None: ...


_RETRIAL_MS = const(60_000)  # after a boot, since some lamps never burn for long
_MAX_NOTICES = const(16)
PATIENCE_SAMPLES = const(5)  # without memory, before a report goes without the reading


class Agent:
    """`settings` has `site`, `node`, `profile`, `report_s` and optionally `simulated`.

    `power_on` is False after a watchdog or software reset, which is no start of the lamp.
    `uptime_ms` is the powered time that passed before this call. `origin` may give a new
    journal its `ledger_id`, its `counters` and the `seq` and `boot` to count on from.
    """

    @transient.at_start
    def __init__(
        self,
        settings: "dict[str, Any]",
        make_sensors: "Callable[[dict[str, Any]], Sensors]",
        folder: str,
        client: "Client",
        clock: "Clock",
        power_on: bool = True,
        notices: "Sequence[str]" = (),
        uptime_ms: int = 0,
        **origin: "Any",
    ) -> None:
        self.reboot_wanted = False
        self.memory_failures = 0  # samples in a row
        self._make_sensors, self._client, self._clock = make_sensors, client, clock
        self._ticks_ms = clock.ticks_ms()
        self._simulated = bool(settings.get("simulated"))
        self._notices = list(notices)
        self.info_changed = False
        self.reboot_due_ms: int | None = None
        self.updates: Updates | None = None  # a simulated node has none

        self.overrides = Overrides(folder, settings, self.notify, power_on)
        profile = self.overrides.setting("profile")
        transient.unload()  # here and below, so that what lasts is stored low in the heap
        self._sensors = make_sensors(profile)
        self.recorder = Recorder(folder, _ageing(profile), self.notify)
        self._aged_until_ms = self._open_ledger(power_on, origin)
        transient.unload()
        self.uptime_ms = self._aged_until_ms + uptime_ms
        self.trial_ends_ms = self.uptime_ms + _RETRIAL_MS
        self._window = Window()
        self.schedule = Schedule(self.uptime_ms, self.overrides.report_ms())

        self._prefix = topic(settings["site"], settings["node"], "")
        self.uplink = Uplink(client, self._prefix, self.recorder.journal, self._info)
        client.on_message = self._on_message

    @property
    def last_unix_s(self) -> int | None:
        """The time of the newest record, if it had one."""
        return self.recorder.last_unix_s

    def step(self) -> int:
        """Does what is due, and returns the milliseconds until the next sample."""
        self._read_ticks()
        if self.uptime_ms >= self.schedule.sample_due_ms:
            self._measure()
            transient.unload()
        if self.info_changed:
            self.info_changed = False
            self.uplink.announce()
        self.uplink.send()
        self._read_ticks()
        transient.unload()  # a command needs the room
        self._client.poll(self._ticks_ms)
        self.uplink.send()
        if self.updates:
            self._step_updates(self.updates)
        self._reboot_when_answered()
        transient.unload()
        return max(0, self.schedule.sample_due_ms - self.uptime_ms)

    def notify(self, notice: str) -> None:
        """Adds a word to the `notices` of `info`, until the next boot."""
        if notice not in self._notices:
            self._notices.append(notice)
            self.info_changed = True

    def close(self) -> None:
        """For an orderly stop, never after a crash: stores the counters as they stand."""
        if self.reboot_wanted:  # closed already
            return
        self._read_ticks()
        self.age()
        self._report(credit_ms=0)
        self.overrides.adjourn_trial()

    @transient.at_start
    def _open_ledger(self, power_on: bool, origin: "dict[str, Any]") -> int:
        """Returns the uptime to count on from."""
        recorder, uptime_ms = self.recorder, 0
        if newest := recorder.journal.newest:
            from lumenwatch_edge.journal.recovery import resume

            uptime_ms = resume(recorder, newest, self.overrides.report_ms())
            recorder.fitted = self.overrides.fitted(recorder.journal.ledger_id)
        else:
            recorder.begin(**origin)
        if newest and not power_on:
            return uptime_ms
        recorder.boot += 1
        return 0

    def _read_ticks(self) -> None:
        ticks_ms = self._clock.ticks_ms()
        self.uptime_ms += max(0, ticks_diff(ticks_ms, self._ticks_ms))
        self._ticks_ms = ticks_ms

    def _step_updates(self, updates: "Updates") -> None:
        try:
            if updates.unpacked is not None:
                from lumenwatch_edge.update.install import unpack_some

                unpack_some(updates)
            elif self.uptime_ms >= updates.due_ms:
                from lumenwatch_edge.update.steps import step

                step(updates)
        except MemoryError:  # each is tried again
            self.notify("out_of_memory")

    def _measure(self) -> None:
        now_ms, schedule = self.uptime_ms, self.schedule
        self._sample()
        if now_ms >= schedule.report_due_ms:
            journal = self.recorder.journal
            schedule.plan_report(now_ms, _random(journal.ledger_id, journal.last_seq))
            self._report(schedule.credit_ms(now_ms))
        if now_ms >= self.trial_ends_ms:
            self.overrides.end_trial()
        schedule.plan_sample(now_ms)

    def _sample(self) -> None:
        """A sample that finds no memory is passed over, unless several in a row find none."""
        window, failures = self._window, self.memory_failures
        readings, faults = self._sensors.sample()
        self.memory_failures = failures + 1 if "out_of_memory" in faults.values() else 0
        if not (window.full and 0 < self.memory_failures <= PATIENCE_SAMPLES):
            window.add(readings, faults)
        if window.full:
            window.watch_light(self.recorder.ledger.ageing.level_pct(window.readings))
            self.age()

    def age(self) -> None:
        self.recorder.ledger.advance(self.uptime_ms - self._aged_until_ms, self._window.readings)
        self._aged_until_ms = self.uptime_ms

    def _report(self, credit_ms: int) -> None:
        report, unix_s = self._window.summary(), self._clock.unix_s()
        report["time"] = int(unix_s) if unix_s and 0 < unix_s < 1 << 32 else None
        report["uptime_s"] = self.uptime_ms // 1000
        report["credit_ds"] = (credit_ms + 50) // 100
        ledger_id = self.recorder.journal.ledger_id
        if packed := self.recorder.commit(report):
            self._window.reported()
            self.uplink.report(packed)
        if ledger_id != self.recorder.journal.ledger_id:
            self.note_new_ledger()

    def note_new_ledger(self) -> None:
        self.overrides.note(fitted=[self.recorder.journal.ledger_id, self.recorder.fitted])
        self.info_changed = True

    def _info(self) -> bytes:
        info = {
            "ledger": self.recorder.journal.ledger_id,
            "last_seq": self.recorder.journal.last_seq,
            "firmware": __version__,
            "report_s": self.overrides.setting("report_s"),
            "profile": self.overrides.setting("profile"),
            "simulated": self._simulated,
            "fitted": self.recorder.fitted,
            "notices": self._notices[:_MAX_NOTICES],
        }
        if self.updates and self.updates.launcher:
            from lumenwatch_edge.update.steps import describe

            info.update(describe(self.updates))
            del describe
            transient.unload()
        from lumenwatch_edge.canonical import canonical_json

        return canonical_json(info).encode()

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained or not payload:
            return  # the broker would repeat a retained command at every dusk
        try:
            if topic == self._prefix + "cmd":
                from lumenwatch_edge.commands.obey import obey

                obey(self, payload)
            elif topic == self._prefix + "push" and self.updates and self.updates.takes_orders():
                from lumenwatch_edge.update.steps import take_push

                take_push(self.updates, payload)
        except (OSError, MemoryError) as error:  # the sender hears nothing, and may repeat it
            self.notify("out_of_memory" if isinstance(error, MemoryError) else "command_unreadable")

    def use_profile(self, profile: "dict[str, Any]") -> None:
        self.age()
        self.recorder.ledger.ageing = _ageing(profile)
        self._sensors = self._make_sensors(profile)

    def _reboot_when_answered(self) -> None:
        due_ms = self.reboot_due_ms
        if due_ms is not None and (self.uplink.idle or self.uptime_ms >= due_ms):
            self.close()
            self.reboot_due_ms, self.reboot_wanted = None, True


def _ageing(profile: "dict[str, Any]") -> "Ageing":
    def make() -> "Ageing":
        from lumenwatch_edge.life.ageing import Ageing

        return Ageing(profile)

    ageing: Ageing = transient.remade(make)
    transient.unload()
    return ageing


def _random(ledger_id: str, seq: int) -> int:
    """Differs by node and by boot, yet a simulation can be repeated."""
    return crc32(("%s %d" % (ledger_id, seq)).encode())
