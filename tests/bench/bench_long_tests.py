"""The tests that are marked `long`, which `make test` leaves out to stay under 15 minutes."""

import sys

import pytest

if __name__ == "__main__":
    sys.exit(pytest.main(["-m", "long", "-n", "2"]))
