"""Configurations are only read here: no node is started with these addresses."""

import ssl

import pytest
import trustme

from lumenwatch.errors import InputError
from lumenwatch.files import load_toml
from lumenwatch.node.boards import Board
from lumenwatch.node.config import NodeConfig
from lumenwatch.node.settings import node_settings, warnings
from tests.support.nodes import write_config
from tests.support.profiles import street_profile

TLS = {"broker": "mqtts://gateway.test", "ca": "ca.pem", "time_server": "gateway.test"}


@pytest.fixture
def settings(tmp_path):
    def read(board="esp32", **keys):
        path = write_config(tmp_path, **keys)
        return node_settings(load_toml(path, NodeConfig), path, Board(board), 1_800_000_000)

    return read


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"node": "pole 17"}, "node: .*letters, digits"),
        ({"site": "a/#"}, "site: .*letters, digits"),
        ({"site": None}, "site is missing"),
        ({"report_s": 0.5}, "report_s = 0.5: should be greater than or equal to 1"),
        ({"report_s": True}, "report_s: should be a number"),
        ({"report_s": float("nan")}, "report_s = nan"),
        ({"reports_s": 5}, r"unknown key reports_s \(did you mean report_s"),
        ({"format": 2}, "format 2 is newer"),
        ({"broker": "gateway.test:1883"}, "broker.*mqtt://HOST:PORT"),
        ({"broker": "mqtt://gateway.test:70000"}, "broker.*mqtt://HOST:PORT"),
        ({"broker": "mqtt://192.0.2.300"}, "broker.*192.0.2.300"),
        ({"broker": "mqtt://0.0.0.0"}, "broker.*not the name or address"),
        ({"broker": "mqtt://gateway..test"}, "broker.*not the name or address"),
        ({"broker": "mqtt://me:secret@gateway.test"}, "broker.*not in the address$"),
        ({"broker": []}, "broker: .*at least 1"),
        ({"password": "secret"}, "password: needs a username"),
        ({"time_server": "ntp://clock.test"}, "time_server.*not HOST:PORT"),
        ({"wifi": {"ssid": "я" * 17}}, "wifi.ssid: .*32 bytes"),
        ({"wifi": {"ssid": "a", "password": "secret"}}, "wifi.password: .*8 to 63"),
        ({"sensor": None}, "sensor is missing"),
        ({"sensor": {"driver": "simulated"}}, "sensor: .*double brackets"),
        ({"sensor": [{"driver": "ds18b21"}]}, "ds18b21"),
        ({"ca": "ca.pem"}, "ca: has no effect"),
        ({"broker": "mqtt://[2001:db8::1]"}, "broker: an ESP32 has no IPv6"),
        (TLS, "ca: there is no file"),
        (TLS | {"ca": None}, "ca is missing"),
        (TLS | {"time_server": []}, "certificates need the date"),
    ],
)
def test_a_bad_configuration_is_refused_with_its_key_and_the_cause(keys, cause, settings):
    with pytest.raises(InputError, match=f"pole.toml: .*{cause}") as refusal:
        settings(**keys)
    assert "secret" not in str(refusal.value)


def test_a_bad_profile_is_refused_under_its_own_name(settings):
    with pytest.raises(InputError, match=r"street.toml: limits.flux_min_pct = 60"):
        settings(profile=street_profile(flux_min_pct=60))


def test_addresses_are_completed_and_time_comes_from_the_brokers_by_default(settings):
    brokers = ["MQTT://gateway.test/", "mqtt://gateway.test:1884", "mqtt://[2001:db8::1]"]
    found = settings(broker=brokers, time_server=None)
    assert found["broker"] == ["mqtt://gateway.test:1883", brokers[1], brokers[2] + ":1883"]
    assert found["time_server"] == ["gateway.test:123", "[2001:db8::1]:123"]


def test_a_networks_name_is_never_taken_from_a_guessed_code_page(tmp_path):
    path = write_config(tmp_path, wifi={"ssid": "Уличный свет"})
    text, config = path.read_text("utf-8"), load_toml(path, NodeConfig)
    path.write_text(text, "utf-16")
    assert node_settings(config, path, Board.ESP32, 0)["wifi"]["ssid"] == "Уличный свет"
    path.write_text(text, "cp1251")
    with pytest.raises(InputError, match=r"wifi\.ssid: .*save the file as UTF-8"):
        node_settings(load_toml(path, NodeConfig), path, Board.ESP32, 0)


def test_a_computer_gets_no_wifi_password_and_a_pi_may_trust_its_system(settings):
    assert not {"wifi", "time_server", "ca"} & set(settings("pi", **TLS | {"ca": None}))


@pytest.mark.parametrize("form", ["pem", "der", "windows", "with its key"])
def test_only_the_certificate_of_an_authority_reaches_the_node(form, settings, tmp_path):
    authority = trustme.CA()
    pem = authority.cert_pem.bytes().decode()
    content = {
        "pem": pem.encode(),
        "der": ssl.PEM_cert_to_DER_cert(pem),
        "windows": pem.replace("\n", "\r\n").encode("utf-16"),
        "with its key": authority.private_key_pem.bytes() + pem.encode(),
    }
    (tmp_path / "ca.pem").write_bytes(content[form])
    assert settings(**TLS)["ca"] == pem


def test_a_file_that_is_no_authority_or_all_of_them_is_refused(settings, tmp_path):
    pem = trustme.CA().cert_pem.bytes()
    for content in (b"", b"hello", pem[:100] + pem[165:], pem * 5):
        (tmp_path / "ca.pem").write_bytes(content)
        with pytest.raises(InputError, match=r"ca.pem: (not a|holds 5) certificate"):
            settings(**TLS)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (TLS, []),
        (TLS | {"time_server": "[2001:db8::1]:123"}, ["IPv6"]),
        ({"wifi": None}, ["no [wifi]", "loopback"]),
        (TLS | {"time_server": None}, ["must serve NTP"]),
        (TLS | {"broker": ["mqtts://a.test", "mqtt://b.test"]}, ["unencrypted"]),
        (TLS | {"username": "me"}, ["no password"]),
        (TLS | {"username": "me ", "password": "a\xa0b"}, ["username: holds", "password: holds"]),
    ],
)
def test_what_is_seldom_meant_gets_a_warning(keys, expected, tmp_path):
    found = warnings(load_toml(write_config(tmp_path, **keys), NodeConfig), Board.ESP32S3)
    assert all(part in warning for part, warning in zip(expected, found, strict=True))


def test_a_board_that_lacks_room_for_tls_or_parity_gets_a_warning(tmp_path):
    meter = [{"driver": "sdm120", "parity": "even"}]
    config = load_toml(write_config(tmp_path, sensor=meter, **TLS), NodeConfig)
    ((room,), (parity,)) = warnings(config, Board.ESP32), warnings(config, Board.PI)
    assert "PSRAM" in room and "disable-bt" in parity
