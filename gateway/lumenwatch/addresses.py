"""Where to listen, and where a broker or a DALI interface is, as users write it."""

import ipaddress
import re
import socket
from typing import NamedTuple, Self
from urllib.parse import unquote, urlsplit

from lumenwatch.errors import InputError

_BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DALI_INTERFACES = ("tridonic", "hasseb", "luba232", "scirs232", "atxled", "daliserver")
_HOST = re.compile(r"[\w.-]{1,253}|[\da-fA-F:.]+")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        host, colon, port = text.strip().rpartition(":")
        host = host.removeprefix("[").removesuffix("]") or "127.0.0.1"
        if not (colon and _HOST.fullmatch(host) and port.isdecimal() and int(port) < 65_536):
            raise InputError(f"{text!r:.60} is not HOST:PORT, such as 127.0.0.1:8000")
        return cls(host, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def from_this_machine(self) -> Self:
        """Where to connect to something that listens here."""
        return self._replace(host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host))

    def listen(self, option: str) -> socket.socket:
        """Port 0 takes any that is free. `option` is the one that would change the address."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server(self, family=family, backlog=1024)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise InputError(f"cannot listen on {self}: {cause}; choose with {option}") from None


class BrokerUrl(NamedTuple):
    address: Address
    secure: bool = False
    username: str | None = None
    password: str | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """The error does not repeat the text, which may hold a password."""
        try:
            url = urlsplit(text.strip())
            address = Address(url.hostname or "", url.port or _BROKER_PORTS[url.scheme])
            if url.scheme in _BROKER_PORTS and _HOST.fullmatch(address.host) and len(url.path) < 2:
                username, password = (x and unquote(x) for x in (url.username, url.password))
                return cls(address, url.scheme == "mqtts", username, password)
        except (ValueError, KeyError):
            pass
        raise InputError("write a broker as mqtt://HOST:PORT or mqtts://HOST:PORT")

    def __repr__(self) -> str:
        return f"{'mqtts' if self.secure else 'mqtt'}://{self.address}"


class DaliInterface(NamedTuple):
    kind: str
    place: str  # a device's path, or daliserver's HOST:PORT

    @classmethod
    def parse(cls, text: str) -> Self:
        kind, _, place = text.strip().partition(":")
        if kind not in _DALI_INTERFACES or not (place := place.removeprefix("//")):
            kinds = ", ".join(_DALI_INTERFACES)
            raise InputError(f"write it as tridonic:/dev/hidraw0, beginning with one of {kinds}")
        return cls(kind, str(Address.parse(place)) if kind == "daliserver" else place)

    def __str__(self) -> str:
        return f"{self.kind}:{self.place}"
