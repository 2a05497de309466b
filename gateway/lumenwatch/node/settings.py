"""From a configuration to `node.json`: whole in itself, and known to suit the board."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lumenwatch.addresses import Address, BrokerUrl, is_loopback
from lumenwatch.errors import InputError
from lumenwatch.files import load_profile
from lumenwatch.node.authorities import read_authorities
from lumenwatch.node.boards import Board
from lumenwatch.node.config import NodeConfig
from lumenwatch.node.sensor_config import check_sensors
from lumenwatch.node.sensor_wiring import unassigned_probes
from lumenwatch.profile import Profile
from lumenwatch_edge.settings import FORMAT
from lumenwatch_edge.timesync import NTP_PORT


def node_settings(config: NodeConfig, path: Path, board: Board, unix_s: int) -> dict[str, Any]:
    """`path` is the configuration's own: the files that it names are found beside it."""
    _refuse_unworkable_tls(config, path, board)
    _refuse_ipv6_alone(config, path, board)
    _refuse_guessed_spelling(config, path)
    sensors = check_sensors(config.sensor, board.value, str(path))
    profile = load_profile(_beside(path, "profile", config.profile))
    _refuse_unknown_current(sensors, profile, path)
    plain = {"site", "node", "broker", "report_s", "username", "password", "key"}
    settings = config.model_dump(include=plain, exclude_none=True) | {
        "format": FORMAT,
        "board": board.value,
        "built_unix_s": unix_s,
        "profile": profile.for_node(),
        "sensor": sensors,
        "simulated": any(entry["driver"] == "simulated" for entry in sensors),
    }
    if config.ca:
        settings["ca"] = read_authorities(_beside(path, "ca", config.ca), board)
    if board.chip:
        settings["time_server"] = _time_servers(config)
    if board.chip and config.wifi:
        settings["wifi"] = config.wifi.model_dump()
    return settings


def _refuse_unknown_current(sensors: list[dict[str, Any]], profile: Profile, path: Path) -> None:
    for entry in sensors:
        has_current = entry.get("full_ma") or profile.led.current_ma
        if entry["driver"] == "current_from_level" and not has_current:
            cause = "give full_ma, since the profile has no led.current_ma"
            raise InputError(f"{path}: current_from_level: {cause}")


def warnings(config: NodeConfig, board: Board) -> Iterator[str]:
    """What will build, but is seldom meant."""
    if config.uses_tls and any(url.startswith("mqtt:") for url in config.broker):
        yield "broker: after failing over to mqtt:// the node sends everything unencrypted"
    if config.username and config.password is None:
        yield "username: there is no password"
    for key, text in config.credentials.items():
        if text != text.strip() or not text.isprintable():
            yield f"{key}: holds an invisible character, such as a no-break space or one at its end"
    if board is Board.PI and any(map(_needs_parity_on_serial0, config.sensor)):
        yield (
            "parity: /dev/serial0 on a Pi 3, 4 or Zero W is the mini UART, which has none;"
            " set dtoverlay=disable-bt in config.txt, or use a USB adapter"
        )
    if unassigned_probes(config.sensor):
        yield "rom: probes that share a wire give no reading until `node check --assign` has run"
    if board.chip:
        yield from _chip_warnings(config, board)


def _needs_parity_on_serial0(entry: dict[str, Any]) -> bool:
    on_serial0 = entry.get("device", "/dev/serial0") == "/dev/serial0"
    return bool(on_serial0 and entry.get("parity", "none") != "none")


def _chip_warnings(config: NodeConfig, board: Board) -> Iterator[str]:
    if config.wifi is None:
        yield "no [wifi] table: the node will measure, but report only if boot.py joins a network"
    if any(map(is_loopback, _broker_hosts(config))):
        yield "broker: a loopback address is the board itself; give the gateway's address"
    if config.uses_tls and config.time_server is None:
        yield "no time_server: the broker's host must serve NTP, or new certificates are refused"
    time_hosts = [Address.parse(server).host for server in config.time_server or []]
    for host in filter(_is_ipv6, dict.fromkeys(_broker_hosts(config) + time_hosts)):
        yield f"{host}: an ESP32 cannot reach an IPv6 address, and will pass over it"
    if config.uses_tls and board is Board.ESP32:
        yield (
            "TLS needs about 35 kB beside the agent, which an ESP32 without PSRAM (a WROOM-32)"
            " probably lacks; one with PSRAM (a WROVER) or an ESP32-S3 has room"
        )


def _is_ipv6(host: str) -> bool:
    return ":" in host


def _refuse_ipv6_alone(config: NodeConfig, path: Path, board: Board) -> None:
    if board.chip and all(map(_is_ipv6, _broker_hosts(config))):
        raise InputError(f"{path}: broker: an ESP32 has no IPv6; give an IPv4 address or a name")


def _refuse_unworkable_tls(config: NodeConfig, path: Path, board: Board) -> None:
    if config.uses_tls and config.ca is None and board is not Board.PI:
        raise InputError(f"{path}: ca is missing: MicroPython trusts no authority of its own")
    if config.uses_tls and config.time_server == [] and board.chip:
        raise InputError(f"{path}: time_server is empty, but certificates need the date")


def _refuse_guessed_spelling(config: NodeConfig, path: Path) -> None:
    """An old code page can only be guessed, and a wrong guess would show on the pole."""
    raw = path.read_bytes()
    marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not marked and raw.decode(errors="replace").encode() != raw:
        for key, text in config.credentials.items():
            if not text.isascii():
                raise InputError(f"{path}: {key}: its letters are in doubt; save the file as UTF-8")


def _broker_hosts(config: NodeConfig) -> list[str]:
    return list(dict.fromkeys(BrokerUrl.parse(url).address.host for url in config.broker))


def _time_servers(config: NodeConfig) -> list[str]:
    """By default a node talks to no machine that its configuration does not name."""
    if config.time_server is not None:
        return config.time_server
    return [str(Address(host, NTP_PORT)) for host in _broker_hosts(config)]


def _beside(path: Path, key: str, name: str) -> Path:
    found = path.parent / name
    if not found.is_file():
        raise InputError(f"{path}: {key}: there is no file {found}")
    return found
