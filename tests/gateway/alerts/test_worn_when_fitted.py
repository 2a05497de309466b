"""A lamp that pulsates far more than its type from the day its node is fitted."""

import pytest

from lumenwatch.alerts import worn_when_fitted
from lumenwatch.store import transaction
from lumenwatch.store.initial_pulsation import Group
from tests.support.gateways import info
from tests.support.profiles import street_profile
from tests.support.reports import DIMMED, Lamp


def fit(watch, node, pulsation_pct, readings=None, **said):
    lamp = Lamp(step_s=1800)
    watch.take("info", info(**said), node=node)
    nights(watch, lamp, node, **(readings or {}) | {"pulsation_pct": pulsation_pct})
    return lamp


def nights(watch, lamp, node, **readings):
    watch.take("report", *(each for _ in range(5) for each in lamp.night(**readings)), node=node)
    watch.look()


def warned(watch):
    return sorted(each["node"] for each in watch.look(severity="warning"))


@pytest.mark.parametrize(
    ("pulsations_pct", "worn"),
    [
        ([28, 5, 6], [0]),
        ([5, 6, 28], [2]),
        ([28, 30, 31, 5, 4, 6, 5], [0, 1, 2]),
        ([5, 28], []),
        ([3, 5, 8, 12], []),
        ([0.2, 30, 32, 33], []),
        ([80, 90, 105], []),
    ],
)
def test_only_those_far_above_their_type_are_warned_of(watch, pulsations_pct, worn):
    for number, pulsation_pct in enumerate(pulsations_pct):
        fit(watch, f"n{number}", pulsation_pct)
    assert warned(watch) == [f"n{number}" for number in worn]


def test_a_street_that_is_fitted_on_one_day_is_compared_at_once(watch):
    for node, pulsation_pct in zip("abcd", (5, 5, 5, 28), strict=True):
        watch.take("info", info(), node=node)
        watch.take("report", *Lamp().night(pulsation_pct=pulsation_pct), node=node)
    assert warned(watch) == ["d"]


@pytest.mark.parametrize(
    "unlike",
    [
        {"simulated": True},
        {"readings": DIMMED},
        {"profile": street_profile() | {"name": "another"}},
        {"profile": street_profile() | {"driver": street_profile()["driver"] | {"tc_max_c": 90}}},
    ],
)
def test_unlike_lamps_are_no_measure(watch, unlike):
    for node in "abc":
        fit(watch, node, 5, **unlike)
    fit(watch, "old", 28)
    assert warned(watch) == []


@pytest.mark.parametrize(("new_pct", "still"), [(5, []), (27, ["old"])])
def test_it_says_what_to_do_and_a_driver_that_cures_it_ends_it(watch, new_pct, still):
    lamp = fit(watch, "old", 28, profile=street_profile(flux_min_pct=80))
    for node in "ab":
        fit(watch, node, 5)
    (alert,) = watch.look(severity="warning")
    assert "by 28.0 %, where 5.0 % is usual" in alert["sentence"]
    assert "replace the driver" in alert["sentence"]
    assert "Pulsates more than its type" in watch.http.get("/alerts").text

    watch.post("luminaires/depot/old/service", action="replace_driver", time=lamp.time - 3600)
    assert warned(watch) == []
    nights(watch, lamp, "old", pulsation_pct=new_pct)
    assert warned(watch) == still


def test_a_declared_value_leaves_it_to_the_rules(watch):
    profile = street_profile() | {"initial": {"pulsation_pct": 5}}
    for node, pulsation_pct in (("a", 5), ("b", 5), ("old", 28)):
        fit(watch, node, pulsation_pct, profile=profile)
    assert watch.causes() == [("limit_state", "pulsation")]


def test_one_more_luminaire_costs_the_same_in_a_larger_fleet(watch):
    db, group = watch.db, Group(1, 100)

    def steps_for_next_of(count):
        with transaction(db):
            for _ in range(count):
                steps = []
                query = "INSERT INTO luminaire (site, node) VALUES ('city', hex(randomblob(8)))"
                key = db.execute(query).lastrowid
                db.set_progress_handler(lambda steps=steps: steps.append(1), 100)
                # The first 150 are a worn street, which must not become the measure of the rest.
                worn_when_fitted.save(db, key, {group: 30 if key < 150 else 5})
                db.set_progress_handler(None, 0)
        return len(steps)

    assert steps_for_next_of(400) * 1.5 > steps_for_next_of(3600)
    assert list(worn_when_fitted.warnings(db, {group: 30}, 0))
