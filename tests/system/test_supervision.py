"""A child that has stopped or hangs is started again. One that is busy is left alone."""

import os
import signal
import time

import pytest

from lumenwatch.server.child import Child, Timeouts
from tests.support.servers import wait_for

TIMEOUTS = Timeouts(step_s=2, silence_s=3)


@pytest.fixture
def lives(tmp_path):
    (tmp_path / "lives").touch()
    return lambda: [int(pid) for pid in (tmp_path / "lives").read_text().split()]


def child(folder, behaviour):
    return Child("child", "tests.support.children", TIMEOUTS, folder, behaviour)


def test_one_that_is_stopped_is_replaced_and_one_that_is_busy_is_not(tmp_path, lives):
    with child(tmp_path, "busy") as running:
        wait_for(lambda: running.problems() == {}, "its start")
        before = lives()
        time.sleep(TIMEOUTS.silence_s + 0.5)
        assert lives() == before
        os.kill(before[-1], signal.SIGSTOP)
        wait_for(lambda: "no sign of life" in running.problems().get("child", ""), "the cause")
        wait_for(lambda: running.problems() == {} and lives() != before, "another")
        with pytest.raises(ProcessLookupError):
            os.kill(before[-1], 0)


def test_one_with_a_hung_job_is_replaced(tmp_path, lives, caplog):
    with child(tmp_path, "hangs") as running:
        wait_for(lambda: "stuck" in running.problems().get("job", ""), "the problem")
        wait_for(lambda: len(lives()) == 2 and running.problems() == {}, "another")
    assert "job has been stuck" in caplog.text


def test_one_that_always_crashes_is_logged_once_and_its_cause_stays_shown(tmp_path, lives, caplog):
    with child(tmp_path, "crashes") as running:
        wait_for(lambda: len(lives()) == 3, "a third life")
        assert running.problems() == {"child": "child is starting again: KeyError"}
    assert caplog.text.count("Traceback") == 1
