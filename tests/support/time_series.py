"""Real time-series servers, on loopback."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx

from tests.support.servers import Server, free_port, program

_INFLUXDB_CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
"""


class _HttpServer(Server):
    def __init__(self, command, port, log):
        super().__init__(command, port, log)
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def _ready(self):
        with contextlib.suppress(httpx.TransportError):
            return super()._ready() and self.http.get(self.health).is_success
        return False


class VictoriaMetrics(_HttpServer):
    health = "/health"

    def __init__(self, folder, memory="200MB"):
        port = free_port()
        command = [program("victoria-metrics"), f"-httpListenAddr=127.0.0.1:{port}"]
        command += [f"-storageDataPath={folder}/victoria-{port}", "-retentionPeriod=30y"]
        command += ["-dedup.minScrapeInterval=1ms", f"-memory.allowedBytes={memory}"]
        super().__init__(command, port, Path(folder) / f"victoria-{port}.log")
        self.environment = {"LUMENWATCH_INFLUXDB_URL": self.url}  # for a gateway

    def series(self, metric):
        """Labels, values and timestamps. A write takes a moment to show: use `wait_for`."""
        self.http.get("/internal/force_flush").raise_for_status()
        response = self.http.get("/api/v1/export", params={"match[]": metric, "start": 1})
        return [json.loads(line) for line in response.raise_for_status().text.splitlines()]

    def reports(self):
        """The (site, node, ledger, seq) of every point, sorted."""
        return sorted(
            (*(each["metric"][tag] for tag in ("site", "node", "ledger")), int(seq))
            for each in self.series("lumenwatch_report_seq")
            for seq in each["values"]
        )


class InfluxDb1(_HttpServer):
    health = "/ping"

    def __init__(self, folder):
        port, config = free_port(), Path(folder) / "influxdb.conf"
        config.write_text(
            _INFLUXDB_CONFIG.format(folder=folder, port=port, backup_port=free_port())
        )
        command = [program("influxd", "influxdb"), "run", "-config", config]
        super().__init__(command, port, config.with_suffix(".log"))

    def write(self, database, lines, precision="ms"):
        return self.http.post(
            "/write", params={"db": database, "precision": precision}, content=lines
        )

    def query(self, database, text):
        """Each row as a dict, with its tags; times in milliseconds."""
        response = self.http.post("/query", data={"db": database, "q": text, "epoch": "ms"})
        assert response.is_success, response.text
        (result,) = response.json()["results"]
        assert "error" not in result, result
        return [
            each.get("tags", {}) | dict(zip(each["columns"], row, strict=True))
            for each in result.get("series", [])
            for row in each["values"]
        ]


class WriteRelay(ThreadingHTTPServer):
    """Gives InfluxDB 1.6 the `/api/v2/write` of later versions, and passes lines on untouched.

    While `instead` is set, it is called with the body, and may return an answer of its own.
    """

    def __init__(self, influxdb, tls=None):
        super().__init__(("127.0.0.1", 0), _RelayHandler)
        self.influxdb, self.instead, self.requests = influxdb, None, []
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _RelayHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append(self.headers)
        status, headers, text = (self.server.instead and self.server.instead(body)) or self._relay(
            body
        )
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(text.encode())}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def _relay(self, body):
        query = parse_qs(urlsplit(self.path).query)
        answer = self.server.influxdb.write(query["bucket"][0], body, query["precision"][0])
        return answer.status_code, {}, answer.text

    def log_message(self, *_):
        pass
