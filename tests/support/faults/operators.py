"""An operator who works on through every outage, and remembers what the gateway confirmed."""

import contextlib
import threading
from itertools import count

import httpx


class Operator:
    def __init__(self, url, routes, random):
        self.confirmed = []  # each is the route to read, and what one entry there must hold
        self._http = httpx.Client(base_url=url + "/api/v1/", timeout=60, trust_env=False)
        self._routes, self._random = routes, random
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work)

    def _work(self):
        acts = [self._record_work, self._add_luminaire, self._send_command, self._acknowledge]
        for number in count():
            if self._stopping.wait(self._random.uniform(0.1, 0.7)):
                return
            act = self._random.choice(acts)
            with contextlib.suppress(httpx.TransportError):
                act(self._random.choice(self._routes), f"job-{number}")

    def _record_work(self, route, job):
        """Each closes limit states, and keeps the initial values."""
        entry = {"action": self._random.choice(["repair", "clean"]), "note": job}
        if self._http.post(f"{route}/service", json=entry).is_success:
            self.confirmed.append((f"{route}/service", entry))

    def _add_luminaire(self, route, job):
        if self._http.patch(f"luminaires/planned/{job}", json={"name": job}).is_success:
            self.confirmed.append((f"luminaires/planned/{job}", {"name": job}))

    def _send_command(self, route, job):
        answer = self._http.post(f"{route}/commands", json={"report_now": True})
        if answer.is_success:
            self.confirmed.append((f"{route}/commands", {"id": answer.json()["id"]}))

    def _acknowledge(self, route, job):
        for alert in self._http.get("alerts?state=raised").json().get("items", [])[:1]:
            if self._http.post(f"alerts/{alert['id']}/acknowledge", json={"note": job}).is_success:
                self.confirmed.append((f"alerts/{alert['id']}", {"note": job}))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._thread.join()
        self._http.close()
