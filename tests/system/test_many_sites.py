"""NATS allows a session 63 subscriptions, and a site takes four."""

import pytest

from tests.support.faults.cluster import nats_server
from tests.support.gateways import Gateway, message, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for


@pytest.mark.parametrize("count", [16, 70])
def test_a_gateway_hears_all_of_its_sites_and_no_other(tmp_path, count):
    sites, lamp = [f"site-{number}" for number in range(count)], Lamp()

    def report():
        sent = lamp.report()
        publish(nats.url, [message("report", sent, site=site) for site in ["other", *sites]])

    def stored(total):
        wait_for(lambda: gateway.get("fleet")["reports_stored"] == total, f"{total} reports")

    with (
        nats_server(tmp_path) as nats,
        Gateway(tmp_path, nats.url, "--sites", ",".join(sites)) as gateway,
    ):
        report()
        stored(count)
        gateway.stop()
        report()
        gateway.start()
        stored(2 * count)
        fleet = gateway.get("fleet")
        assert (sorted(fleet["sites"]), fleet["messages_set_aside"]) == (sorted(sites), 0)
