"""A network path to a port on loopback, which can fail."""

import contextlib
import socket
import threading


class Line:
    def __init__(self, far_port):
        self.swallowing = False  # bytes vanish, and neither end is told
        self._far_port, self._ends = far_port, set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"

    def cut(self):
        for end in self._ends.copy():
            _hang_up(end)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                _in_thread(self._connect, self._listener.accept()[0])

    def _connect(self, near):
        address = "127.0.0.1", self._far_port
        with near, contextlib.suppress(OSError), socket.create_connection(address) as far:
            self._ends |= {near, far}
            back = _in_thread(self._carry, far, near)
            self._carry(near, far)
            back.join()
            self._ends -= {near, far}

    def _carry(self, source, sink):
        damaged = False  # TCP never delivers what follows a hole
        with contextlib.suppress(OSError):
            while data := source.recv(65_536):
                if not (damaged := damaged or self.swallowing):
                    sink.sendall(data)
        _hang_up(sink)

    def __enter__(self):
        _in_thread(self._accept)
        return self

    def __exit__(self, *exception):
        _hang_up(self._listener)
        self._listener.close()
        self.cut()


def _hang_up(end):
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)


def _in_thread(target, *arguments):
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread
