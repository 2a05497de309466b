"""Starting and stopping."""

import os
import signal
import socket
from pathlib import Path

import pytest

from tests.support.gateways import Gateway, message, publish
from tests.support.reports import Lamp
from tests.support.servers import Mosquitto, Server, free_port, lumenwatch, wait_for


def children(gateway):
    tasks = Path(f"/proc/{gateway.process.pid}/task")
    if not tasks.exists():
        pytest.skip("needs /proc")
    pids = [int(pid) for file in tasks.glob("*/children") for pid in file.read_text().split()]
    return [pid for pid in pids if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_its_processes_are_restarted_and_end_with_it(tmp_path):
    with Gateway(tmp_path) as gateway:
        first = children(gateway)
        assert len(first) == 2
        for pid in first:
            os.kill(pid, signal.SIGKILL)
        wait_for(lambda: gateway.http.get("/healthz").status_code == 503, "503")
        wait_for(lambda: gateway.http.get("/healthz").is_success, "200")
        publish(gateway.broker_url, [message("report", Lamp().report())])
        wait_for(lambda: gateway.get("fleet")["reports_stored"], "the report")
        second = children(gateway)
        gateway.kill()
        wait_for(lambda: all(map(has_ended, second)), "its processes to end")


def test_a_second_gateway_on_the_folder_is_refused_and_sigterm_is_clean(tmp_path):
    with Gateway(tmp_path) as gateway:
        second = lumenwatch("serve", "--data", gateway.data, "--http", "127.0.0.1:0")
    assert (second.returncode, gateway.process.returncode) == (2, 0)
    assert "already running" in second.stderr
    assert "Traceback" not in gateway.log.read_text()


def test_a_port_that_is_taken_is_named_with_its_option(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = lumenwatch("serve", "--data", tmp_path, "--http", "127.0.0.1:0", "--mqtt", address)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, address in line, "--mqtt" in line) == (2, True, True)


def test_a_refused_login_is_the_cause_and_the_password_is_shown_nowhere(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker:
        gateway = Gateway(tmp_path, broker.url.replace("//", "//gateway:hunter2@"))
        with Server(gateway.command, gateway.port, gateway.log):
            wait_for(lambda: "Not authorized" in gateway.http.get("/healthz").text, "the cause")
            assert "hunter2" not in gateway.http.get("/healthz").text + gateway.log.read_text()


def test_settings_come_from_a_file_and_the_environment(tmp_path, mosquitto):
    config, port = tmp_path / "gateway.toml", free_port()
    config.write_text(f'data = "kept"\nhttp = "127.0.0.1:{port}"\n', "utf-8-sig")
    environment = {"LUMENWATCH_CONFIG": str(config), "LUMENWATCH_BROKER": mosquitto.url}
    command = Gateway(tmp_path).command[:4]
    with Server(command, port, tmp_path / "log", env=os.environ | environment) as gateway:
        wait_for(lambda: f"subscribed at {mosquitto.url}" in gateway.log.read_text(), "ingest")
    assert (tmp_path / "kept" / "lumenwatch.db").exists()
