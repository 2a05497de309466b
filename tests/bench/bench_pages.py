"""Each page, cold, at 10,000 and at 1,000,000 synthetic luminaires. Other sizes may be given.

The larger fleet is also shown to users who are confined to a few of its luminaires, to a twentieth
and to half.
"""

import sys
import tempfile
import time
from pathlib import Path

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.maintenance import survey
from lumenwatch.store import uptime
from tests.support.gateways import Desk, bearer
from tests.support.load import synthetic

SLOWEST_MS, MOST_TIMES = 300, 3
CONFINED = {"tiny": ["kiosk"], "a site": ["city-3"], "ten sites": [f"city-{n}" for n in range(10)]}
PRICES = {"visit_cost": 200, "group_visit_cost": 40, "driver_cost": 50, "module_cost": 90}
PAGES = {
    "fleet page": "/",
    "fleet page, failed": "/?condition=limit_state",
    "fleet page, one site": "/?site=city-3",
    "fleet page, searched": "/?q=pole-4321",
    "fleet figures": "/api/v1/fleet",
    "list": "/api/v1/luminaires",
    "list by name": "/api/v1/luminaires?sort=name",
    "list by life used": "/api/v1/luminaires?sort=capacitor_life_used_pct&descending=true",
    "list of a zone": "/api/v1/luminaires?zone=Ward+12",
    "list of a criterion": "/api/v1/luminaires?criterion=pulsation",
    "list by last report": "/api/v1/luminaires?sort=last_report",
    "search for a pole": "/api/v1/luminaires?q=pole-4321",
    "search for a tenth": "/api/v1/luminaires?q=castle",
    "search for words": "/api/v1/luminaires?q=castle+street+17",
    "search for two letters": "/api/v1/luminaires?q=ca",
    "crew's list": "/crew",
    "map of all": "/map.json?view={all}",
    "map of all, searched": "/map.json?view={all}&q=pole-4321",
    "map of a street": "/map.json?view=52.005,13.005,52.01,13.018&zoom=17",
    "alerts": "/alerts",
    "plan": "/plan",
    "plan of a site": "/plan?site=city-3",
    "reliability": "/reliability",
    "reliability by batch": "/reliability?by=batch&site=city-3",
    "reliability in the API": "/api/v1/reliability",
    "reports": "/reports",
    "monthly report": "/sites/city-3/monthly-report",
    "types": "/types",
    "gateway": "/gateway",
    "updates": "/updates",
    "metrics": "/metrics",
}


def cold_ms(desk, address):
    """Nothing is kept from an earlier request, but the system has the file in its memory."""

    def ask():
        assert desk.http.get(address).status_code in (200, 404)  # which another site's is

    return elapsed_ms(ask)


def elapsed_ms(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - started)


def measure(size, confined=()):
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        synthetic.write(Path(folder) / "data", size)
        print(f"{size:,} luminaires written in {time.perf_counter() - started:.0f} s", flush=True)
        desk, whole = Desk(folder), synthetic.whole_view(size)
        for n in range(20 * bool(confined)):
            desk.http.patch(f"/api/v1/luminaires/kiosk/{n}", json={"lat": 52.1, "lon": 13.1})
        for site in ("kiosk", "city-0", "city-3"):
            desk.http.patch(f"/api/v1/sites/{site}", json=PRICES)
        users = {"all": bearer(desk.db)}
        users |= {x: bearer(desk.db, x, "operator", CONFINED[x]) for x in confined}
        survey_ms = elapsed_ms(list, survey.renew(desk.db, time.time()))
        print(f"  the survey job takes {survey_ms:.0f} ms")
        sweep = AlertJob(desk.db, desk.settings.alerts)._sweep
        for state, quiet_s in {"new to it": 0, "lit": 60, "dark": 7200}.items():
            now = int(time.time()) + quiet_s
            uptime.save(desk.db, uptime.Uptime(now - 86400, now))
            sweep_ms = elapsed_ms(list, sweep(now))
            print(f"  the alerts' sweep takes {sweep_ms:.0f} ms while all are {state}")
        return [each_page_ms(desk, headers, whole) for headers in users.values()]


def each_page_ms(desk, headers, whole):
    desk.http.headers.update(headers)
    return {name: best_ms(desk, page.format(all=whole)) for name, page in PAGES.items()}


def best_ms(desk, address):
    """Of three, since the first compiles its template. One that takes seconds is asked once."""
    first = cold_ms(desk, address)
    return first if first > 1500 else min(first, *(cold_ms(desk, address) for _ in range(2)))


def main(small=10_000, large=1_000_000):
    (few,), (many, *confined) = measure(small), measure(large, CONFINED)
    print(f"{'ms':24}{small:>10,}{large:>11,}  ratio", *(f"{x:>10}" for x in CONFINED))
    for name in PAGES:
        ratio, times = many[name] / few[name], [each[name] for each in confined]
        is_met = max(many[name], *times) < SLOWEST_MS and ratio <= MOST_TIMES
        line = f"{name:24}{few[name]:10.0f}{many[name]:11.0f}{ratio:7.1f}"
        print(line, *(f"{x:10.0f}" for x in times), "" if is_met else " over the target")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
