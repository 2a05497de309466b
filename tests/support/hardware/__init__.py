"""Stateful fakes of the sensors, byte for byte, for CPython and MicroPython.

They share no code with the drivers. A `clock` is anything with `ticks_ms()` and `ticks_us()`:
a `board.FakeBoard` for virtual time, or `lumenwatch_edge.buses.Board()` for real time.
"""
