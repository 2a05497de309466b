"""A request that repeats an Idempotency-Key gets the first answer, and changes nothing."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from fastapi import HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lumenwatch.store import DatabaseError, answers, connect

_LONGEST_S = 30  # that the first request may take
_LOOK_EVERY_S = 0.05


async def answering(app: ASGIApp, request: Request, body: bytes, data: Path) -> ASGIApp:
    """What is to answer this request."""
    sent = request.headers["Idempotency-Key"].strip('"')
    key = sha256(repr((request.state.sites, sent)).encode()).hexdigest()  # no answer crosses sites
    parts = request.method, request.scope["path"], request.scope["query_string"], body
    fingerprint = sha256(repr(parts).encode()).digest()
    while first := await _in_store(data, answers.claim, key, fingerprint, time.time()):
        if first["request"] != fingerprint:
            raise HTTPException(422, "this Idempotency-Key has been used for another request")
        if first["status"]:
            request.state.is_repeat = True
            return Response(first["body"], first["status"], media_type="application/json")
        if not 0 <= time.time() - first["time"] < _LONGEST_S:
            raise HTTPException(409, "the first such request was cut short; check what it did")
        await asyncio.sleep(_LOOK_EVERY_S)
    return _keeping_the_answer(app, key, data)


def _keeping_the_answer(app: ASGIApp, key: str, data: Path) -> ASGIApp:
    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        messages: list[Message] = []

        async def keep(message: Message) -> None:
            messages.append(message)

        try:
            await app(scope, receive, keep)
        finally:
            status = messages[0]["status"] if messages else 500
            body = b"".join(each.get("body", b"") for each in messages)
            with suppress(DatabaseError):  # the change has been made, and a repeat is told to check
                await _in_store(data, answers.settle, key, status, body)
        for message in messages:
            await send(message)

    return answer


async def _in_store(data: Path, work: Callable[..., Any], *values: object) -> Any:
    def run() -> Any:
        with closing(connect(data)) as db:
            return work(db, *values)

    return await run_in_threadpool(run)
