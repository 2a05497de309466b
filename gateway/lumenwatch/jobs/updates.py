"""Serves nodes over the air: the orders and chunks of roll-outs, and the time."""

import base64
import json
import time
from typing import Annotated

import msgspec

from lumenwatch.access import broker_logins
from lumenwatch.errors import RetryableError
from lumenwatch.jobs.job import Context
from lumenwatch.messages import MAX_PAYLOAD_BYTES, Counter, topic
from lumenwatch.node import rollout
from lumenwatch.node.seal import Recipient
from lumenwatch.store import Row, audit, node_keys, releases, rollouts, transaction
from lumenwatch_edge.update.seal import CHUNK, INSTALL, KEEP, TIME, UNDO

CHUNK_BYTES = 1024

_LOOK_EVERY_S = 0.5
_REST_PER_LOOK = 10  # times as long as the look took, which grows with the roll-out
_REPEAT_S = 10
_CONNECT_WITHIN_S = 3

_Turn = tuple[int, int, str]  # a luminaire, its order's counter and its step


class Pull(msgspec.Struct):
    """A node asks for the time, or for the chunk of an order, or says why it refuses one."""

    time: Counter | None = None  # a nonce
    keyed: bool = True
    counter: Counter = 0
    offset: Annotated[int, msgspec.Meta(ge=0, lt=2**32)] = 0
    error: Annotated[str, msgspec.Meta(max_length=500)] | None = None


class UpdateJob:
    def __init__(self, context: Context) -> None:
        self._db, self._data_dir = context.db, context.settings.data
        pulls = [topic(site, "+", "pull") for site in context.settings.sites or ["+"]]
        self._mqtt = context.mqtt("updates", subscriptions=pulls)
        self._look_at = 0.0
        self._repeat_at: dict[_Turn, float] = {}
        self._offsets: dict[_Turn, int] = {}

    def run(self, now: float) -> float:
        self._poll()
        messages = self._mqtt.inbox
        self._mqtt.acknowledge()  # a node asks again
        for name, payload in messages:
            self._answer(*name.split("/")[2:4], payload=payload)
        if (began := time.monotonic()) >= self._look_at:
            self._look(now)
            self._look_at = began + _LOOK_EVERY_S + _REST_PER_LOOK * (time.monotonic() - began)
        return 0

    def _poll(self) -> None:
        """A connection takes a few turns, and is a problem only if they have not made it."""
        deadline = time.monotonic() + _CONNECT_WITHIN_S
        self._mqtt.poll(_LOOK_EVERY_S)
        while self._mqtt.problem and time.monotonic() < deadline:
            self._mqtt.poll(_LOOK_EVERY_S)

    def _answer(self, *name: str, payload: bytes) -> None:
        try:
            pull = msgspec.json.decode(payload[:MAX_PAYLOAD_BYTES], type=Pull)
            site, node = name
        except (ValueError, RecursionError, msgspec.DecodeError):
            return
        if pull.time is not None:
            self._give_time(site, node, pull.time, pull.keyed)
        elif sending := rollouts.being_sent(self._db, site, node, pull.counter):
            self._go_on(sending, pull)

    def _give_time(self, site: str, node: str, nonce: int, keyed: bool) -> None:
        known = node_keys.find(self._db, site, node)
        key = (known["key"] if known else None) if keyed else b""
        if key is not None:
            sealed = Recipient(site, node, key).seal(TIME, nonce, b"%d" % time.time())
            answer = {"id": "clock", "clock": base64.b64encode(sealed).decode()}
            self._mqtt.publish(topic(site, node, "cmd"), json.dumps(answer).encode())

    def _go_on(self, node: Row, pull: Pull) -> None:
        if pull.error:
            rollout.fail(self._db, node, f"refused it: {pull.error}")
        elif rollouts.one(self._db, node["rollout"])["state"] == "running":
            self._offsets[_turn(node)] = pull.offset
            chunk = releases.chunk(self._db, node["release"], pull.offset, CHUNK_BYTES)
            if chunk:
                self._push(node, CHUNK, pull.offset.to_bytes(4) + chunk)

    def _look(self, now: float) -> None:
        self._remove_old_logins()
        turns = set[_Turn]()
        for each in rollouts.unfinished(self._db):
            if self._mqtt.problem and each["state"] == "running":
                raise RetryableError(f"a roll-out is waiting: {self._mqtt.problem}")
            under_way = rollout.advance(self._db, each["token"], now)
            turns.update(map(_turn, under_way))
            self._save_progress(under_way)
            self._repeat_orders(rollouts.one(self._db, each["token"]), under_way)
        for node in rollouts.stray_trials(self._db):
            turns.add(_turn(node))
            if self._is_due(node):
                self._push(node, UNDO)
        self._repeat_at = {key: due for key, due in self._repeat_at.items() if key in turns}
        self._offsets.clear()

    def _save_progress(self, under_way: list[Row]) -> None:
        if moved := [node for node in under_way if _turn(node) in self._offsets]:
            with transaction(self._db):
                for node in moved:
                    rollouts.move(self._db, node, sent_bytes=self._offsets[_turn(node)])

    def _repeat_orders(self, of_rollout: Row, under_way: list[Row]) -> None:
        """A pause stops transfers, but lets a trial come to its end."""
        for node in under_way:
            if not (node["online"] and self._is_due(node)):
                continue
            if node["step"] == "sending" and of_rollout["state"] == "running":
                order = releases.manifest(self._db, node["release"])
                order["trial_s"] = of_rollout["trial_s"]
                self._push(node, INSTALL, json.dumps(order).encode())
            elif node["step"] == "trial" and node["trial_seq"] and not rollout.doubt(node):
                self._push(node, KEEP)

    def _is_due(self, node: Row) -> bool:
        return time.monotonic() >= self._repeat_at.get(_turn(node), 0)

    def _push(self, node: Row, kind: bytes, body: bytes = b"") -> None:
        message = Recipient(node["site"], node["node"], node["key"]).seal(
            kind, node["counter"], body
        )
        if self._mqtt.publish(topic(node["site"], node["node"], "push"), message):
            self._repeat_at[_turn(node)] = time.monotonic() + _REPEAT_S

    def _remove_old_logins(self) -> None:
        if not node_keys.logins_left(self._db):
            return
        with transaction(self._db):
            for luminaire_id, login in node_keys.logins_left(self._db):
                if broker_logins.LOGINS.find(self._db, login):
                    broker_logins.LOGINS.remove(self._db, login)
                    audit.record(self._db, "the gateway", f"broker-login remove {login}")
                node_keys.set_old_login(self._db, luminaire_id, None)
            broker_logins.write_mosquitto_files(self._db, self._data_dir)


def _turn(node: Row) -> _Turn:
    return node["luminaire_id"], node["counter"], node["step"]
