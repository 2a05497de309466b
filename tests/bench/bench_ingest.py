"""Reports stored durably per second from 10,000 nodes, against a plain subscriber, and from
100,000. The worker judges meanwhile, and is stopped while the plain subscriber runs.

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
LEAST_RATIOS = {TunedMosquitto: 0.8, StockMosquitto: 0.8}
LARGE, LEAST_OF_RATE, MOST_MIB = 100_000, 0.7, 600


def measure(folder, city, kind):
    """The two take turns, each on a broker of its own, so that both see the same machine."""
    with kind(folder) as other, kind(folder) as broker, LoadedGateway(folder, broker) as gateway:
        gateway.wait_for_states()
        cold = gateway.take(city.rounds(1))
        days, plain, rates, lags_s = gateway.finished_days(), [], [], []
        for _ in range(TURNS):
            messages = list(city.rounds(ROUNDS_PER_STEP))
            with gateway.stopped():
                plain.append(plain_rate(other, messages))
            rates.append(gateway.take(messages))
            lags_s.append(gateway.check_all_judged())
        ratios = [rate / base for rate, base in zip(rates, plain, strict=True)]
        print(
            f"{kind.__name__}: gateway {median(rates):,.0f}/s, plain {median(plain):,.0f}/s,"
            f" ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})\n"
            f"  {gateway.finished_days() - days:,} days finished, {gateway.peak_mib():.0f} MiB;"
            f" the first report of each node after a start: {cold:,.0f}/s",
            flush=True,
        )
        print(f"  each finished day was judged within {max(lags_s):.0f} s of the last report")
    return median(ratios), median(rates)


def measure_large(folder, city, small_rate):
    with TunedMosquitto(folder) as broker, LoadedGateway(folder, broker) as gateway:
        gateway.wait_for_states()
        cold = gateway.take(city.rounds(1))
        rate = median(gateway.take(city.rounds(1)) for _ in range(TURNS))
        lag_s, mib = gateway.check_all_judged(), gateway.peak_mib()
    print(
        f"{LARGE:,} nodes: {rate:,.0f}/s, {rate / small_rate:.2f} of that, in {mib:.0f} MiB;"
        f" first reports: {cold:,.0f}/s; finished days judged within {lag_s:.0f} s"
    )
    return rate >= LEAST_OF_RATE * small_rate and mib <= MOST_MIB


def main():
    about = subprocess.run([program("mosquitto"), "-h"], capture_output=True, check=False)
    print(about.stdout.decode().splitlines()[0], flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        town = Town(folder)
        city = town.grow(folder / "data", NODES)
        found = {kind: measure(folder, city, kind) for kind in LEAST_RATIOS}
        met = [found[kind][0] >= least for kind, least in LEAST_RATIOS.items()]
        large = town.grow(folder / "large" / "data", LARGE)
        met.append(measure_large(folder / "large", large, found[TunedMosquitto][1]))
    return None if all(met) else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
