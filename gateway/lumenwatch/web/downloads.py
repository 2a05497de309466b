"""CSV files, streamed so that a whole city is not held in memory."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice

from fastapi import Response
from fastapi.responses import StreamingResponse

from lumenwatch.store import Db, connect, snapshot
from lumenwatch.web.dependencies import Gateway

_LINES_AT_ONCE = 500


def csv_file(gateway: Gateway, name: str, lines: Callable[[Db], Iterator[str]]) -> Response:
    def chunks() -> Iterator[str]:
        # A connection of its own, since the request's may close first.
        with closing(connect(gateway.settings.data)) as db, snapshot(db):
            unsent = lines(db)
            while chunk := "".join(islice(unsent, _LINES_AT_ONCE)):
                yield chunk

    saved_as = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks(), headers=saved_as, media_type="text/csv")
