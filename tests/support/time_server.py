"""An SNTP server on loopback, laid out from the packet format of RFC 4330."""

import socket
import struct
import threading

NTP_1970_S = 2_208_988_800


def reply_to(request, unix_s, leap=0, mode=4, stratum=2):
    stamp = struct.pack(">II", (unix_s + NTP_1970_S) % 2**32, 2**31)
    head = struct.pack(">BBBb8x4s", leap << 6 | 4 << 3 | mode, stratum, 6, -20, b"LOCL")
    return head + stamp + request[40:48] + stamp + stamp


class TimeServer:
    """Its clock stands at `unix_s`. `faults` are passed to `reply_to`."""

    def __init__(self, unix_s, **faults):
        self.unix_s, self.faults, self.requests = unix_s, faults, 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self.place = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._stopping, self._thread = False, threading.Thread(target=self._serve)

    def _serve(self):
        while not self._stopping:
            try:
                request, client = self._socket.recvfrom(100)
            except TimeoutError:
                continue
            self._socket.sendto(reply_to(request, self.unix_s, **self.faults), client)
            self.requests += 1

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping = True
        self._thread.join()
        self._socket.close()
