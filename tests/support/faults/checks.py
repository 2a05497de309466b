"""What must be true once the trouble is over. The nodes' journals are the truth."""

import contextlib
import time
from datetime import datetime

from lumenwatch.store import luminaires, service
from tests.support.faults.nodes import PROFILE
from tests.support.gateways import Desk, info, outcome
from tests.support.servers import wait_for


def assert_stored_once(gateway, node):
    journal = node.journal()
    with contextlib.suppress(AssertionError):
        wait_for(lambda: _count(gateway, node) >= len(journal), "back-fill")
    found = outcome(gateway, node.route)
    stored = found["reports"][::-1]
    assert [each["seq"] for each in stored] == [each["seq"] for each in journal], node.route
    for sent, kept in zip(journal, stored, strict=True):
        assert kept | sent | {"time": kept["time"]} == kept  # a wrong time is put right
    counts = [found["luminaire"][f"reports_{kind}"] for kind in ("stored", "missing", "lost")]
    assert counts == [len(journal), 0, 0], node.route


def _count(gateway, node):
    return (gateway.get(node.route) or {}).get("reports_stored", 0)


def assert_exported(time_series, nodes):
    """As sets: a report whose time was put right after it was written has a second point."""
    time_series.http.params = {"end": 2**32}  # or it leaves out what a fast clock has stamped
    made = {
        (node.site, node.name, report["ledger"], report["seq"])
        for node in nodes
        for report in node.journal()
    }
    with contextlib.suppress(AssertionError):
        wait_for(lambda: set(time_series.reports()) == made, "the export")
    assert set(time_series.reports()) == made


def assert_actions_kept(gateway, confirmed):
    for route, wanted in confirmed:
        found = gateway.get(route)
        entries = found if isinstance(found, list) else [found or {}]
        assert sum(entry | wanted == entry for entry in entries) == 1, (route, wanted)


def assert_judged_as_if_undisturbed(gateway, node, folder):
    """Another gateway hears the same reports once, in order, and has the same service record."""
    calm = Desk(folder / f"calm-{node.site}-{node.name}")
    name = {"site": node.site, "node": node.name, "now": time.time()}
    calm.take("info", info(node.journal()[0]["ledger"], profile=PROFILE), **name)
    calm.take("report", *_with_times(gateway, node), **name)
    luminaire_id = luminaires.require(calm.db, node.site, node.name)
    for entry in sorted(gateway.get(f"{node.route}/service"), key=lambda entry: entry["id"]):
        done = int(datetime.fromisoformat(entry["time"]).timestamp())
        service.record(calm.db, luminaire_id, entry["action"], done, author="", now=done)
    calm.run_due_work(after_s=60)
    expected = limit_states(calm, node)
    with contextlib.suppress(AssertionError):
        wait_for(lambda: limit_states(gateway, node) == expected, "the rules", 30)
    assert limit_states(gateway, node) == expected, node.route


def _with_times(gateway, node):
    """The time of a report that had none of its own depends on when it came."""
    stored = outcome(gateway, node.route)["reports"][::-1]
    return [
        sent | {"time": kept["time"]} for sent, kept in zip(node.journal(), stored, strict=True)
    ]


def limit_states(gateway, node):
    """With all their evidence. Each gateway gives its own ids."""
    found = gateway.get(node.route)
    states = found["closed_limit_states"] + found["limit_states"]
    return [state | {"id": None, "closed_by": state["closed_by"] is not None} for state in states]


def criteria_raised(gateway, node):
    return {state["criterion"] for state in limit_states(gateway, node)}
