"""Joins Wi-Fi and keeps trying for ever: the access point often boots later than the lamp."""

import network

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, ticks_diff

# What to do while the link is down, and for how many ms to leave it after that; then round again.
# A `connect()` while the driver is busy raises, so each follows a pause after a disconnect.
_RECOVERY = (
    ("connect", 20_000),
    ("disconnect", 1000),
    ("connect", 30_000),
    ("disconnect", 1000),
    ("radio_off", 2000),
    ("radio_on", 1000),
)
_AFTER_JOINING = const(2)  # the driver gets the 30 s of that step to rejoin by itself
_USELESS_LINK_MS = const(15 * 60_000)


class Wifi:
    @transient.at_start
    def __init__(self, settings: dict[str, str], node: str) -> None:
        self._ssid, self._password = settings["ssid"], settings.get("password", "")
        network.hostname(node.replace("_", "-")[:31])
        self._station = network.WLAN(network.STA_IF)
        self._act("radio_on")
        self._step, self._joined = -1, False
        self._since_ms = self._tries = 0

    def poll(self, now_ms: int, broker_connected: bool) -> bool:
        """Whether the link is up. It waits only for a scan, of about two seconds."""
        joined = bool(self._station.isconnected())
        if joined != self._joined:
            print("Wi-Fi joined" if joined else "Wi-Fi lost")
            self._joined, self._step, self._since_ms = joined, _AFTER_JOINING, now_ms
        if broker_connected and joined:
            self._since_ms, self._tries = now_ms, 0
        # An access point can go on listing a station whose packets it no longer carries.
        patience_ms = _USELESS_LINK_MS if joined else _RECOVERY[self._step][1]
        if self._step < 0 or ticks_diff(now_ms, self._since_ms) >= patience_ms:
            self._step, self._since_ms = (self._step + 1) % len(_RECOVERY), now_ms
            self._act(_RECOVERY[self._step][0])
        return joined

    def _next_access_point(self) -> bytes | None:
        """The strongest first, since the driver would join the first that it finds. While none
        leads to a broker, the others follow, and then None for any: a hidden one shows no name."""
        try:
            ours = [(-x[3], x[1]) for x in self._station.scan() if x[0] == self._ssid.encode()]
        except (OSError, MemoryError):
            return None
        turn, self._tries = self._tries % (len(ours) + 1), self._tries + bool(ours)
        return sorted(ours)[turn][1] if turn < len(ours) else None

    def _act(self, action: str) -> None:
        try:
            if action == "connect":
                self._station.connect(self._ssid, self._password, bssid=self._next_access_point())
            elif action == "disconnect":
                print("Wi-Fi: %s: status %s, trying again" % (self._ssid, self._station.status()))
                self._station.disconnect()
            else:
                self._station.active(action == "radio_on")
        except (OSError, RuntimeError) as error:  # the latter for a code that has no name
            print("Wi-Fi: %s: %r" % (action, error))
