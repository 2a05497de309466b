"""A lumenwatch node on an ESP32 or ESP32-C3."""

from lumenwatch_esp32.start import main

main()
