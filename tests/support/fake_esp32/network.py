"""Stands for `network`, with the habits that the real driver is reported to have."""

from tests.support.fake_esp32.chip import chip

STA_IF = 0
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = 1000, 1001, 1010
STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD = 201, 202

_JOINING_US, _LEAVING_US, _SCANNING_MS = 2_000_000, 200_000, 1600
_NEIGHBOUR = (b"next door", b"\2" * 6, 1, -30, 3, False)


class _Station:
    def __init__(self):
        self.power_down()

    def power_down(self):
        self._active = self._stuck = False
        self._login, self._since_us = None, -_LEAVING_US

    def active(self, wanted):
        chip.log("radio", wanted)
        if not wanted:
            self.power_down()
        self._active = wanted

    def scan(self):
        """`signals_dbm` has one for each access point of the name, in the order of channels."""
        chip.pass_ms(_SCANNING_MS)
        name = chip.world["access_point"] and chip.world["access_point"][0].encode()
        signals = enumerate(chip.world.get("signals_dbm", [-60]) if name else [])
        return [(name, bytes([n] * 6), n + 1, dbm, 3, False) for n, dbm in signals] + [_NEIGHBOUR]

    def connect(self, ssid, key, *, bssid=None):
        if not self._active:
            raise OSError("Wifi Not Started")
        if self._login or chip.now_us - self._since_us < _LEAVING_US:
            chip.log("wifi misused")
            raise OSError("Wifi Internal Error")
        chip.log("connect", bssid[0] if bssid else 0)
        self._login, self._since_us = [ssid, key], chip.now_us

    def disconnect(self):
        self._login, self._since_us = None, chip.now_us

    def status(self):
        if not self._login:
            return STAT_IDLE
        access_point = chip.world["access_point"]
        if not access_point:
            self._stuck = True  # from now on only a cycle of the radio helps
            return STAT_NO_AP_FOUND
        if self._login != access_point:
            return STAT_WRONG_PASSWORD
        joined = not self._stuck and chip.now_us - self._since_us >= _JOINING_US
        return STAT_GOT_IP if joined else STAT_CONNECTING

    def isconnected(self):
        if chip.world.get("wifi_driver_crashes"):
            raise RuntimeError("Wifi Unknown Error 0x0101")
        return self.status() == STAT_GOT_IP


station = _Station()


def WLAN(interface):
    assert interface == STA_IF
    return station


def hostname(name):
    if len(name) > 32:
        raise ValueError
    chip.log("hostname", name)
