"""The date, for routes that plan from it."""

from datetime import UTC, date, datetime
from typing import Annotated

from fastapi import Depends


def today() -> date:
    return datetime.now(UTC).date()


Today = Annotated[date, Depends(today)]
