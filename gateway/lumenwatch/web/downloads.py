"""CSV files. Each is written out before it is sent: a whole city is not held in memory, and a
download that stalls does not hold a snapshot, which would keep the write-ahead log growing."""

from collections.abc import Callable, Iterator
from contextlib import closing
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Response
from fastapi.responses import StreamingResponse

from lumenwatch.store import Db, snapshot
from lumenwatch.web.dependencies import Gateway

_IN_MEMORY_BYTES = 1 << 20
_CHUNK_BYTES = 65_536


def csv_file(gateway: Gateway, name: str, lines: Callable[[Db], Iterator[str]]) -> Response:
    data = gateway.settings.data
    file = SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(data))  # noqa: SIM115 - closed once sent
    with closing(gateway.connect()) as db, snapshot(db):
        for line in lines(db):
            file.write(line.encode())
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.csv"',
        "Content-Length": str(file.tell()),
    }
    return StreamingResponse(_chunks(file), headers=headers, media_type="text/csv")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
