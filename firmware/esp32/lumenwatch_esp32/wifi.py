"""Joins Wi-Fi and keeps trying for ever: the access point often boots later than the lamp."""

import network

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, ticks_diff

# What to do while the link is down, and for how many ms to leave it after that; then round again.
# A `connect()` while the driver is busy raises, so each follows a pause after a disconnect.
_RECOVERY = (
    ("connect_strongest", 20_000),
    ("disconnect", 1000),
    ("connect", 30_000),  # to any: the strongest may be the one that is at fault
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
        self._since_ms = 0

    def poll(self, now_ms: int, broker_connected: bool) -> bool:
        """Whether the link is up. It waits only for a scan, of about two seconds."""
        joined = bool(self._station.isconnected())
        if joined != self._joined:
            print("Wi-Fi joined" if joined else "Wi-Fi lost")
            self._joined, self._step, self._since_ms = joined, _AFTER_JOINING, now_ms
        if broker_connected and joined:
            self._since_ms = now_ms
        # An access point can go on listing a station whose packets it no longer carries.
        patience_ms = _USELESS_LINK_MS if joined else _RECOVERY[self._step][1]
        if self._step < 0 or ticks_diff(now_ms, self._since_ms) >= patience_ms:
            self._step, self._since_ms = (self._step + 1) % len(_RECOVERY), now_ms
            self._act(_RECOVERY[self._step][0])
        return joined

    def _strongest(self) -> bytes | None:
        """Left to itself, the driver joins the first access point that it finds of that name."""
        try:
            ours = [(x[3], x[1]) for x in self._station.scan() if x[0] == self._ssid.encode()]
        except MemoryError:
            return None
        return max(ours)[1] if ours else None  # a hidden network shows no name

    def _act(self, action: str) -> None:
        try:
            if action.startswith("connect"):
                bssid = self._strongest() if action == "connect_strongest" else None
                self._station.connect(self._ssid, self._password, bssid=bssid)
            elif action == "disconnect":
                print("Wi-Fi: %s: status %s, trying again" % (self._ssid, self._station.status()))
                self._station.disconnect()
            else:
                self._station.active(action == "radio_on")
        except (OSError, RuntimeError) as error:  # the latter for a code that has no name
            print("Wi-Fi: %s: %r" % (action, error))
