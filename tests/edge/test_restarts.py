from lumenwatch_edge.restarts import NO_NETWORK, NO_SENSORS, Restarts
from tests.support.checks import equal


class Memory:
    """Survives a reset, but not a power cut."""

    saved = None

    def boot(self):
        return Restarts(self.saved, lambda saved: setattr(self, "saved", saved))


def test_crashes_in_a_row_try_each_safe_mode_and_then_all_again():
    memory = Memory()
    modes = [memory.boot().safe_mode for _ in range(12)]
    equal(modes, [None] * 3 + [NO_SENSORS] * 3 + [NO_NETWORK] * 3 + [None] * 3)


def test_power_cuts_are_not_crashes():
    memory = Memory()
    for _ in range(20):
        memory.saved = None
        restarts = memory.boot()
        equal((restarts.power_on, restarts.safe_mode, restarts.notices()), (True, None, []))


def test_orderly_ends_and_crashes_far_apart_do_not_add_up():
    for end in (Restarts.ended_in_order, Restarts.proved_stable):
        memory = Memory()
        for _ in range(20):
            restarts = memory.boot()
            equal(restarts.safe_mode, None)
            end(restarts)


def test_the_next_boot_tells_the_cause_and_knows_that_the_clock_is_set():
    memory = Memory()
    memory.boot().clock_was_set()
    restarts = memory.boot()
    equal(restarts.notices(), ["restarted: watchdog or fault"])
    restarts.crashed(ValueError("x" * 5000))
    restarts = memory.boot()
    (notice,) = restarts.notices()
    assert notice.startswith("restarted: ValueError('xx") and len(notice) <= 120
    assert restarts.clock_set and not restarts.power_on


def test_memory_left_by_another_program_is_ignored():
    for saved in (b"", b"\xff\xfe", b"7", b"[1, 2]", b'["a", "b", "c"]', b"[1e999, 0, 0]"):
        restarts = Restarts(saved, lambda saved: None)
        equal((restarts.safe_mode, restarts.clock_set, restarts.notices()), (None, False, []))
