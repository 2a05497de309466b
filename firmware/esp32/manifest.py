# Freezes the agent into a MicroPython image, which leaves more memory for TLS. In ports/esp32:
#     make BOARD=ESP32_GENERIC FROZEN_MANIFEST=/path/to/lumenwatch/firmware/esp32/manifest.py
# ruff: noqa: F821
include("$(PORT_DIR)/boards/manifest.py")
package("lumenwatch_edge", base_path="../../edge")
package("lumenwatch_esp32")
module("launcher.py", base_path="..")
