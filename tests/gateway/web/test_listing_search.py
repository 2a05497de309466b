"""The search's quick first filter lets through everything that the full comparison would find."""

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
        ("5%_", 1),
        ("_", 1),
        ("/", 3),
        ("uberweg", 0),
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
