"""What can be checked without a running systemd or container engine."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from lumenwatch.settings import load_settings
from lumenwatch.store import open_store
from tests.support.servers import ROOT, program

DEPLOY = ROOT / "deploy"
DOCKER = DEPLOY / "docker"
UNITS = DEPLOY / "systemd"
COMMAND = str(Path(sys.executable).with_name("lumenwatch"))
COMPOSE = yaml.safe_load((DOCKER / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
VARIABLE = re.compile(r"\$\{(\w+):([?-][^}]*)\}")


def test_the_example_settings_load_with_and_without_their_options(tmp_path):
    plain = load_settings(DEPLOY / "gateway.toml", {}, {})
    assert (str(plain.data), plain.keep_reports_days) == ("/var/lib/lumenwatch", 90)
    assert not plain.broker_urls()[0].password

    text = re.sub(r"(?m)^http = .*", "", (DEPLOY / "gateway.toml").read_text())
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^#(?! )", "", text))
    full = load_settings(tmp_path / "all.toml", {}, {})
    assert (full.http_key, len(full.notify)) == (tmp_path / "https.key", 1)
    assert full.influxdb.org == "lighting"


def analyze(*arguments):
    command = [program("systemd-analyze", "systemd"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    units = shutil.copytree(UNITS, tmp_path / "units")
    (units / "mosquitto.service").write_text("[Service]\nExecStart=true\n")
    for path in [*units.glob("*.service"), *units.glob("*.d/*")]:
        text = path.read_text().replace("/opt/lumenwatch/bin/lumenwatch", COMMAND)
        path.write_text(text.replace("/usr/sbin/mosquitto", program("mosquitto")))
    result = analyze("verify", *units.glob("*.service"), *units.glob("*.timer"))
    assert result.returncode == 0, result.stderr
    assert str(units) not in result.stderr


@pytest.mark.parametrize("unit", sorted(path.name for path in UNITS.glob("*.service")))
def test_systemd_rates_each_service_as_confined(unit):
    result = analyze("security", "--offline=true", "--threshold=25", UNITS / unit)
    assert result.returncode == 0, result.stdout


def test_the_timers_commands_keep_one_backup_a_weekday(tmp_path):
    open_store(tmp_path / "data").close()
    (backups := tmp_path / "backups").mkdir()
    subprocess.run(["touch", "-d", "yesterday", backups / ".lumenwatch-x.partial"], check=True)
    unit = (UNITS / "lumenwatch-backup.service").read_text()
    for old, new in {
        "/opt/lumenwatch/bin/lumenwatch": COMMAND,
        "/var/backups/lumenwatch": str(backups),
        "/var/lib/lumenwatch": str(tmp_path / "data"),
        "%%": "%",
        "$$": "$",
    }.items():
        unit = unit.replace(old, new)
    for line in 2 * re.findall(r"(?m)^ExecStart\w*=(.*)", unit):
        subprocess.run(shlex.split(line), check=True, capture_output=True)
    assert re.fullmatch(
        r"([A-Z][a-z]+day\.backup){1,2}", "".join(p.name for p in backups.iterdir())
    )


def test_compose_names_only_what_exists():
    assert list(SERVICES) == ["mosquitto", "gateway", "influxdb", "grafana"]
    for service in SERVICES.values():
        assert set(service["networks"]) <= COMPOSE["networks"].keys()
        for source in (each.partition(":")[0] for each in service["volumes"]):
            assert source in COMPOSE["volumes"] or source[0] == "$" or (DOCKER / source).exists()
    build = SERVICES["gateway"]["build"]
    assert (DOCKER / build["context"] / build["dockerfile"]).samefile(DOCKER / "Dockerfile")

    start = (DOCKER / "start-mosquitto.sh").read_text()
    subprocess.run(["sh", "-n"], input=start, text=True, check=True)
    assert all((DEPLOY / "mosquitto" / n).exists() for n in re.findall(r"/deploy/(\S+)", start))
    listener = re.search(r"sed 's/(.*?)/", start)[1]
    assert re.search(listener, (DEPLOY / "mosquitto" / "mosquitto.conf").read_text(), re.M)


def test_the_image_is_given_the_files_that_it_copies():
    lines = re.findall(r"(?m)^COPY (?!--from)(.*) \S+$", (DOCKER / "Dockerfile").read_text())
    copied = {name for line in lines for name in line.split()}
    allowed = re.findall(r"(?m)^!(.*)", (DOCKER / "Dockerfile.dockerignore").read_text())
    assert copied == set(allowed)
    assert all((ROOT / name).exists() for name in copied)


def test_no_secret_has_a_default():
    example = dict(re.findall(r"(?m)^(\w+)=(.*)", (DOCKER / "example.env").read_text()))
    used = VARIABLE.findall((DOCKER / "compose.yaml").read_text())
    assert example == {name: "" for name, _ in used}
    assert {name for name, rule in used if rule[0] != "?"} == {"BROKER_PASSWORD"}
    for service in SERVICES.values():
        for name, value in service.get("environment", {}).items():
            if name.endswith(("PASSWORD", "TOKEN")):
                assert re.fullmatch(r"\$\{\w+:(\?[^}]+|-)\}", value)


def test_only_the_tls_listener_is_published_beyond_loopback():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert [port for port in ports if not port.startswith("127.0.0.1:")] == ["8883:8883"]


def test_the_gateway_and_grafana_get_the_variables_that_they_read(caplog):
    given = dict(re.findall(r"(LUMENWATCH_\w+)=(\S+)", (DOCKER / "Dockerfile").read_text()))
    given |= {k: VARIABLE.sub(r"\1", v) for k, v in SERVICES["gateway"]["environment"].items()}
    settings = load_settings(None, given, {})
    assert not caplog.records  # an unknown variable is only warned of
    assert settings.broker_urls()[0].address.host in SERVICES
    assert f"gateway:{settings.data}" in SERVICES["gateway"]["volumes"]
    assert settings.influxdb.org == SERVICES["influxdb"]["environment"]["DOCKER_INFLUXDB_INIT_ORG"]

    grafana = SERVICES["grafana"]["environment"]
    assert (grafana["INFLUXDB_URL"], grafana["INFLUXDB_BUCKET"]) == (
        settings.influxdb.url,
        settings.influxdb.bucket,
    )
    provisioning = "".join(path.read_text() for path in DEPLOY.glob("grafana/provisioning/*/*"))
    assert set(re.findall(r"\$(\w+)", provisioning)) == {k for k in grafana if k[:3] != "GF_"}
