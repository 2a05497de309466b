"""Reports stored durably and judged per second from 10,000 nodes, against a plain subscriber.

Put a current Mosquitto first on the PATH: 2.0.11 ignores its window, which flatters any subscriber.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.support.load.city import Town
from tests.support.load.stand import LoadedGateway, StockMosquitto, TunedMosquitto, plain_rate
from tests.support.servers import program

NODES = 10_000
TURNS, ROUNDS_PER_STEP = 3, 8
LEAST_RATIOS = {TunedMosquitto: 1.0, StockMosquitto: 0.8}


def measure(folder, city, kind):
    """The two take turns, each on a broker of its own, so that both see the same machine."""
    with kind(folder) as other, kind(folder) as broker, LoadedGateway(folder, broker) as gateway:
        gateway.wait_for_states()
        cold = gateway.take(city.rounds(1))
        days, plain, rates = gateway.finished_days(), [], []
        for _ in range(TURNS):
            messages = list(city.rounds(ROUNDS_PER_STEP))
            plain.append(plain_rate(other, messages))
            rates.append(gateway.take(messages))
        ratios = [rate / base for rate, base in zip(rates, plain, strict=True)]
        print(
            f"{kind.__name__}: gateway {median(rates):,.0f}/s, plain {median(plain):,.0f}/s,"
            f" ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})\n"
            f"  {gateway.finished_days() - days:,} days finished, {gateway.peak_mib():.0f} MiB;"
            f" the first report of each node after a start: {cold:,.0f}/s",
            flush=True,
        )
        gateway.check_all_judged()
    return median(ratios)


def main():
    about = subprocess.run([program("mosquitto"), "-h"], capture_output=True, check=False)
    print(about.stdout.decode().splitlines()[0], flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        city = Town(folder).grow(folder / "data", NODES)
        met = [measure(folder, city, kind) >= least for kind, least in LEAST_RATIOS.items()]
    return None if all(met) else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
