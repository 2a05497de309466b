"""Power cuts on littlefs while the ESP32's whole release is installed, beside a full journal."""

import tempfile
from pathlib import Path

from lumenwatch.node.boards import Board
from lumenwatch.node.build import make_release
from tests.firmware.test_update_power_cuts import cut_updates

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "bundle")).write_bytes(make_release(Board.ESP32).bundle)
        print(cut_updates(40, seed=2, bundle_path=str(path)))
