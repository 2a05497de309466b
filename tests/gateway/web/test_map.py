"""What the map is given for a view, however many luminaires are in it."""

from itertools import combinations
from math import asinh, dist, radians, tan, tau

import pytest
from pydantic import ValidationError

from lumenwatch.settings import Map
from tests.gateway.web.test_pages import place
from tests.support.gateways import Desk

CITY = [(60 + row / 1000, 10 + column / 500) for row in range(70) for column in range(70)]
WHOLE = "59.9,9.9,60.2,10.3"


def marks(desk, view, zoom, **search):
    answer = desk.http.get("/map.json", params={"view": view, "zoom": zoom, **search})
    return answer.raise_for_status().json()["marks"]


def pixel(mark, zoom):
    """In Web Mercator, as Leaflet draws it."""
    scale = 256 * 2**zoom / tau
    return scale * radians(mark["lon"]), scale * asinh(tan(radians(mark["lat"])))


@pytest.mark.parametrize("zoom", [0, 9, 11.25, 12])
def test_each_luminaire_is_in_one_mark_and_a_finger_fits_between_them(desk, zoom):
    place(desk, CITY)
    drawn = marks(desk, WHOLE, zoom)
    assert sum(mark["luminaires"] for mark in drawn) == 4900
    assert all(dist(*pair) > 43 for pair in combinations([pixel(x, zoom) for x in drawn], 2))


def test_the_marks_are_few_even_if_the_view_does_not_fit_the_zoom(desk):
    place(desk, CITY)
    assert len(marks(desk, "-90,-180,90,180", 21)) == 1


def test_zooming_in_finds_a_citys_one_failure(desk):
    place(desk, CITY)
    desk.post("luminaires/depot/n2345/service", action="report_failure").raise_for_status()
    (group,) = (mark for mark in marks(desk, WHOLE, 12) if mark["condition"] == "limit_state")
    assert (group["failed"], group["luminaires"] > 1) == (1, True)
    closer = marks(desk, ",".join(f"{edge:.7f}" for edge in group["edges"]), 17)
    (one,) = (mark for mark in closer if mark["failed"])
    assert (one["node"], one["luminaires"], (one["lat"], one["lon"])) == ("n2345", 1, CITY[2345])


def test_a_search_marks_its_results_among_the_others(desk):
    place(desk, CITY)
    drawn = marks(desk, WHOLE, 12, q="n123")  # n123, and n1230 to n1239
    assert [sum(mark[key] for mark in drawn) for key in ("matches", "luminaires")] == [11, 4900]


def test_a_selection_is_what_the_search_finds_in_view_and_is_bounded(desk):
    place(desk, CITY)
    desk.post("luminaires/depot/n1/service", action="retire").raise_for_status()
    view = {"view": "59,9,60.0015,10.003"}
    assert desk.http.get("/selection.json", params=view).json() == [
        f"depot/n{number}" for number in (0, 70, 71)
    ]
    narrower = view | {"q": "n7", "area": "59,10.001,61,11"}
    assert desk.http.get("/selection.json", params=narrower).json() == ["depot/n71"]
    assert "these are 4,900" in desk.http.get("/selection.json").json()["detail"]


def test_only_the_maps_page_may_load_images_and_only_from_the_tile_server(desk, tmp_path):
    streets = Desk(tmp_path / "streets", map={"tiles": "https://{s}.tiles.test/{z}/{x}/{y}?key=1"})

    def policy(desk, page):
        return desk.http.get(page).headers["Content-Security-Policy"]

    strict = policy(desk, "/plan")
    assert policy(desk, "/") == policy(streets, "/plan") == strict
    assert policy(streets, "/") == f"{strict}; img-src 'self' data: https://*.tiles.test"


@pytest.mark.parametrize(
    "tiles",
    [
        "https://tiles.test/",
        "https://tiles.test/{z}/{x}/{y}?key={key}",
        "https://tiles.test;script-src/{z}/{x}/{y}",
        "https://*/{z}/{x}/{y}",
        "/{z}/{x}/{y}.png",
    ],
)
def test_a_bad_tile_address_is_refused(tiles):
    with pytest.raises(ValidationError, match="write it as"):
        Map(tiles=tiles)
