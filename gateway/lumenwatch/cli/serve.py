"""`lumenwatch serve`: the gateway."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from lumenwatch.cli.output import JsonFlag, console, print_json
from lumenwatch.cli.signals import interrupt_once

ConfigOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="LUMENWATCH_CONFIG", help="Settings, in TOML."),
]


def serve(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the database is kept.")
    ] = None,
    http: Annotated[
        str | None, typer.Option(metavar="H:P", help="The dashboard and API (127.0.0.1:8000).")
    ] = None,
    broker: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="mqtt://host:port or mqtts://…; repeat it to fail over."),
    ] = None,
    mqtt: Annotated[
        str | None,
        typer.Option(metavar="H:P", help="Without --broker: the embedded one (127.0.0.1:1883)."),
    ] = None,
    sites: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these sites; otherwise all.")
    ] = None,
    config: ConfigOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the gateway. Each setting can also be a LUMENWATCH_* variable, or in --config.

    Example: lumenwatch serve --data /var/lib/lumenwatch --broker mqtt://127.0.0.1:1883
    """
    from lumenwatch.server.child import start_logging
    from lumenwatch.server.gateway import running
    from lumenwatch.settings import load_settings

    start_logging()
    urls = ",".join(broker) if broker else None
    flags = {"data": data, "http": http, "broker": urls, "mqtt": mqtt, "sites": sites}
    settings = load_settings(config, os.environ, flags)
    interrupt_once()
    with suppress(KeyboardInterrupt), running(settings) as gateway:
        brokers = [str(url) for url in gateway.brokers]
        if as_json:
            print_json({"url": gateway.url, "brokers": brokers})
        else:
            kind = "Broker   " if settings.broker else "Embedded broker"
            console.print(f"Dashboard {gateway.url}\n{kind} {', '.join(brokers)}\nCtrl-C stops.")
        while gateway.web.is_alive():  # a join that a signal interrupts spoils the next one
            time.sleep(1)
        raise typer.Exit(1)
