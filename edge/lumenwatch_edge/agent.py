"""The node: samples, keeps the ledger, journals and reports, and obeys commands.

Sensors, network and clocks are handed in, and `step` never waits for the network.
"""

import gc
from binascii import crc32

from lumenwatch_edge import __version__, commands
from lumenwatch_edge.ageing import Ageing
from lumenwatch_edge.compat import MICROPYTHON, const, ticks_diff
from lumenwatch_edge.overrides import Overrides, canonical_json
from lumenwatch_edge.recorder import Recorder
from lumenwatch_edge.schedule import Schedule
from lumenwatch_edge.uplink import Uplink, topic
from lumenwatch_edge.window import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, Protocol

    from lumenwatch_edge.uplink import Client

    class Sensors(Protocol):
        def sample(self) -> tuple[dict[str, Any], dict[str, str]]: ...

    class Clock(Protocol):
        def ticks_ms(self) -> int: ...
        def unix_s(self) -> int | None: ...


_TRIAL_MS = const(600_000)
_RETRIAL_MS = const(60_000)  # after a boot, since some lamps never burn for long
_REBOOT_GRACE_MS = const(5000)  # for the answer to reach the broker
_MAX_NOTICES = const(16)


class Agent:
    """`settings` has `site`, `node`, `profile`, `report_s` and optionally `simulated`.

    `power_on` is False after a watchdog or software reset, which is no start of the lamp.
    `uptime_ms` is the powered time that passed before this call. `origin` may give a new
    journal its `ledger_id`, its `counters` and the `seq` and `boot` to count on from.
    """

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
        self._make_sensors, self._client, self._clock = make_sensors, client, clock
        self._ticks_ms = clock.ticks_ms()
        self._simulated = bool(settings.get("simulated"))
        self._notices = list(notices)
        self._info_changed = False
        self._reboot_due_ms: int | None = None

        self._overrides = Overrides(folder, settings, self.notify)
        self._overrides.judge_boot(power_on)
        profile = self._overrides.setting("profile")
        self._sensors: Sensors | None = make_sensors(profile)
        self._recorder = Recorder(folder, Ageing(profile), self.notify)
        self._aged_until_ms = self._open_ledger(power_on, origin)
        self._uptime_ms = self._aged_until_ms + uptime_ms
        self._trial_ends_ms = self._uptime_ms + _RETRIAL_MS
        self._window = Window()
        self._schedule = Schedule(self._uptime_ms, self._report_ms())

        self._prefix = topic(settings["site"], settings["node"], "")
        self._uplink = Uplink(client, self._prefix, self._recorder.journal, self._info)
        client.on_message = self._on_message

    @property
    def last_unix_s(self) -> int | None:
        """The time of the newest record, if it had one."""
        return self._recorder.last_unix_s

    def step(self) -> int:
        """Does what is due, and returns the milliseconds until the next sample."""
        self._read_ticks()
        if self._uptime_ms >= self._schedule.sample_due_ms:
            self._measure()
        if self._info_changed:
            self._info_changed = False
            self._uplink.announce()
        self._uplink.send()
        self._read_ticks()
        self._client.poll(self._ticks_ms)
        self._uplink.send()
        self._reboot_when_answered()
        return max(0, self._schedule.sample_due_ms - self._uptime_ms)

    def notify(self, notice: str) -> None:
        """Adds a word to the `notices` of `info`, until the next boot."""
        if notice not in self._notices:
            self._notices.append(notice)
            self._info_changed = True

    def close(self) -> None:
        """For an orderly stop, never after a crash: stores the counters as they stand."""
        if self.reboot_wanted:  # closed already
            return
        self._read_ticks()
        self._age()
        self._report(credit_ms=0)
        self._overrides.adjourn_trial()

    def _open_ledger(self, power_on: bool, origin: "dict[str, Any]") -> int:
        """Returns the uptime to count on from."""
        recorder, uptime_ms = self._recorder, 0
        if newest := recorder.journal.newest:
            uptime_ms = recorder.resume(newest, self._report_ms())
            recorder.fitted = self._overrides.fitted(recorder.journal.ledger_id)
        else:
            recorder.begin(**origin)
        if newest and not power_on:
            return uptime_ms
        recorder.boot += 1
        return 0

    def _report_ms(self) -> int:
        return int(self._overrides.setting("report_s") * 1000)

    def _read_ticks(self) -> None:
        ticks_ms = self._clock.ticks_ms()
        self._uptime_ms += max(0, ticks_diff(ticks_ms, self._ticks_ms))
        self._ticks_ms = ticks_ms

    def _measure(self) -> None:
        now_ms, schedule = self._uptime_ms, self._schedule
        self._sample()
        if now_ms >= schedule.report_due_ms:
            journal = self._recorder.journal
            schedule.plan_report(now_ms, _random(journal.ledger_id, journal.last_seq))
            self._report(schedule.credit_ms(now_ms))
        if now_ms >= self._trial_ends_ms:
            self._overrides.end_trial()
        schedule.plan_sample(now_ms)

    def _sample(self) -> None:
        assert self._sensors is not None
        window = self._window
        window.add(*self._sensors.sample())
        if window.full:
            window.watch_light(self._recorder.ledger.ageing.level_pct(window.readings))
            self._age()

    def _age(self) -> None:
        self._recorder.ledger.advance(self._uptime_ms - self._aged_until_ms, self._window.readings)
        self._aged_until_ms = self._uptime_ms

    def _report(self, credit_ms: int) -> None:
        report, unix_s = self._window.summary(), self._clock.unix_s()
        report["time"] = int(unix_s) if unix_s and 0 < unix_s < 1 << 32 else None
        report["uptime_s"] = self._uptime_ms // 1000
        report["credit_ds"] = (credit_ms + 50) // 100
        ledger_id = self._recorder.journal.ledger_id
        if packed := self._recorder.commit(report):
            self._window.reported()
            self._uplink.report(packed)
        if ledger_id != self._recorder.journal.ledger_id:
            self._note_new_ledger()

    def _note_new_ledger(self) -> None:
        self._overrides.note(fitted=[self._recorder.journal.ledger_id, self._recorder.fitted])
        self._info_changed = True

    def _info(self) -> bytes:
        info = {
            "ledger": self._recorder.journal.ledger_id,
            "last_seq": self._recorder.journal.last_seq,
            "firmware": __version__,
            "report_s": self._overrides.setting("report_s"),
            "profile": self._overrides.setting("profile"),
            "simulated": self._simulated,
            "fitted": self._recorder.fitted,
            "notices": self._notices[:_MAX_NOTICES],
        }
        return canonical_json(info).encode()

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained or topic != self._prefix + "cmd" or not payload:
            return  # the broker would repeat a retained command at every dusk
        command = commands.decode(payload)
        if command is None:
            self.notify("command_unreadable")
            return
        try:
            self._obey(command["id"], *commands.action_of(command))
        except ValueError as error:
            self._uplink.answer(command["id"], str(error))
        except (OSError, MemoryError) as error:
            self._uplink.answer(command["id"], "not applied: " + repr(error)[:200])

    def _obey(self, command_id: "str | int", action: str, value: "Any") -> None:
        if action == "resend":  # changes nothing, so may be repeated; answered when done
            self._uplink.resend(command_id, *value)
            return
        if not self._overrides.has_applied(command_id):
            self._apply(command_id, action, value)
        self._uplink.answer(command_id)

    def _apply(self, command_id: "str | int", action: str, value: "Any") -> None:
        if action in ("profile", "report_s"):
            self._change_setting(command_id, action, value)
        elif action == "replaced":
            self._replace(command_id, value)
        elif action == "end_ledger":
            self._end_ledger(value)
        else:
            self._overrides.remember(command_id)
        if action == "reboot":
            self._reboot_due_ms = self._uptime_ms + _REBOOT_GRACE_MS
        else:
            self._schedule.reopen(self._uptime_ms)

    def _replace(self, command_id: "str | int", part: str) -> None:
        self._age()
        recorder = self._recorder
        fitted = recorder.fitted_with_new(part)
        self._overrides.store(command_id, fitted=[recorder.journal.ledger_id, fitted])
        recorder.fitted, self._info_changed = fitted, True

    def _end_ledger(self, ledger_id: str) -> None:
        """Naming the ledger makes a repeat harmless, so the command's id need not be kept."""
        if ledger_id == self._recorder.journal.ledger_id:
            self._recorder.leave_ledger()
            self._note_new_ledger()

    def _change_setting(self, command_id: "str | int", name: str, value: "Any") -> None:
        previous = self._overrides.setting("profile")
        try:
            if name == "profile":
                self._use_profile(value)
            self._overrides.try_setting(command_id, name, value)
        except Exception as error:  # noqa: BLE001  whatever it was, the old profile still works
            if name == "profile":
                self._use_profile(previous)
            raise ValueError("not applied: " + repr(error)[:200])
        self._schedule.report_ms = self._report_ms()
        self._trial_ends_ms, self._info_changed = self._uptime_ms + _TRIAL_MS, True

    def _use_profile(self, profile: "dict[str, Any]") -> None:
        self._age()
        self._recorder.ledger.ageing = Ageing(profile)
        self._sensors = None  # two flicker buffers may not fit
        if MICROPYTHON:
            gc.collect()
        self._sensors = self._make_sensors(profile)

    def _reboot_when_answered(self) -> None:
        due_ms = self._reboot_due_ms
        if due_ms is not None and (self._uplink.idle or self._uptime_ms >= due_ms):
            self.close()
            self._reboot_due_ms, self.reboot_wanted = None, True


def _random(ledger_id: str, seq: int) -> int:
    """Differs by node and by boot, yet a simulation can be repeated."""
    return crc32(("%s %d" % (ledger_id, seq)).encode())
