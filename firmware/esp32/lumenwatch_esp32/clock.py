"""The real-time clock, which a power cut sets back to the year 2000."""

import time

import machine

from lumenwatch_edge import files, transient
from lumenwatch_edge.restarts import Restarts
from lumenwatch_edge.timesync import Sntp, plausible

_EPOCH_UNIX_S = 946_684_800 if time.gmtime(0)[0] == 2000 else 0


class Clock:
    def __init__(self, servers: list[str], restarts: Restarts) -> None:
        self._sntp, self._restarts = Sntp(servers), restarts

    def unix_s(self) -> int | None:
        """None until a time server has answered since the power came on."""
        now_s = _read()
        return now_s if self._restarts.clock_set and plausible(now_s) else None

    @transient.at_start
    def seed(self, built_unix_s: int, last_report_unix_s: int | None, folder: str) -> None:
        """Sets a time known to have passed: enough to check a certificate, not to date a report.

        The last report may have no time, so that of the last one which had is kept in a file.
        """
        if last_report_unix_s:
            try:
                files.write_table(folder, "clock", {"unix_s": last_report_unix_s})
            except OSError:
                pass  # the journal reports a flash that cannot be written
        seen_unix_s = last_report_unix_s or files.read_table(folder + "/clock").get("unix_s", 0)
        past_unix_s = max(built_unix_s, seen_unix_s)
        if not self._restarts.clock_set and _read() < past_unix_s:
            _write(past_unix_s)

    def poll(self, now_ms: int, link_up: bool) -> None:
        if unix_s := self._sntp.poll(now_ms, link_up):
            _write(unix_s)
            self._restarts.clock_was_set()


def _read() -> int:
    return int(time.time()) + _EPOCH_UNIX_S


def _write(unix_s: int) -> None:
    year, month, day, hour, minute, second, weekday = time.gmtime(unix_s - _EPOCH_UNIX_S)[:7]
    machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))
