"""Asking nodes for missing reports, at the gateway's own pace."""

import json
import secrets
from typing import NamedTuple

from lumenwatch.messages import Ack
from lumenwatch.store import Db, gaps, ledgers
from lumenwatch.store.ledgers import DueRequest

_REPORTS_PER_REQUEST = 100
# What may be on its way at once: less than a broker queues, and a moment's work for ingest.
_REPORTS_IN_FLIGHT = 800
_LEDGERS_PER_STEP = 200
_ANSWER_WITHIN_S = 5
_LONGEST_PAUSE_S = 600
_UNANSWERED_UNTIL_LOST = 6


class _Request(NamedTuple):
    id: str
    first_seq: int
    last_seq: int
    deadline: float


class Backfill:
    def __init__(self, db: Db) -> None:
        self._db = db
        self._in_flight: dict[int, _Request] = {}  # by ledger

    def answered(self, ledger_id: int, ack: Ack) -> bool:
        """True if it tells of reports that the node no longer has."""
        if not str(ack.id).startswith(f"resend-{ledger_id}-"):
            return False
        for first_seq, last_seq in ack.missing:
            gaps.lose(self._db, ledger_id, first_seq, min(last_seq, gaps.END))
        return bool(ack.missing)

    def start_over(self, now: float) -> None:
        """Forgets the requests and pauses that were timed by a clock that ran ahead."""
        self._in_flight.clear()
        ledgers.ask_all_by(self._db, now)

    def requests(self, now: float) -> list[tuple[str, str, str]]:
        """Site, node and body of the commands to send now."""
        self._close_finished(now)
        room = _REPORTS_IN_FLIGHT - sum(
            r.last_seq - r.first_seq + 1 for r in self._in_flight.values()
        )
        commands = []
        most = _LEDGERS_PER_STEP if room >= _REPORTS_PER_REQUEST else 0
        for due in ledgers.due_requests(self._db, now, most):
            if room < _REPORTS_PER_REQUEST:
                break
            if due.ledger_id in self._in_flight:
                continue
            if span := self._next_span(due):
                request = self._ask(due, span, now)
                room -= span[1] - span[0] + 1
                body = {"id": request.id, "resend": span, "ledger": due.ledger}
                commands.append((due.site, due.node, json.dumps(body)))
            else:
                ledgers.stop_asking(self._db, due.ledger_id)
        return commands

    def _next_span(self, due: DueRequest) -> tuple[int, int] | None:
        """Goes round, so that one stubborn gap does not hide those after it."""
        db, key, most = self._db, due.ledger_id, _REPORTS_PER_REQUEST
        if due.unanswered >= _UNANSWERED_UNTIL_LOST and due.is_heard:
            gaps.give_up(db, key)  # it reports, and does not answer
            return None
        if due.is_offline:
            return None
        return gaps.wanted(db, key, due.asked_last, most) or gaps.wanted(db, key, 0, most)

    def _ask(self, due: DueRequest, span: tuple[int, int], now: float) -> _Request:
        key = due.ledger_id
        request_id = f"resend-{key}-{secrets.token_hex(4)}"  # a node obeys an id once
        request = self._in_flight[key] = _Request(request_id, *span, now + _ANSWER_WITHIN_S)
        pause_s = min(_ANSWER_WITHIN_S * 2 ** min(due.unanswered, 10), _LONGEST_PAUSE_S)
        ledgers.note_request(self._db, key, span[1], now, again_at=now + pause_s)
        return request

    def _close_finished(self, now: float) -> None:
        for ledger_id, request in list(self._in_flight.items()):
            left = gaps.wanted(self._db, ledger_id, request.first_seq - 1, 1)
            whole = left is None or left[0] > request.last_seq
            if not whole and now < request.deadline:
                continue
            del self._in_flight[ledger_id]
            if whole or (left and left[0] > request.first_seq):
                ledgers.ask_at(self._db, ledger_id, now)
