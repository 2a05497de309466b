"""A TCP or TLS connection that never blocks.

The runtimes' sockets differ in how they say "not yet", so each has a module, and a board loads
only its own. Both offer `ready()`, `write()` (0 when nothing could be sent), `read_into()` (0 when
nothing has come) and `close()`, and raise OSError when the connection is lost.
"""

from lumenwatch_edge.compat import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from lumenwatch_edge.mqtt.stream_cpython import Stream as Stream
else:
    from lumenwatch_edge.mqtt.stream_micropython import Stream as Stream
