"""Condition monitoring for LED luminaires.

`lumenwatch.reliability` is the public library. Every other module is internal: use the
command line, the HTTP API or MQTT instead.
"""

from lumenwatch_edge import __version__

__all__ = ["__version__"]
