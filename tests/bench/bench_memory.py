"""The memory of all of a gateway's processes, once each of 100,000 nodes has reported twice."""

import sys
import tempfile
from pathlib import Path

from tests.support.load.city import Town
from tests.support.load.stand import LoadedGateway, TunedMosquitto

NODES, MOST_MIB = 100_000, 600


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        city = Town(folder).grow(folder / "data", NODES)
        with TunedMosquitto(folder) as broker, LoadedGateway(folder, broker) as gateway:
            first, second = (gateway.take(city.rounds(1)) for _ in range(2))
            mib = gateway.peak_mib()
    print(f"{mib:.0f} MiB; {first:,.0f} reports/s in the first round, {second:,.0f} in the second")
    return None if mib <= MOST_MIB else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
