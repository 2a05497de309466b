"""A desk with the alert job, and a webhook to be notified at."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import uptime
from lumenwatch.web.views import alerts as alert_views
from tests.support.gateways import Desk
from tests.support.reports import START


class Watch(Desk):
    """Ingest has been listening since before the first report."""

    def __init__(self, folder, **settings):
        super().__init__(folder, **settings)
        self.listening_since = START
        self.job = AlertJob(self.db, self.settings.alerts)

    def look(self, after_s=0, **search):
        """The alerts, after so long."""
        self.run_due_work(after_s)
        uptime.save(self.db, uptime.Uptime(self.listening_since, int(self.now)))
        self.job.catch_up(self.now)
        with mock.patch.object(alert_views, "wait_for"):
            return self.get("alerts", **search)["items"]

    def causes(self, after_s=0):
        return [(each["severity"], each["cause"]) for each in self.look(after_s)]


class Webhook(ThreadingHTTPServer):
    def __init__(self):
        self.messages, self.refused, self.status = [], 0, 200
        self.requests = []  # the body and the headers of each, taken or not
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.url = f"json://127.0.0.1:{self.server_port}/hook/s3cret"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(body := self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((body, dict(self.headers)))
        if self.server.status == 200:
            self.server.messages.append(message)
        else:
            self.server.refused += 1
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass
