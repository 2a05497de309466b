"""Every fault once. `make bench ONLY=soak` goes on for longer, with other seeds."""

from tests.support.faults.soak import soak


def test_nothing_is_lost_doubled_or_misjudged_through_every_fault(tmp_path):
    raised, counts = soak(tmp_path, seed=1, rounds=1)
    assert raised == {
        "healthy": set(),
        "pulsation": {"pulsation"},
        "power_factor": {"power_factor"},
        "tc_overshoot": {"tc_overshoot"},
        "flux": {"flux"},
    }
    assert counts["actions_confirmed"] > 0
    assert counts["reports_duplicate"] > 0
