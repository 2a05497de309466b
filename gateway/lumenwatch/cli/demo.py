"""`lumenwatch demo`: a gateway, its broker and a simulated town, gone again at Ctrl-C."""

import time
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from lumenwatch.cli.output import JsonFlag, console, print_json, progress_bar, progress_console
from lumenwatch.cli.signals import interrupt_once
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.settings import Settings
    from lumenwatch.sim.demo_devices import Device
    from lumenwatch.sim.history import History


def demo(
    http: Annotated[
        str, typer.Option(metavar="H:P", help="The dashboard and API.")
    ] = "127.0.0.1:8000",
    as_json: JsonFlag = False,
) -> None:
    """Show the dashboard with a simulated town and a depot: years of history, and live reports.

    Example: lumenwatch demo --http 127.0.0.1:8080
    """
    interrupt_once()
    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="lumenwatch-demo-") as folder:
        settings = _settings(Path(folder), http)
        _serve(settings, *_write_history(settings), as_json)
        raise typer.Exit(1)  # the web server has ended, and the log says why
    progress_console.print("Stopped. The simulated data has been removed.")


def _settings(folder: Path, http: str) -> "Settings":
    """Refuses a bad address before the history is made, not after."""
    from lumenwatch.addresses import is_loopback
    from lumenwatch.settings import load_settings
    from lumenwatch.sim.demo_devices import SOURCES

    settings = load_settings(None, {}, {"data": folder, "http": http, "mqtt": "127.0.0.1:0"})
    if not is_loopback(settings.http.host):
        raise InputError(f"--http {http}: the demo has no sign-in, so it listens on loopback only")
    settings.http.listen("--http").close()
    return settings.model_copy(update={"source": SOURCES})


def _write_history(settings: "Settings") -> "tuple[dict[str, History], list[Device]]":
    from lumenwatch.jobs import forecasts
    from lumenwatch.jobs.alerts import AlertJob
    from lumenwatch.sim import demo_devices, demo_store, town
    from lumenwatch.store import open_store

    count = sum(zone.count for zone in (*town.ZONES, *town.WITHOUT_NODES, town.UNMONITORED))
    progress_console.print(f"Simulating the past years of {count} luminaires.")
    with progress_bar() as stage:
        histories = demo_store.write(settings.data, int(time.time()), stage("History"))
    with closing(open_store(settings.data)) as db:
        devices = demo_devices.write(db, int(time.time()))
        forecasts.catch_up(db)
        AlertJob(db, settings.alerts).catch_up(time.time())
    return histories, devices


def _serve(
    settings: "Settings", histories: "dict[str, History]", devices: "list[Device]", as_json: bool
) -> None:
    from lumenwatch.broker.connection import Brokers
    from lumenwatch.server.child import start_logging
    from lumenwatch.server.gateway import running
    from lumenwatch.sim import demo_devices, demo_history, live, town

    start_logging()
    with running(settings) as gateway:
        brokers = [str(url) for url in gateway.brokers]
        journals = settings.data / "nodes"
        networks = {
            x: live.Network(x, brokers, demo_history.REPORT_S, journals) for x in town.CUSTOMERS
        }
        poles = town.poles(town.ZONES)
        nodes = [live.LiveNode(x.node, histories[x.node], networks[x.zone.site]) for x in poles]
        if as_json:
            count = len(nodes) + len(devices) + town.UNMONITORED.count
            print_json({"url": gateway.url, "brokers": brokers, "luminaires": count})
        else:
            console.print(f"Open {gateway.url}")
            console.print(f"All of it is simulated. Live reports go through {brokers[0]}.")
            console.print("Ctrl-C stops.")
        live_devices = demo_devices.LiveDevices(devices, Brokers(gateway.brokers))
        live.run(nodes, gateway.web.is_alive, live_devices.step)
