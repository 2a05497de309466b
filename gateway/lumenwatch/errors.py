"""Errors that are the user's to fix."""


class InputError(ValueError):
    """Bad input. The message is one line: the file, the place in it, and the cause."""


class NotFoundError(InputError):
    """The input names something that does not exist."""


class RetryableError(Exception):
    """Something outside has failed. The message is shown to operators; the job runs again."""
