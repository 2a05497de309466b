"""Certificates named in the settings, checked before anything starts."""

import ssl
from pathlib import Path

from lumenwatch.errors import InputError


def server_context(setting: str, cert: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """The key may be in the certificate's file."""
    if cert is None:
        if key:
            raise InputError(f"{setting}_key: has no effect without {setting}_cert")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")  # rather than prompt for one
    except OSError as error:
        cause = _cause(error, "not a PEM certificate with its own unencrypted key")
        raise InputError(f"{setting}_cert: {cert}{f', {key}' if key else ''}: {cause}") from None
    return context


def check_authorities(path: Path) -> None:
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        raise InputError(f"broker_ca: {path}: {_cause(error, 'no PEM certificate')}") from None


def _cause(error: OSError, if_unreadable: str) -> str:
    return if_unreadable if isinstance(error, ssl.SSLError) else str(error.strerror)
