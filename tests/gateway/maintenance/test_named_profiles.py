"""A luminaire without a node has the profile that its inventory names, as its site knows it."""

import pytest

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.store import sites
from tests.support.gateways import Desk, info
from tests.support.profiles import street_profile
from tests.support.reports import START


def announce(desk, site, years, node="pole-17"):
    profile = street_profile() | {"service": {"warranty_years": years, "cost_per_claim": years}}
    desk.take("info", info(profile=profile), site=site, node=node, now=START)


def enter(desk, site, profile="street-60w"):
    inventory = {"profile": profile, "installed": "2024-03-01"}
    desk.http.patch(f"/api/v1/luminaires/{site}/bare", json=inventory).raise_for_status()


def warranty(desk, site):
    catch_up(desk.db)
    return desk.get(f"luminaires/{site}/bare/dossier")["warranty_until"]


def outlook(desk, site):
    return warranty(desk, site), desk.get("reliability", site=site), desk.get("plan", site=site)


@pytest.mark.parametrize("known_from", ["north", "east", None])
def test_a_node_at_another_site_changes_nothing(desk, known_from):
    if known_from:
        announce(desk, known_from, 5)
    enter(desk, "north")
    before = outlook(desk, "north")
    assert before[0] == (known_from and "2029-03-01")
    for site in ("south", "east"):
        announce(desk, site, 1)
    assert desk.db.execute("SELECT count(*) FROM forecast_due").fetchone() == (2,)
    desk.db.execute(
        "INSERT INTO forecast_due (luminaire_id, routine) SELECT id, 1 FROM luminaire"
        " WHERE site = 'north'"
    )
    assert outlook(desk, "north") == before


def test_a_node_at_its_own_site_supplies_the_profile_and_corrects_it(desk):
    announce(desk, "north", 7, node="once")
    announce(desk, "north", 2, node="once")
    enter(desk, "south")
    for years, day in [(7, 2031), (3, 2027)]:
        announce(desk, "south", years)
        assert warranty(desk, "south") == f"{day}-03-01"
        planned = "SELECT cost_per_claim FROM prospect JOIN fleet USING (luminaire_id)"
        assert desk.db.execute(f"{planned} WHERE node = 'bare'").fetchone() == (years,)


def test_a_site_without_nodes_takes_the_first_profile_of_the_name_when_it_is_named(desk):
    enter(desk, "north")
    announce(desk, "east", 5)
    announce(desk, "south", 1)
    assert warranty(desk, "north") is None
    enter(desk, "north", "another")
    enter(desk, "north")
    assert warranty(desk, "north") == "2029-03-01"


def test_a_site_that_moves_keeps_its_profiles_and_changes_nobody_elses(tmp_path):
    old, new = Desk(tmp_path / "old"), Desk(tmp_path / "new")
    for desk, site, years in [(old, "north", 5), (new, "south", 2)]:
        announce(desk, "east", years)
        enter(desk, site)
    sites.move("north", old.settings.data, new.settings.data)
    assert (warranty(new, "north"), warranty(new, "south")) == ("2029-03-01", "2026-03-01")
