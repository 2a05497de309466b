"""A real gateway under load, and what can be read off it from outside."""

import contextlib
import json
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import quantiles

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from lumenwatch.store import connect
from lumenwatch.store.database import DATABASE_NAME
from lumenwatch.store.queues import SPARE_TIME
from tests.support.gateways import Gateway
from tests.support.load.wire import Publisher
from tests.support.servers import ROOT, Mosquitto, wait_for


class StockMosquitto(Mosquitto):
    # It drops what passes a subscriber's window by 1,000, so the publisher stays within that.
    lead, gateway_lead = 500, 3000


class TunedMosquitto(Mosquitto):
    lead = gateway_lead = 20_000

    def __init__(self, folder):
        """With the limits of the configuration in deploy/."""
        lines = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text().splitlines()
        limits = [line for line in lines if line.startswith(("max_", "set_"))]
        super().__init__(folder, "\n".join(["allow_anonymous true", *limits]))


class LoadedGateway(Gateway):
    def __init__(self, folder, broker, *options, **popen_options):
        super().__init__(folder, broker.url, *options, **popen_options)
        self.broker, self.db = broker, connect(self.data)

    def __exit__(self, *exception):
        self.db.close()
        super().__exit__(*exception)

    def value(self, query, *values):
        return self.db.execute(query, values).fetchone()[0]

    def stored(self):
        return self.value("SELECT coalesce(max(id), 0) FROM report")

    def finished_days(self):
        return self.value("SELECT count(*) FROM day")

    def forecasts_made(self):
        """Each takes the next id there."""
        return self.value("SELECT max(id) FROM luminaire_change")

    def has_caught_up(self):
        """But for the judging that waits for spare time, and changes no verdict."""
        due = "SELECT 1 FROM verdict_due WHERE routine < ?"
        return not self.value(f"SELECT EXISTS (SELECT 1 FROM gap) OR EXISTS ({due})", SPARE_TIME)

    def check_all_judged(self):
        """None was missed or refused. Returns the seconds until each finished day is judged."""
        began = time.monotonic()
        wait_for(self.has_caught_up, "the verdicts", 3600)
        assert not self.value("SELECT count(*) FROM set_aside")
        query = "SELECT count(*) FROM latest JOIN judging USING (luminaire_id)"
        assert not self.value(f"{query} WHERE judged_until / 86400 != time / 86400")
        return time.monotonic() - began

    def take(self, messages, lead=None):
        """As fast as it can. Returns the reports per second."""
        with Publisher(self.broker.port) as publisher:
            return publisher.keep_ahead(messages, self.stored, lead or self.broker.gateway_lead)

    def wait_for_states(self):
        """After a start it publishes each luminaire's state."""
        time.sleep(2)
        wait_for(lambda: not self.value("SELECT count(*) FROM state_due"), "the states", 600)

    def process_ids(self):
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [self.process.pid, *(int(n) for each in threads for n in each.read_text().split())]

    @contextlib.contextmanager
    def stopped(self):
        """So that its worker takes no time from another measurement. For some seconds only."""
        for pid in (pids := self.process_ids()):
            os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)

    def peak_mib(self):
        """The sum of each process's own peak of resident memory."""
        statuses = (Path(f"/proc/{pid}/status").read_text() for pid in self.process_ids())
        return sum(int(each.split("VmHWM:")[1].split()[0]) for each in statuses) / 1024

    def watch_wal(self, stop):
        """The largest size of the write-ahead log, in MiB."""
        largest = 0
        while not stop.wait(0.1):
            largest = max(largest, (self.data / f"{DATABASE_NAME}-wal").stat().st_size)
        return largest / 2**20


def plain_rate(broker, messages):
    """Messages per second of a paho subscriber that only parses the JSON."""
    context = get_context("spawn")
    count, subscribed = context.RawValue("q"), context.Event()
    process = context.Process(target=_parse_only, args=(broker.port, count, subscribed))
    process.start()
    try:
        assert subscribed.wait(60)
        with Publisher(broker.port) as publisher:
            return publisher.keep_ahead(messages, lambda: count.value, broker.lead)
    finally:
        process.kill()
        process.join()


def _parse_only(port, count, subscribed):
    def on_message(_client, _data, message):
        json.loads(message.payload)
        count.value += 1

    client = Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("lumenwatch/v1/+/+/report", 1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = on_message
    client.connect("127.0.0.1", port)
    client.loop_forever()


@contextlib.contextmanager
def meanwhile(work, *arguments):
    """Runs `work(*arguments, stop)` in a thread, and sets the event `stop` at the end."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, *arguments, stop)
        try:
            yield future
        finally:
            stop.set()
        future.result()


def p95(values):
    return quantiles(values, n=20, method="inclusive")[-1]
