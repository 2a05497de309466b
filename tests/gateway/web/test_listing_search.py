"""Luminaires are found as people type, and each zone and batch has one spelling."""

import re

import pytest

from lumenwatch.store import imports, luminaires
from tests.support.gateways import Desk


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("DEPOT/POLE-1", 3),
        ("pole-17 überweg", 1),
        ("ÜBERWEG 5%_ süd", 1),
        ("süd", 2),
        ("5%_", 2),
        ("%_", 1),
        ("_", 1),
        ("/", 3),
        ("uberweg", 2),
    ],
)
def test_text_is_found_in_any_case_and_across_columns(tmp_path, text, total):
    desk = Desk(tmp_path)
    imports.merge(desk.db, "depot", luminaires.Asset("pole-17", "Überweg 5%_", "Süd"))
    imports.merge(desk.db, "depot", luminaires.Asset("pole-18", "Überweg 501", "SÜD"))
    imports.merge(desk.db, "depot", luminaires.Asset("pole-19"))
    found = desk.get("luminaires", q=text, limit=2)
    assert (found["total"], len(found["items"])) == (total, min(total, 2))


def test_a_circuit_is_set_shown_and_searched_for(desk):
    for node, circuit in (("a", "K1/F2"), ("b", "K1/F3")):
        desk.http.patch(f"/api/v1/luminaires/depot/{node}", json={"circuit": circuit})
    assert desk.get("luminaires/depot/b")["circuit"] == "K1/F3"
    assert [each["node"] for each in desk.get("luminaires", circuit="K1/F2")["items"]] == ["a"]
    assert "circuit=K1%2FF2" in desk.http.get("/luminaires/depot/a").text


STREETS = {
    "a": {"name": "ул. Ленина, д. 17", "zone": "Берёзовая роща"},
    "b": {"name": "ул. Ленина, д. 170", "circuit": "ТП-4/2"},
    "c": {"name": "7, Oak Avenue"},
    "d": {"name": "Oak-Avenue 17", "zone": "St. Mary's"},
    "e": {"name": "Place de l’Église", "zone": "Ørestad"},
    "f": {"name": "Wharf 12", "circuit": "E-1"},
    "g": {"name": "Pole 1", "circuit": "F12"},
}


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("Ленина 17", "a"),
        ("березовая", "a"),
        ("тп 4-2", "b"),
        ("тп4", "b"),
        ("oak avenue 7", "c"),
        ("OAK AVENUE", "cd"),
        ("st marys", "d"),
        ("E1", "f"),
        ("f-12", "g"),
        ("pole f12", "g"),
        ("eglise orestad", "e"),
        ('"oak" OR *', ""),
    ],
)
def test_punctuation_accents_and_the_order_of_words_are_forgiven(desk, text, nodes):
    for node, details in STREETS.items():
        desk.http.patch(f"/api/v1/luminaires/depot/{node}", json=details)
    assert "".join(each["node"] for each in desk.get("luminaires", q=text)["items"]) == nodes


def test_a_space_or_another_letter_case_makes_no_second_zone_or_batch(desk):
    def describe(node, **details):
        it = desk.http.patch(f"/api/v1/luminaires/depot/{node}", json=details).json()
        return it["name"], it["zone"], it["batch"]

    assert describe("a", name=" \N{ZERO WIDTH SPACE}", zone="Север ", batch="b-1") == (
        None,
        "Север",
        "b-1",
    )
    assert describe("a", batch="B-1")[2] == "B-1"  # no other has it
    assert describe("b", zone=" СЕВЕР", batch="b-1 ") == (None, "Север", "B-1")
    asset = luminaires.Asset("c", zone="север")
    assert [imports.merge(desk.db, "depot", asset)[1:] for _ in range(2)] == [([], [])] * 2
    assert desk.get("luminaires", zone="Север")["total"] == 3
    assert '<option value="Север">' in desk.http.get("/luminaires/depot/a").text

    every = {"luminaires": ["depot/a", "depot/b", "depot/c"], "zone": "СЕВЕР"}
    change = desk.http.patch("/api/v1/luminaires", json=every).json()
    assert desk.get("luminaires", zone="СЕВЕР")["total"] == 3
    desk.post(f"bulk-changes/{change['id']}/undo")
    assert desk.get("luminaires", zone="Север")["total"] == 3


def test_each_zone_of_the_site_is_offered_once(desk):
    for site, node, zone in ("aaX", "abX", "acZ", "baY"):
        desk.http.patch(f"/api/v1/luminaires/{site}/{node}", json={"zone": zone})
    for query, zones in (("", "XYZ"), ("?site=a", "XZ")):
        offered = re.search(
            r'<select name="zone".*?</select>', desk.http.get(f"/alerts{query}").text, re.S
        )
        assert re.findall(r'value="(\w)"', offered[0]) == list(zones)
