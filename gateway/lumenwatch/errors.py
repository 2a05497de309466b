"""Errors that are the user's to fix."""

import os
import socket
import ssl
from collections.abc import Callable
from http.client import responses


class InputError(ValueError):
    """Bad input. The message is one line: the file, the place in it, and the cause."""


class NotFoundError(InputError):
    """The input names something that does not exist."""


class ForbiddenError(InputError):
    """The change would reach a site that is not the user's."""


class UnlikelyError(InputError):
    """The input is probably a mistake, and is taken if the user confirms it."""


class RetryableError(Exception):
    """Something outside has failed. The message is shown to operators; the job runs again."""


def of_status(status: int) -> str:
    return f"answers {status} {responses.get(status, '')}".strip()


def of_network(error: BaseException) -> str | None:
    """Why a server was not reached, in words that follow its name and hold no address."""
    match error:
        case ssl.SSLCertVerificationError():
            return "has a certificate that is not trusted"
        case ssl.SSLError():
            return "fails in TLS"
        case socket.gaierror():
            return "cannot be reached: its host name is not known"
        case TimeoutError():
            return "does not answer"
        case OSError(errno=int(number)):
            return f"cannot be reached: {os.strerror(number)}"
    return None


def first_cause(
    error: BaseException | None, in_words: Callable[[BaseException], str | None]
) -> str | None:
    """Libraries wrap errors in their own, so this looks behind each that there are no words for."""
    if error is None:
        return None
    return in_words(error) or first_cause(error.__cause__ or error.__context__, in_words)
