"""The ledger that the gateway keeps for a luminaire without a node.

Samples go in and reports come out, at most one for each `report_s`. This module decides when each
sample was made, how long the readings before it held, and when to report. The whole state is stored
with each message, so a restart changes nothing.
"""

from msgspec import Struct, field, msgpack, structs

from lumenwatch.messages import RefusedError, Report
from lumenwatch.rules import DAY_S
from lumenwatch.sources.holding import BURST_S, FIRST_TRUST_S, LEAST_TRUST_S, Holding, Readings
from lumenwatch.sources.life import Interval, Life
from lumenwatch.sources.reporter import RememberingAgeing, Reporter
from lumenwatch.sources.sample import REPORT_S, Sample

KEPT_PREFIX = "gateway-"  # of such a ledger's name

_PAUSE_S = 1  # before a report, for the other packets of its round
_CLOCK_PUT_BACK_S = 3600
_WARMING_K = 3
_UNCHANGED_REPORT_S, _LONGEST_UNCHANGED_S = 3600, 31 * DAY_S
_PEAKS = {"tc_c": "tc_peak_c", "ts_c": "ts_peak_c"}


class RepeatedError(Exception):
    """A sample that tells nothing new."""


class KeptLedger(Struct, gc=False, array_like=True):
    """It is stored: add fields at the end, with defaults."""

    reporter: Reporter
    life: Life = field(default_factory=Life)
    holding: Holding = field(default_factory=Holding)

    started: int = 0
    time: int = 0  # until which life has been counted
    holds_until: int | None = None  # whatever the readings' step
    stated: tuple[int, int] = (0, 0)  # the device's last own time, and when that first came

    report_s: int = REPORT_S
    next_report: int = 0  # the earliest time that it may have
    due: float | None = None  # of the next report, by the gateway's clock; None if none waits
    peaks: Readings = {}
    reported_kwh: float = 0
    known_step_s: int = 0  # as the luminaire's `report_s` has it

    def packed(self) -> bytes:
        return _encoder.encode(self)

    @staticmethod
    def unpacked(packed: bytes) -> "KeptLedger":
        return _decoder.decode(packed)

    @property
    def step_s(self) -> int:
        """How often it usually has a report."""
        return max(self.report_s, self.holding.pace()[0])

    def take(self, sample: Sample, ageing: RememberingAgeing | None, now: float) -> list[Report]:
        """Returns the reports that it completes. Raises `RepeatedError` or `RefusedError`."""
        time, reports = self._time_of(sample, int(now)), []
        if sample.time == time <= self.time and self.reporter.seq:
            sample = structs.replace(sample, values=self.holding.news_in(sample, time))
            if not (sample.values or sample.offline):
                raise RepeatedError
        if self.due is not None and time >= self._period_end(self._report_time):
            reports.append(self.report(ageing))
        heard_s, is_gap = self._heard_s(max(time, self.time), sample)
        if sample.on_change and not is_gap and self.holding.readings().get("level_pct"):
            reports += self._reports_of_silence(heard_s, ageing)
        self._count_until(max(time, self.time), sample, ageing)
        self._hold(sample, time)
        self.report_s = sample.report_s
        due = now + max(_PAUSE_S, self._report_time - self.time)
        self.due = min(due, self.due or due)
        return reports if self.reporter.seq else [self.report(ageing)]

    def report(self, ageing: RememberingAgeing | None) -> Report:
        """Of all that has been taken so far."""
        time, holding, life = self._report_time, self.holding, self.life
        report = self.reporter.report(time, life.counters, holding.take_for_report() | self.peaks)
        report.lumen_pct = ageing.known_lumen_pct(report.reduced_s) if ageing else None
        if (has_failed := holding.values.get("lamp_failure")) is not None:
            report.flicker_flags = ["lamp_failure" if has_failed else "lamp_working"]
        report.faults = dict(holding.faults) or None
        report.energy_kwh = life.energy_kwh and round(life.energy_kwh, 6)
        self.next_report, self.due, self.peaks = self._period_end(time), None, {}
        self.reported_kwh = life.energy_kwh or 0
        return report

    def _reports_of_silence(self, silence_s: int, ageing: RememberingAgeing | None) -> list[Report]:
        """The device said nothing because nothing changed. The rules need to see that it lasted."""
        step_s, reports = max(_UNCHANGED_REPORT_S, self.report_s), []
        for time in range(self.time + step_s, self.time + silence_s - self.report_s + 1, step_s):
            self._count_until(time, Sample(on_change=True), ageing)
            reports.append(self.report(ageing))
        return reports

    @property
    def _report_time(self) -> int:
        return max(self.time, self.next_report)

    def _period_end(self, time: int) -> int:
        return (time // self.report_s + 1) * self.report_s

    def _time_of(self, sample: Sample, arrived: int) -> int:
        time = self._stated_time(sample, arrived)
        if not self.reporter.seq or self.time > arrived + _CLOCK_PUT_BACK_S:
            self.started = self.time = self.next_report = time or arrived
            self.holding = Holding()
            self.reporter.restart(self.time)
        if time is None and sample.retained and arrived - self.started >= BURST_S:
            raise RepeatedError  # the broker sends it again on each connection
        if time is None or (sample.on_change and not sample.retained):
            return max(self.time, time or arrived)  # these come in order, whatever they say
        if time < self.started - DAY_S:
            cause = "it is older than the luminaire's first message: send the oldest first"
            raise RefusedError("impossible", cause)
        return time

    def _stated_time(self, sample: Sample, arrived: int) -> int | None:
        """None also if the device's clock has stopped: it gives an old time with new values."""
        time, (last, first_came) = sample.time, self.stated
        if time is not None and time != last:
            self.stated = time, arrived
        elif time is not None and arrived - first_came > LEAST_TRUST_S and not sample.retained:
            known = self.holding.series
            is_same = all(known[n].value == x for n, x in sample.known_values.items() if n in known)
            return time if is_same else None
        return time

    def _count_until(self, end: int, sample: Sample, ageing: RememberingAgeing | None) -> None:
        heard_s, is_gap = self._heard_s(end, sample)
        later = {} if is_gap else self._temperatures_at_end(sample)
        interval = Interval(end, heard_s, end - self.time - heard_s, self.holding.readings(), later)
        bridged_s = self.life.count(interval, sample, ageing)
        self.holding.expire(end, is_gap)
        if is_gap:
            self.reporter.restart(end)
        self.reporter.booted -= bridged_s  # ingest believes no more hours than the uptime allows
        self.time = end

    def _heard_s(self, end: int, sample: Sample) -> tuple[int, bool]:
        """For how long the readings held, and whether a gap followed."""
        silence_s, (step_s, trust_s) = end - self.time, self.holding.pace()
        if self.holds_until is not None and end > self.holds_until:
            return 0, True
        if sample.on_change and not step_s and (sample.offline or self.holding.changes(sample)):
            trust_s = _LONGEST_UNCHANGED_S  # it never repeats itself
        elif sample.on_change and (sample.offline or self.holding.changes(sample, ("on",))):
            trust_s = max(trust_s, FIRST_TRUST_S)  # it was silent because nothing changed
        is_gap = silence_s > trust_s
        if self.holding.has_lost_output:
            return 0, is_gap
        return step_s if is_gap else silence_s, is_gap

    def _temperatures_at_end(self, sample: Sample) -> Readings:
        """An hourly reading of a driver that is warming up does not hold for an hour."""
        tc_c, held_c = sample.values.get("tc_c"), self.holding.values.get("tc_c")
        if tc_c is None or held_c is None or abs(tc_c - held_c) < _WARMING_K:
            return {}
        if sample.on_change or self.holding.changes(sample, ("on", "level_pct", "power_w")):
            return {}
        return {name: x for name in _PEAKS if (x := sample.values.get(name)) is not None}

    def _hold(self, sample: Sample, time: int) -> None:
        self.holding.add(sample, time)
        for name, peak in _PEAKS.items():
            if (value := sample.values.get(name)) is not None:
                self.peaks[peak] = max(value, self.peaks.get(peak, value))
        if sample.offline:
            self.holds_until = self.time
        elif sample.retained and sample.time is None:  # it may be of any age
            self.holds_until = self.time + LEAST_TRUST_S
        else:
            self.holds_until = None


_encoder, _decoder = msgpack.Encoder(), msgpack.Decoder(KeptLedger)
