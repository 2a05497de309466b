"""An ESP32 for MicroPython's unix port: `micropython -m tests.support.fake_esp32`.

The working folder is its flash, standard input and output are its serial line, and the file named
by $WORLD says what surrounds it. It keeps its own time, and logs what the hardware sees to
standard error.
"""
