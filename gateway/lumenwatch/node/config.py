"""A node's configuration file, as its user writes it."""

import ipaddress
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from lumenwatch.addresses import Address, BrokerUrl
from lumenwatch.settings import Site
from lumenwatch_edge.commands.obey import MAX_REPORT_S
from lumenwatch_edge.timesync import NTP_PORT

_NAME = re.compile(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?")
_WIFI_KEY = re.compile(r"|.{8,63}|[0-9A-Fa-f]{64}", re.DOTALL)


def _broker_url(text: str) -> str:
    url = BrokerUrl.parse(text)
    if url.username is not None:
        raise ValueError("give the login as username and password, not in the address")
    _check_host(url.address.host)
    return repr(url)


def _time_server(text: str) -> str:
    address = Address.parse(text if re.search(r":[0-9]+$", text) else f"{text}:{NTP_PORT}")
    _check_host(address.host)
    return str(address)


def _check_host(host: str) -> None:
    """A typing mistake costs a visit to the pole."""
    numeric = re.fullmatch(r"[0-9.]+|.*:.*", host)
    usable = not ipaddress.ip_address(host).is_unspecified if numeric else _NAME.fullmatch(host)
    if not usable:
        raise ValueError(f"{host!r:.80} is not the name or address of a machine")


def _ssid(text: str) -> str:
    if not 0 < len(text.encode()) <= 32:
        raise ValueError("a network's name has 1 to 32 bytes")
    return text


def _wifi_key(text: str) -> str:
    if not _WIFI_KEY.fullmatch(text):
        raise ValueError("a Wi-Fi password has 8 to 63 characters")
    return text


def _node_key(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{64}", text):
        raise ValueError("should be the 64 hexadecimal digits that `lumenwatch node add` wrote")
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

_Path = Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=4096)]
Login = Annotated[str, Field(min_length=1, max_length=256)]
_Broker = Annotated[str, AfterValidator(_broker_url)]
_TimeServer = Annotated[str, AfterValidator(_time_server)]
Brokers = Annotated[list[_Broker], Field(min_length=1, max_length=8), _ONE_OR_MORE]
TimeServers = Annotated[list[_TimeServer] | None, Field(max_length=8), _ONE_OR_MORE]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Wifi(Table):
    ssid: Annotated[str, AfterValidator(_ssid)]
    password: Annotated[str, AfterValidator(_wifi_key)] = ""


class NodeConfig(Table):
    format: Literal[1] = 1
    site: Site
    node: Site
    profile: _Path
    broker: Brokers
    report_s: Annotated[float, Field(ge=1, le=MAX_REPORT_S), BeforeValidator(_no_boolean)] = 300
    username: Login | None = None
    password: Login | None = None
    key: Annotated[str, AfterValidator(_node_key)] | None = None
    ca: _Path | None = None
    time_server: TimeServers = None
    wifi: Wifi | None = None
    sensor: Annotated[list[dict[str, Any]], Field(min_length=1), BeforeValidator(_tables)]

    @property
    def uses_tls(self) -> bool:
        return any(url.startswith("mqtts:") for url in self.broker)

    @property
    def credentials(self) -> dict[str, str]:
        """By key: the texts that must reach the node letter for letter."""
        texts = {"username": self.username, "password": self.password}
        if self.wifi:
            texts |= {"wifi.ssid": self.wifi.ssid, "wifi.password": self.wifi.password}
        return {key: text for key, text in texts.items() if text}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password is not None and self.username is None:
            raise ValueError("password: needs a username")
        if self.ca is not None and not self.uses_tls:
            raise ValueError("ca: has no effect unless a broker starts with mqtts://")
        return self
