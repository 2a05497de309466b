"""Whatever comes, and in whatever order: no report is lost, no evidence changes without cause, and
every limit state is announced.

For a longer run on another seed: `python -m tests.gateway.ingest.test_evidence SEED STORIES`.
"""

import sys
import tempfile
from collections import Counter
from math import inf
from pathlib import Path

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from lumenwatch.alerts import lifecycle
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs import verdicts
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.jobs.retention import ROUND_EVERY_S, RetentionJob
from lumenwatch.settings import Alerts
from lumenwatch.store import daily_summaries, limit_states, open_store, service
from tests.support.gateways import info, message
from tests.support.profiles import street_profile
from tests.support.reports import START, Lamp
from tests.support.true_story import CLOSES, DAY_S, ODD_COUNTERS, ODD_DATES, Made, Story, night_of

KEEP_DAYS = 3
POLE_ID = 1

ODDITIES = st.sampled_from([None, *ODD_COUNTERS, *ODD_DATES])
PLACES = st.sampled_from([slice(0, 1), slice(0, 3), slice(3, 5), slice(9, 12), slice(11, 12)])
LATE = st.sampled_from([slice(0), slice(0), slice(6, 8), slice(0, 12)])


class Evidence(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.db = open_store(Path(self.folder.name))
        self.db.execute("PRAGMA synchronous = OFF")
        self.story, self.now, self.late = Story(), START, []
        self.removable_before = 0  # by arrival
        self.can_judge_all = True  # no entry has yet concerned reports that are gone
        self.states, self.concerned = [], {}  # as last seen; and from when on they may change
        self.announced, self.last_announcement, self.handling = set(), 0, "closed"
        self.restart()
        self.new_profile(85)

    def teardown(self):
        self.db.close()
        self.folder.cleanup()

    def deliver(self, reports, live=False):
        for batch in [[each] for each in reports] if live else [reports]:
            self.now = max([self.now, *(each.true["time"] for each in batch)])
            self.pipeline.store_batch([message("report", each.sent) for each in batch], self.now)
            self.pipeline.run_due_work(self.now)
            verdicts.catch_up(self.db, self.now)
            for each in batch:
                each.received = each.received or self.now

    def concerns(self, criteria, time):
        self.concerned |= {each: min(time, self.concerned.get(each, inf)) for each in criteria}

    @rule(hot=st.booleans(), oddity=ODDITIES, places=PLACES, late=LATE, live=st.booleans())
    def night(self, hot, oddity, places, late, live):
        self.concerns(["tc_overshoot"], self.story.lamp.time)
        night = self.story.night(hot, oddity, places)
        self.deliver([each for each in night if each not in night[late]], live)
        self.now = self.story.lamp.time - 5 * 3600  # an hour after noon
        self.late = [x for x in self.late + night[late] if x.true["time"] > self.now - 2 * DAY_S]

    @rule(count=st.integers(2, 5))
    def quiet_nights(self, count):
        for _ in range(count):
            self.night(False, None, slice(0), slice(0), live=False)

    @precondition(lambda self: self.late)
    @rule(backwards=st.booleans(), one_by_one=st.booleans())
    def late_reports_arrive(self, backwards, one_by_one):
        self.concerns(["tc_overshoot"], START + night_of(self.late[0].true["time"]) * DAY_S)
        self.deliver(self.late[:: -1 if backwards else 1], one_by_one)
        self.late = []

    @rule(step=st.integers(1, 9))
    def reports_come_again(self, step):
        self.deliver([each for each in self.story.made if each.received][::step])

    @precondition(lambda self: self.story.lamp.seq)
    @rule(oddity=ODDITIES, places=PLACES, late=LATE)
    def new_controller(self, oddity, places, late):
        self.story.new_controller()
        self.night(False, oddity, places, late, live=True)

    @precondition(lambda self: self.story.has_heard_ledger())
    @rule(days_off=st.sampled_from([-3650, 0, 30]))
    def stray_ledger(self, days_off):
        true = Lamp(f"stray-{len(self.story.made)}", self.now - 300).report()
        stray = Made(true, true | {"time": self.now + days_off * DAY_S}, left_out=True)
        self.story.strays.append(stray)
        self.deliver([stray])
        self.night(False, None, slice(0), slice(0), live=True)

    @precondition(lambda self: self.story.has_heard_ledger())  # or its first profile is unknown
    @rule(tc_max_c=st.sampled_from([85, 105]))
    def new_profile(self, tc_max_c):
        lamp, profile = self.story.lamp, street_profile()
        self.story.tc_max_c = profile["driver"]["tc_max_c"] = tc_max_c
        said = info(lamp.ledger, profile=profile, last_seq=lamp.seq)
        self.pipeline.store_batch([message("info", said)], self.now)

    @precondition(lambda self: self.story.made)
    @rule(action=st.sampled_from(sorted(CLOSES)), days_ago=st.sampled_from([0, 0, 1, 2, 6, 40]))
    def record(self, action, days_ago):
        noon = START + (night_of(self.now) - days_ago) * DAY_S + 18 * 3600
        time = noon + len(service.history(self.db, POLE_ID))
        entry_id = service.record(self.db, POLE_ID, action, time, author="crew", now=self.now)
        self.story.entries[entry_id] = action, time
        self.entry_changes(action, time)

    @precondition(lambda self: self.story.entries)
    @rule(choice=st.integers(0, 9))
    def undo(self, choice):
        entry_id = sorted(self.story.entries)[-1 - choice % len(self.story.entries)]
        service.undo(self.db, POLE_ID, entry_id, author="crew", now=self.now)
        self.entry_changes(*self.story.entries.pop(entry_id))

    def entry_changes(self, action, time):
        criteria = {"reported"} if action == "report_failure" else CLOSES[action]
        self.concerns(criteria, time)
        self.can_judge_all &= not (criteria and time < self.removable_before)

    @rule()
    def retention(self):
        job = RetentionJob(self.db, KEEP_DAYS)
        while job.run(self.now) != ROUND_EVERY_S:
            pass
        self.removable_before = self.now - KEEP_DAYS * DAY_S

    @rule()
    def restart(self):
        self.pipeline, self.alert_job = Pipeline(self.db), AlertJob(self.db, Alerts())

    @rule(handling=st.sampled_from(["closed", "acknowledged"]))
    def another_operator(self, handling):
        self.handling = handling

    @rule(action=st.sampled_from(["repair", "no_fault_found"]), undone=st.booleans())
    def failure_is_closed_before_the_alert_job_looks(self, action, undone):
        self.night(True, None, slice(0), slice(0), live=False)
        self.record(action, days_ago=0)
        if undone:
            self.all_holds()
            self.undo(choice=0)

    @precondition(lambda self: self.story.made)
    @rule(days_ago=st.sampled_from([0, 2, 40]))
    def failure_is_reported_in_error(self, days_ago):
        self.record("report_failure", days_ago)
        self.all_holds()
        self.undo(choice=0)

    @invariant()
    def all_holds(self):
        for _ in range(3):
            self.now += 61
            self.pipeline.run_due_work(self.now)
            verdicts.catch_up(self.db, self.now)
        self.no_report_is_lost()
        days = daily_summaries.load(self.db, POLE_ID)
        assert [(each.day, each.reports, each.powered_s) for each in days] == self.story.days()
        self.limit_states_change_only_with_cause()
        self.each_limit_state_is_announced()

    def no_report_is_lost(self):
        query = "SELECT name, seq, time, left_out FROM report JOIN ledger ON ledger.id = ledger_id"
        stored = {row[:2]: row[2:] for row in self.db.execute(query)}
        heard = self.story.heard()
        for each in heard:
            if each.key in stored or each.received >= self.removable_before:
                time, left_out = stored[each.key]
                assert bool(left_out) == each.left_out, (each.key, left_out)
                assert each.left_out or time == each.true["time"], each.key
        assert self.db.execute("SELECT reports_stored FROM latest").fetchone() == (len(heard),)

    def limit_states_change_only_with_cause(self):
        def unconcerned(states):
            since = self.concerned
            return [
                (x.criterion, x.time, x.value, x.limit, x.criterion in since or x.closed_by)
                for x in states
                if x.time < since.get(x.criterion, inf)
            ]

        states = limit_states.load(self.db, POLE_ID)
        assert unconcerned(states) == unconcerned(self.states)
        self.states, self.concerned = states, {}
        if self.can_judge_all:
            found = Counter((x.criterion, night_of(x.time), x.closed_by) for x in states)
            assert found == self.story.limit_states()

    def each_limit_state_is_announced(self):
        """An open one since it began, whatever was done with earlier alerts. Others are listed."""
        self.alert_job.catch_up(self.now)
        self.note_announcements()
        query = "SELECT id, cause, state, cleared FROM alert WHERE severity = 'limit_state'"
        alerts = self.db.execute(query).fetchall()
        standing = [x for x in self.states if x.closed_by is None]
        for state in standing:
            assert any(state.criterion == c and state.since <= t for c, t in self.announced), state
        assert sorted(x[1] for x in alerts if not x[3]) == sorted(x.criterion for x in standing)
        assert Counter(x[1] for x in alerts) >= Counter(x.criterion for x in self.states)
        for alert_id, _, state, _ in alerts:
            if state == "raised":
                lifecycle.handle(self.db, alert_id, self.handling, "operator", "", self.now)

    def note_announcements(self):
        for key, cause, raised in self.db.execute(
            "SELECT announcement.id, cause, raised FROM announcement JOIN alert ON alert.id ="
            " alert_id WHERE announcement.id > ? AND severity = 'limit_state' AND state = 'raised'",
            (self.last_announcement,),
        ):
            self.announced.add((cause, raised))
            self.last_announcement = max(key, self.last_announcement)


def tell(stories, seed):
    """A story that fails is shown as it is: shrinking it would take minutes."""
    settings = hypothesis.settings(
        max_examples=stories,
        stateful_step_count=40,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(hypothesis.seed(seed)(Evidence), settings=settings)


def test_old_reports_that_come_again_are_repeats_though_the_newest_has_an_earlier_date():
    state = Evidence()
    state.quiet_nights(8)
    state.night(False, "20 days back", slice(9, 12), slice(0), live=True)
    state.all_holds()
    state.retention()
    state.reports_come_again(step=3)
    state.all_holds()
    assert state.db.execute("SELECT count(*) FROM ledger").fetchone() == (1,)
    state.teardown()


def test_evidence_is_only_ever_added_to():
    tell(stories=25, seed=0)


if __name__ == "__main__":
    tell(stories=int(sys.argv[2]), seed=int(sys.argv[1]))
