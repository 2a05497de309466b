"""A lumenwatch node on an ESP32, ESP32-C3 or ESP32-S3."""

import gc

gc.threshold(2048)  # collecting early keeps what is loaded in one piece

from lumenwatch_esp32.start import main  # noqa: E402

main()
