from datetime import date

import pytest

from lumenwatch.errors import InputError, UnlikelyError
from lumenwatch.maintenance import plausibility
from lumenwatch.maintenance.plausibility import Objection, SiteArea

TODAY = date(2026, 6, 1)
BERLIN, PARIS, MADRID, ROME = (52.52, 13.405), (48.8566, 2.3522), (40.42, -3.70), (41.90, 12.50)
TOWN = [(52.52 + n / 1000, 13.405) for n in range(9)]


def verdict(objections):
    return next(("refused" if each.is_certain else "queried" for each in objections), "taken")


@pytest.mark.parametrize(
    ("installed", "expected"),
    [
        (date(2019, 5, 1), "taken"),
        (date(2026, 9, 1), "taken"),
        (date(2029, 5, 1), "queried"),
        (date(1919, 5, 1), "queried"),
        (date(2099, 1, 1), "refused"),
    ],
)
def test_installation(installed, expected):
    assert verdict(plausibility.of_installation(installed, TODAY)) == expected


@pytest.mark.parametrize(
    ("until", "expected"),
    [
        (date(2019, 5, 1), "taken"),
        (date.max, "taken"),
        (date(2204, 5, 1), "queried"),
        (date(2019, 4, 30), "refused"),
    ],
)
def test_warranty(until, expected):
    assert verdict(plausibility.of_warranty(date(2019, 5, 1), until, TODAY)) == expected


@pytest.mark.parametrize(
    ("site", "position", "expected"),
    [
        (TOWN, (52.4, 13.1), "taken"),
        (TOWN, PARIS, "queried"),
        ([*TOWN, (0, 0), PARIS], PARIS, "queried"),
        (TOWN[:2], PARIS, "taken"),
        ([BERLIN, MADRID, ROME], PARIS, "taken"),
    ],
)
def test_position(site, position, expected):
    assert verdict(plausibility.of_position(position, SiteArea.around(site))) == expected


def test_swapped_coordinates_are_named():
    (found,) = plausibility.of_position(BERLIN[::-1], SiteArea.around(TOWN))
    assert "swapped" in found.cause


def test_only_the_unlikely_can_be_confirmed():
    with pytest.raises(UnlikelyError, match="odd"):
        plausibility.enforce([Objection("odd")])
    plausibility.enforce([Objection("odd")], confirmed=True)
    with pytest.raises(InputError, match=r"^wrong$"):
        plausibility.enforce([Objection("odd"), Objection("wrong", True)], confirmed=True)
