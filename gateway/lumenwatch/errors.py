"""Errors that are the user's to fix."""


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
