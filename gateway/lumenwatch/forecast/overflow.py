"""A faulty node can send readings and counters that no curve of finite numbers explains."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def none_on_overflow(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result | None]:
    """Such readings then count as saying nothing, and no NaN reaches a forecast."""

    @wraps(function)
    def guarded(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result | None:
        try:
            with np.errstate(all="raise", under="ignore"):
                return function(*arguments, **named)
        except (FloatingPointError, np.linalg.LinAlgError):
            return None

    return guarded
