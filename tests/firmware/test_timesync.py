from datetime import UTC, datetime

import pytest

from lumenwatch_edge.compat import ticks_add
from lumenwatch_edge.timesync import Sntp, parse_reply, request
from tests.support.servers import wait_for
from tests.support.time_server import NTP_1970_S, TimeServer, reply_to

NONCE = b"12345678"


def unix_s(year):
    return int(datetime(year, 3, 1, tzinfo=UTC).timestamp())


@pytest.mark.parametrize("year", [2026, 2036, 2039, 2080])
def test_dates_on_both_sides_of_the_wrap_of_2036(year):
    assert parse_reply(reply_to(request(NONCE), unix_s(year)), NONCE) == unix_s(year)


GOOD = reply_to(request(NONCE), unix_s(2027))
BAD_REPLIES = {
    "unsynchronised": reply_to(request(NONCE), unix_s(2027), leap=3),
    "kiss of death": reply_to(request(NONCE), unix_s(2027), stratum=0),
    "stratum 16": reply_to(request(NONCE), unix_s(2027), stratum=16),
    "broadcast": reply_to(request(NONCE), unix_s(2027), mode=5),
    "to another request": reply_to(request(b"87654321"), unix_s(2027)),
    "a router that thinks it is 1970": reply_to(request(NONCE), 100),
    "zero, which reads as 2036": GOOD[:40] + bytes(8),
    "zero seconds": reply_to(request(NONCE), -NTP_1970_S),
    "short": GOOD[:47],
}


@pytest.mark.parametrize("kind", BAD_REPLIES)
def test_a_bad_reply_is_not_believed(kind):
    assert parse_reply(BAD_REPLIES[kind], NONCE) is None


def test_it_moves_on_from_a_bad_server_and_asks_again_after_six_hours():
    with TimeServer(unix_s(2030), leap=3) as bad, TimeServer(unix_s(2027)) as good:
        sntp = Sntp([bad.place, good.place])

        def poll(at_s, link_up=True):
            return sntp.poll(ticks_add(-3000, at_s * 1000), link_up)  # across the wrap

        assert poll(0, link_up=False) is None and sntp._socket is None
        wait_for(lambda: poll(0) or bad.requests, "the first request")
        assert [poll(0), poll(5), poll(20), good.requests] == [None, None, None, 0]
        assert wait_for(lambda: poll(21), "the time") == unix_s(2027)
        good.unix_s += 1
        assert poll(21 + 6 * 3600 - 1) is None and sntp._socket is None
        assert wait_for(lambda: poll(21 + 6 * 3600), "the time") == unix_s(2027) + 1
        assert bad.requests == 1
