"""Asking nodes for missing reports, at the gateway's own pace."""

import json
import secrets
from typing import NamedTuple

from lumenwatch.messages import Ack
from lumenwatch.store import Db, gaps, select

_REPORTS_PER_REQUEST = 100
# What may be on its way at once: less than a broker queues, and a moment's work for ingest.
_REPORTS_IN_FLIGHT = 800
_LEDGERS_PER_TURN = 200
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
        again = "UPDATE ledger SET ask_at = :now, unanswered = 0 WHERE ask_at > :now"
        self._db.execute(again, {"now": now})

    def requests(self, now: float) -> list[tuple[str, str, str]]:
        """Site, node and body of the commands to send now."""
        self._close_finished(now)
        room = _REPORTS_IN_FLIGHT - sum(
            r.last_seq - r.first_seq + 1 for r in self._in_flight.values()
        )
        commands = []
        for due in select(
            self._db,
            "SELECT ledger.id, ledger.name, asked_last, unanswered, site, node, online,"
            " received >= asked_at AS heard FROM ledger JOIN luminaire ON luminaire.id ="
            " ledger.luminaire_id JOIN latest ON latest.luminaire_id = luminaire.id"
            " WHERE ask_at <= ? ORDER BY ask_at LIMIT ?",
            (now, _LEDGERS_PER_TURN if room >= _REPORTS_PER_REQUEST else 0),
        ):
            if room < _REPORTS_PER_REQUEST:
                break
            if due["id"] in self._in_flight:
                continue
            span = None if due["online"] == 0 else self._next_span(due["id"], due["asked_last"])
            if due["unanswered"] >= _UNANSWERED_UNTIL_LOST and due["heard"]:
                gaps.give_up(self._db, due["id"])  # it reports, and does not answer
                span = None
            if span is None:
                self._rest(due["id"])
                continue
            request = self._ask(due["id"], span, due["unanswered"], now)
            room -= span[1] - span[0] + 1
            body = {"id": request.id, "resend": span, "ledger": due["name"]}
            commands.append((due["site"], due["node"], json.dumps(body)))
        return commands

    def _next_span(self, ledger_id: int, asked_last: int) -> tuple[int, int] | None:
        """Goes round, so that one stubborn gap does not hide those after it."""
        db, most = self._db, _REPORTS_PER_REQUEST
        return gaps.wanted(db, ledger_id, asked_last, most) or gaps.wanted(db, ledger_id, 0, most)

    def _rest(self, ledger_id: int) -> None:
        rest = "UPDATE ledger SET ask_at = NULL, asked_last = 0, unanswered = 0 WHERE id = ?"
        self._db.execute(rest, (ledger_id,))

    def _ask(self, ledger_id: int, span: tuple[int, int], unanswered: int, now: float) -> _Request:
        request_id = f"resend-{ledger_id}-{secrets.token_hex(4)}"  # a node obeys an id once
        request = self._in_flight[ledger_id] = _Request(request_id, *span, now + _ANSWER_WITHIN_S)
        pause_s = min(_ANSWER_WITHIN_S * 2 ** min(unanswered, 10), _LONGEST_PAUSE_S)
        self._db.execute(
            "UPDATE ledger SET ask_at = ?, asked_at = ?, asked_last = ?,"
            " unanswered = unanswered + 1 WHERE id = ?",
            (now + pause_s, now, span[1], ledger_id),
        )
        return request

    def _close_finished(self, now: float) -> None:
        for ledger_id, request in list(self._in_flight.items()):
            left = gaps.wanted(self._db, ledger_id, request.first_seq - 1, 1)
            whole = left is None or left[0] > request.last_seq
            if not whole and now < request.deadline:
                continue
            del self._in_flight[ledger_id]
            if whole or (left and left[0] > request.first_seq):
                go_on = "UPDATE ledger SET ask_at = ?, unanswered = 0 WHERE id = ?"
                self._db.execute(go_on, (now, ledger_id))
