"""Errors that are the user's to fix."""

import os
import socket
import ssl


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


def of_network(error: BaseException | None) -> str | None:
    """Why a server was not reached, in words that follow its name and hold no address."""
    match error:
        case None:
            return None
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
    return of_network(error.__cause__ or error.__context__)
