"""Samples into the ledgers that the gateway keeps, and their reports into the nodes' own path."""

import math

import msgspec

from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.node_stream import NodeStream
from lumenwatch.messages import RefusedError
from lumenwatch.rules import DAY_S
from lumenwatch.sources.ledger import KEPT_PREFIX, KeptLedger, RepeatedError
from lumenwatch.sources.reporter import Reporter
from lumenwatch.sources.sample import Sample
from lumenwatch.store import kept_ledgers, luminaires
from lumenwatch.store.kept_ledgers import NewDriver

REPORT_NOW = b"{}"  # a sample of nothing, which says that a report has fallen due

_NODE_GONE_AFTER_S = 4 * DAY_S  # a long weekend without power
_OTHER_STEP = 0.25
_LEAP_H = 100
_decode = msgspec.json.Decoder(Sample).decode


class Samples:
    """For one run of messages, within their transaction. Nothing is stored until `save`."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._db = batch, batch.db
        self._ledgers: dict[int, KeptLedger] = {}

    def take(self, stream: NodeStream, payload: bytes) -> None:
        sample, ledger = _decode(payload), self._load(stream)
        if not sample.values and (ledger is None or sample.retained):
            return
        ledger = self._ledgers[stream.id] = ledger or self._begin(stream)
        ageing = stream.ageing()
        if payload != REPORT_NOW:
            self._count(stream, ledger, sample)
        elif ledger.due is not None and ledger.due <= self._batch.now + 1:
            stream.take_report(ledger.report(ageing))

    def save(self) -> None:
        rows = [(key, ledger.packed(), ledger.due) for key, ledger in self._ledgers.items()]
        kept_ledgers.save(self._db, rows)

    def _load(self, stream: NodeStream) -> KeptLedger | None:
        """None if there is none, or a node's ledger has followed it."""
        stream.ageing()  # its first type changes the stored ledger
        ledger = self._ledgers.get(stream.id)
        if ledger is None and (packed := kept_ledgers.load(self._db, stream.id)):
            ledger = KeptLedger.unpacked(packed)
        is_newest = ledger and stream.ledgers and stream.ledgers[-1].name == ledger.reporter.ledger
        return ledger if is_newest else None

    def _begin(self, stream: NodeStream) -> KeptLedger:
        self._batch.write_reports()
        if stream.ledgers and self._batch.now - stream.last_received() < _NODE_GONE_AFTER_S:
            raise RefusedError("impossible", "this luminaire's own node reports for it")
        return KeptLedger(Reporter(f"{KEPT_PREFIX}{len(stream.ledgers) + 1}"))

    def _count(self, stream: NodeStream, ledger: KeptLedger, sample: Sample) -> None:
        life = ledger.life
        serial, heard, last_h = life.serial, ledger.time, life.hour_counter.value
        try:
            reports = ledger.take(sample, stream.ageing(), self._batch.now)
        except RepeatedError:
            self._batch.counts[stream.name[0], "duplicate"] += not sample.retained
            return
        for report in reports:
            stream.take_report(report)
        if serial and life.serial and life.serial != serial:
            driver = NewDriver(life.serial, ledger.time, serial, heard)
            kept_ledgers.note_new_driver(self._db, stream.id, driver)
        hours = sample.values.get("operating_h")
        if hours is not None and (last_h is None or (hours and abs(hours - last_h) > _LEAP_H)):
            kept_ledgers.note_first_hours(self._db, stream.id, ledger.time, hours)
        if reports and not math.isclose(ledger.step_s, ledger.known_step_s, rel_tol=_OTHER_STEP):
            ledger.known_step_s = ledger.step_s  # by which its silence is judged
            luminaires.set_report_s(self._db, stream.id, ledger.step_s)
