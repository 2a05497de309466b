"""The node agent. One source for MicroPython and CPython; internal to lumenwatch."""

__version__ = "0.1.0"
