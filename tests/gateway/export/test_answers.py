"""Each kind of answer to a write: the data waits, or only the line at fault is set aside."""

import ssl
import time

import pytest
import trustme

from lumenwatch.errors import InputError, RetryableError
from lumenwatch.jobs.influx import InfluxJob
from lumenwatch.settings import InfluxDb, load_settings
from tests.support.reports import Lamp
from tests.support.time_series import WriteRelay


@pytest.fixture
def lamp(desk):
    lamp = Lamp()
    desk.take("report", *lamp.run(1))
    return lamp


def set_aside(desk):
    return desk.get("set-aside")["items"]


@pytest.mark.parametrize("status", [301, 400, 401, 403, 404, 422, 429, 500, 503])
def test_a_server_that_takes_nothing_costs_no_report(desk, export, lamp, status):
    export.relay.instead = lambda _: (status, {}, f'{{"message": "no, {export.token}"}}')
    with pytest.raises(RetryableError, match=f"{status} no, ") as setback:
        export.run()
    assert "s3cret" not in str(setback.value)
    assert export.relay.requests[0]["Authorization"] == f"Token {export.token}"

    export.relay.instead = None
    export.restart()
    export.run()
    assert export.seqs() == list(range(1, 13))
    assert set_aside(desk) == []


@pytest.mark.parametrize(("status", "text"), [(200, "<!doctype html>"), (200, ""), (202, "{}")])
def test_a_web_page_in_the_servers_place_costs_no_report(export, lamp, status, text):
    export.relay.instead = lambda _: (status, {"Content-Type": "text/html"}, text)
    with pytest.raises(RetryableError, match=f"answers {status}, and not 204"):
        export.run()
    export.relay.instead = None
    export.run()
    assert export.seqs() == list(range(1, 13))


def test_https_needs_a_certificate_that_is_trusted(tmp_path, desk, export, lamp, influxdb):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    def run(ca):
        InfluxJob(desk.db, InfluxDb(url=relay.url, bucket=export.bucket, ca=ca)).run(desk.now)

    with WriteRelay(influxdb, tls) as relay:
        with pytest.raises(RetryableError, match="certificate verify failed"):
            run(None)
        with pytest.raises(RetryableError, match=r"ca: .*absent.pem"):
            run(tmp_path / "absent.pem")
        run(tmp_path / "ca.pem")
    assert len(export.seqs()) == 12


def test_a_server_that_asks_for_a_pause_gets_it(export, lamp):
    export.relay.instead = lambda _: (429, {"Retry-After": "120"}, "")
    for _ in range(3):
        with pytest.raises(RetryableError, match="429"):
            export.run()
    assert len(export.relay.requests) == 1


def test_a_write_whose_answer_was_lost_is_repeated_and_overwrites(export, lamp, influxdb):
    export.relay.instead = lambda body: influxdb.write(export.bucket, body) and (504, {}, "")
    with pytest.raises(RetryableError):
        export.run()
    export.relay.instead = None
    export.run()
    assert export.seqs() == list(range(1, 13))


def test_only_the_line_at_fault_is_set_aside(desk, export, lamp, influxdb):
    influxdb.write(export.bucket, f"lumenwatch_report rh_pct=1i {lamp.time}000").raise_for_status()
    desk.take("report", lamp.report(rh_pct=40), lamp.report())
    export.run()
    assert export.seqs() == [*range(1, 13), 14]
    (refused,) = set_aside(desk)
    assert "field type conflict" in refused["reason"]
    assert "seq=13i" in refused["payload"]


@pytest.mark.parametrize(("status", "reports"), [(413, 12), (422, 11)])
def test_a_refused_batch_is_split(desk, export, lamp, status, reports):
    refuses = {413: lambda body: len(body) > 1500, 422: lambda body: b"seq=5i" in body}[status]
    export.relay.instead = lambda body: refuses(body) and (status, {}, "")
    export.run()
    assert (len(export.seqs()), len(set_aside(desk))) == (reports, 12 - reports)


def test_reports_older_than_the_bucket_keeps_are_not_tried_one_by_one(desk, export, lamp):
    export.query(f"ALTER RETENTION POLICY autogen ON {export.bucket} DURATION 30d")
    lamp.time = int(time.time())
    desk.take("report", lamp.report())
    export.run()
    assert export.seqs() == [13]
    assert len(export.relay.requests) == 3  # the reports, the probe and the luminaire
    assert ["retention policy" in each["reason"] for each in set_aside(desk)] == [True]


def test_a_backlog_goes_in_batches_and_a_new_bucket_gets_all_of_it(desk, export):
    desk.take("report", *Lamp(step_s=1).run(1.5))
    for _ in range(2):
        export.run()
        assert export.query("SELECT count(seq) FROM lumenwatch_report")[0]["count"] == 5400
        export.new_bucket()
    assert len(export.relay.requests) == 2 * 3


@pytest.mark.parametrize(
    ("url", "token"),
    [("http://me:s3cret@db:8086", "x"), ("http://db?p=s3cret", "x"), ("http://db", "s3cret\nx")],
)
def test_a_secret_in_the_wrong_place_is_refused_without_being_repeated(url, token):
    variables = {"LUMENWATCH_INFLUXDB_URL": url, "LUMENWATCH_INFLUXDB_TOKEN": token}
    with pytest.raises(InputError, match=r"influxdb\.") as refusal:
        load_settings(None, variables, {"data": "."})
    assert "s3cret" not in str(refusal.value)
