"""Lists are shown a few rows at a time."""

from typing import Annotated

from fastapi import Depends, Query

from lumenwatch.web.api.schemas import Paging

ROWS = 25

Offset = Annotated[int, Query(ge=0, le=10**9)]


def _leaf(offset: Offset = 0) -> Paging:
    return Paging(offset, ROWS)


Leaf = Annotated[Paging, Depends(_leaf)]
