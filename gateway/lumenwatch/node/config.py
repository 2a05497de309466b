"""A node's configuration file, as its user writes it."""

import ipaddress
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from lumenwatch.messages import NAME_PATTERN
from lumenwatch_edge.commands import MAX_REPORT_S

_PLACE = re.compile(r"(?P<host>\[.*\]|[^:]*)(:(?P<port>[0-9]{1,9}))?")
_HOST_NAME = re.compile(r"(?=.{1,253}$)([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?")
_WIFI_KEY = re.compile(r"|.{8,63}|[0-9A-Fa-f]{64}", re.DOTALL)


def _name(text: str) -> str:
    if not NAME_PATTERN.fullmatch(text):
        raise ValueError(f"{text!r:.80} must be 1 to 64 letters, digits, _ and -")
    return text


def _place(text: str) -> str:
    match = _PLACE.fullmatch(text)
    if not match or not _is_host(match["host"]):
        raise ValueError(f"{text!r:.80} is not HOST or HOST:PORT")
    if match["port"] and not 0 < int(match["port"]) < 65_536:
        raise ValueError(f"port {match['port']} is not from 1 to 65535")
    return text


def _is_host(host: str) -> bool:
    if not re.fullmatch(r"[0-9.]*|\[.*\]", host):
        return bool(_HOST_NAME.fullmatch(host))
    try:
        return not ipaddress.ip_address(host.strip("[]")).is_unspecified
    except ValueError:
        return False


def _broker_url(text: str) -> str:
    scheme, separator, place = text.strip().partition("://")
    if "@" in text:
        raise ValueError("give the login as username and password, not in the address")
    if not separator or scheme.lower() not in ("mqtt", "mqtts"):
        raise ValueError(f"{text!r:.80} must start with mqtt:// or mqtts://")
    return f"{scheme.lower()}://{_place(place.rstrip('/'))}"


def _ssid(text: str) -> str:
    if not 0 < len(text.encode()) <= 32:
        raise ValueError("a network's name has 1 to 32 bytes")
    return text


def _wifi_key(text: str) -> str:
    if not _WIFI_KEY.fullmatch(text):
        raise ValueError("a Wi-Fi password has 8 to 63 characters")
    return text


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _tables(value: object) -> object:
    if isinstance(value, dict):
        raise ValueError("write each sensor under [[sensor]], with double brackets")
    return value


_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)

_Name = Annotated[str, AfterValidator(_name)]
_Path = Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=4096)]
_Login = Annotated[str, Field(min_length=1, max_length=256)]
_Broker = Annotated[str, AfterValidator(_broker_url)]
_Place = Annotated[str, AfterValidator(_place)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Wifi(_Table):
    ssid: Annotated[str, AfterValidator(_ssid)]
    password: Annotated[str, AfterValidator(_wifi_key)] = ""


class NodeConfig(_Table):
    format: Literal[1] = 1
    site: _Name
    node: _Name
    profile: _Path
    broker: Annotated[list[_Broker], Field(min_length=1, max_length=8), _ONE_OR_MORE]
    report_s: Annotated[float, Field(ge=1, le=MAX_REPORT_S), BeforeValidator(_no_boolean)] = 300
    username: _Login | None = None
    password: _Login | None = None
    ca: _Path | None = None
    time_server: Annotated[list[_Place] | None, Field(max_length=8), _ONE_OR_MORE] = None
    wifi: Wifi | None = None
    sensor: Annotated[list[dict[str, Any]], Field(min_length=1), BeforeValidator(_tables)]

    @property
    def uses_tls(self) -> bool:
        return any(url.startswith("mqtts:") for url in self.broker)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password is not None and self.username is None:
            raise ValueError("password: needs a username")
        if self.ca is not None and not self.uses_tls:
            raise ValueError("ca: has no effect unless a broker starts with mqtts://")
        return self
