"""A program that was written against a release works with every later one."""

from pathlib import Path

import pytest

from tests.support import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text("utf-8").splitlines())


def test_nothing_that_was_released_has_gone(released, desk):
    offered = {line for line in released if not line.startswith("needs ")}
    assert sorted(offered - surface.lines(desk.http.app)) == []


def test_nothing_that_was_released_needs_more_than_it_did(released, desk):
    needs = {line for line in surface.lines(desk.http.app) - released if line.startswith("needs ")}
    assert sorted(x for x in needs if x.removeprefix("needs ").split(" | ")[0] in released) == []
