"""The gateway, as a real process or in the test's own."""

import atexit
import contextlib
import json
import sys
import tempfile
import weakref
from functools import cache
from pathlib import Path
from secrets import token_hex

import httpx
from anyio.from_thread import start_blocking_portal
from fastapi.testclient import TestClient
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from lumenwatch.access import accounts
from lumenwatch.access.rate_limit import RateLimit
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs import verdicts
from lumenwatch.jobs.profile_changes import ProfileChangeJob
from lumenwatch.messages import topic
from lumenwatch.settings import Settings
from lumenwatch.store import open_store
from lumenwatch.store.database import DATABASE_NAME, make_disposable, save_values
from lumenwatch.web import dependencies
from lumenwatch.web.app import create_app
from tests.support.profiles import street_profile
from tests.support.servers import Server, free_port, wait_for


class Gateway(Server):
    """`lumenwatch serve`. Without a broker's URL it has its embedded one, at `broker_url`."""

    def __init__(self, folder, broker_url=None, *options, **popen_options):
        port, self.data = free_port(), Path(folder) / "data"
        self.broker_url = broker_url or f"mqtt://127.0.0.1:{free_port()}"
        broker = ["--broker", broker_url] if broker_url else ["--mqtt", self.broker_url[7:]]
        command = [sys.executable, "-m", "lumenwatch", "serve", "--data", self.data]
        command += ["--http", f"127.0.0.1:{port}", *broker, *options]
        super().__init__(command, port, Path(folder) / "gateway.log", **popen_options)
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def _ready(self):
        with contextlib.suppress(httpx.TransportError):
            return super()._ready() and self.http.get("/healthz").is_success
        return False

    def get(self, route, **parameters):
        """The JSON of a route under /api/v1; None for 404."""
        response = self.http.get(f"/api/v1/{route}", params=parameters)
        return None if response.status_code == 404 else response.raise_for_status().json()


def message(leaf, payload, node="pole-17", site="depot"):
    body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return topic(site, node, leaf), body


def info(ledger="9f3c1a7e", **changes):
    return {
        "ledger": ledger,
        "firmware": "1",
        "report_s": 300,
        "profile": street_profile(),
    } | changes


@contextlib.contextmanager
def mqtt_client(url, on_message=None, subscription=None):
    host, port = url.removeprefix("mqtt://").split(":")
    client = Client(CallbackAPIVersion.VERSION2)
    ready = []
    if subscription:
        client.on_message = lambda _client, _data, message: on_message(message)
        client.on_connect = lambda *_: client.subscribe(subscription, 1)
        client.on_subscribe = lambda *_: ready.append(True)
    else:
        client.on_connect = lambda *_: ready.append(True)
    client.connect(host, int(port))
    client.loop_start()
    try:
        wait_for(lambda: ready, "the test's own MQTT client")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def publish(url, messages):
    with mqtt_client(url) as client:
        for sent in [client.publish(*each, qos=1) for each in messages]:
            sent.wait_for_publish(60)


@cache
def _new_database():
    with tempfile.TemporaryDirectory() as folder:
        open_store(Path(folder)).close()
        return (Path(folder) / DATABASE_NAME).read_bytes()


@cache
def _event_loop():
    """Or else each request starts one of its own."""
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(start_blocking_portal())


def _open_quickly(data):
    """A copy of a new database is ready in a tenth of the time."""
    if data.exists():
        return open_store(data)
    data.mkdir(0o700, parents=True)
    (data / DATABASE_NAME).write_bytes(_new_database())
    db = open_store(data)
    save_values(db, gateway_id=token_hex(6))
    return db


_unused_apps = []


def _client(gateway):
    """An app takes longer to work out its routes than most tests to run, so it is used again."""
    app = _unused_apps.pop() if _unused_apps else create_app(gateway)
    app.state.gateway, app.state.attempts = gateway, RateLimit()
    app.dependency_overrides.clear()
    client = TestClient(app, base_url="http://127.0.0.1")
    client.portal = _event_loop()
    weakref.finalize(client, _unused_apps.append, app)
    return client


class Desk:
    """Ingest, judging and the web on one database, with no broker and a clock of its own."""

    def __init__(self, folder, **settings):
        self.settings = Settings(data=Path(folder) / "data", **settings)
        self.db = _open_quickly(self.settings.data)
        make_disposable(self.db)
        self.now = 0
        self.restart()
        self.http = _client(dependencies.Gateway(self.settings, [], dict, dict))

    def restart(self):
        settings = self.settings
        self.pipeline = Pipeline(self.db, settings.sites, settings.gap_wait_s, settings.source)

    def receive(self, leaf, *payloads, now=None, **name):
        """They arrive `now`, or else as the newest of them is made. The worker has no turn."""
        times = [each.get("time") or 0 for each in payloads if isinstance(each, dict)]
        self.now = now or max([self.now, *times])
        self.pipeline.store_batch([message(leaf, each, **name) for each in payloads], self.now)

    def take(self, leaf, *payloads, **options):
        self.receive(leaf, *payloads, **options)
        self.judge()

    def judge(self):
        verdicts.catch_up(self.db, self.now)

    def run_due_work(self, after_s=0):
        """The commands that are due after so long."""
        self.now += after_s
        ProfileChangeJob(self.db).run(self.now)
        commands = [json.loads(body) for _site, _node, body in self.pipeline.run_due_work(self.now)]
        self.judge()
        return commands

    def post(self, route, **body):
        return self.http.post(f"/api/v1/{route}", json=body)

    get = Gateway.get


POLE = "luminaires/depot/pole-17"


def outcome(gateway, route=POLE):
    """All that is known of a luminaire, but for when its reports arrived."""
    reports, total = [], 1
    while len(reports) < total:
        page = gateway.get(f"{route}/reports", offset=len(reports), limit=1000)
        reports, total = reports + page["items"], page["total"]
    luminaire = gateway.get(route) | {"forecast": None, "online": None}
    for state in luminaire["limit_states"] + luminaire["closed_limit_states"]:
        del state["id"]  # it tells when the limit state was first found
    return {
        "luminaire": luminaire,
        "days": gateway.get(f"{route}/days"),
        "reports": [report | {"received": None} for report in reports],
    }


PASSWORD = "correct horse"


def add_user(db, name, role="operator", sites=()):
    accounts.USERS.add(db, name, role, accounts.hash_password(PASSWORD), 0)
    accounts.USERS.confine(db, name, sites)


def bearer(db, name="script", role="operator", sites=()):
    token = accounts.add_token(db, name, role, 0)
    accounts.TOKENS.confine(db, name, sites)
    return {"Authorization": f"Bearer {token}"}
