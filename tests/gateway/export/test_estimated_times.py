"""Reports that came with no time, which the gateway may place again."""

from lumenwatch.store import outbox
from tests.support.reports import START, Lamp

LATE_S = 5000  # they come so long after they were made, and so the first estimate is that late


def seconds(points):
    return [point["time"] // 1000 for point in points]


def come_without_a_clock(desk):
    lamp = Lamp()
    desk.take("report", lamp.report(time=None), now=START + 300 + LATE_S)
    return lamp


def set_the_clock(desk, lamp):
    desk.take("report", lamp.report())
    desk.run_due_work(5)


def test_an_estimate_waits_to_be_improved_and_holds_up_no_other_report(desk, export):
    lamp = come_without_a_clock(desk)
    export.run()
    set_the_clock(desk, lamp)
    export.run()
    assert export.seqs() == [2]
    assert outbox.load_cursor(desk.db).written == 0  # so retention keeps it

    export.restart()
    export.run(after_s=900)
    assert seconds(export.query("SELECT * FROM lumenwatch_report")) == [START + 300, START + 600]
    assert outbox.load_cursor(desk.db).written == 2


def test_a_time_revised_after_export_is_written_again_and_the_old_point_marked(desk, export):
    lamp = come_without_a_clock(desk)
    export.run(after_s=900)
    assert seconds(export.reports()) == [START + 300 + LATE_S]

    set_the_clock(desk, lamp)
    export.run()
    assert seconds(export.reports()) == [START + 300, START + 600]
    old = export.query("SELECT seq FROM lumenwatch_report WHERE superseded = true")
    assert seconds(old) == [START + 300 + LATE_S]
    writes = len(export.relay.requests)
    export.run()
    assert len(export.relay.requests) == writes


def test_so_is_one_revised_while_its_line_is_on_the_way(desk, export):
    lamp = come_without_a_clock(desk)

    def revise_once(_body):
        export.relay.instead = None
        set_the_clock(desk, lamp)

    export.relay.instead = revise_once
    export.run(after_s=900)
    export.run()
    assert seconds(export.reports()) == [START + 300, START + 600]


def test_so_is_a_date_that_the_next_reports_show_to_be_wrong(desk, export):
    lamp, month_s = Lamp(), 30 * 86_400
    desk.take("report", lamp.report(time=None), now=START + 2 * month_s)  # holds back one cursor
    lamp.switch_off(1)
    desk.take("report", lamp.report(time=lamp.time + 300 - month_s), now=desk.now)
    export.run()
    true_time = lamp.time
    desk.take("report", *lamp.run(1), now=desk.now)
    export.run()
    assert seconds(export.reports())[:2] == [true_time, true_time + 300]


def test_a_revised_report_that_retention_has_removed_is_forgotten(desk, export):
    lamp = come_without_a_clock(desk)
    export.run(after_s=900)
    set_the_clock(desk, lamp)
    desk.db.execute("DELETE FROM report WHERE seq = 1")
    export.run()
    assert desk.db.execute("SELECT * FROM export_moved").fetchall() == []
