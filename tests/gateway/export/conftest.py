import itertools

import pytest

from lumenwatch.jobs.influx import InfluxJob
from lumenwatch.settings import InfluxDb
from tests.support.time_series import InfluxDb1, WriteRelay

_numbers = itertools.count(1)


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with InfluxDb1(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


class Export:
    """The job, from a desk's database to a bucket of its own in InfluxDB 1.6."""

    token = "me:s3cret-token"

    def __init__(self, desk, relay):
        self.desk, self.relay = desk, relay
        self.new_bucket()

    def new_bucket(self):
        self.bucket = f"lamps{next(_numbers)}"
        self.query(f"CREATE DATABASE {self.bucket}")
        self.restart()

    def restart(self):
        settings = InfluxDb(url=self.relay.url, token=self.token, bucket=self.bucket)
        self.job = InfluxJob(self.desk.db, settings)

    def run(self, after_s=0):
        self.desk.now += after_s
        while self.job.run(self.desk.now) == 0:
            pass

    def query(self, text):
        return self.relay.influxdb.query(self.bucket, text)

    def reports(self):
        return self.query("SELECT * FROM lumenwatch_report WHERE superseded = false")

    def seqs(self):
        return [point["seq"] for point in self.reports()]


@pytest.fixture
def export(desk, influxdb):
    with WriteRelay(influxdb) as relay:
        yield Export(desk, relay)
