"""The wording of notifications: plain text, in which users' words cannot act as markup."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from lumenwatch.maintenance import report_in_words
from lumenwatch.maintenance.monthly_report import MonthlyReport
from lumenwatch.maintenance.plan import Plan, Task
from lumenwatch.store import Row
from lumenwatch.words.alerts import sentence

MOST_LINES = 20

_NOUNS = {"warning": "early warning", "silent": "silence"}
# What would call a whole chat room, or hide a link's address.
_CHAT_MARKUP = re.compile(r"@(?=\w)|<(?=[!@#]|\w+:)|\](?=\()")
_LONGEST_NOTE = 300
_SHORTEST_TEXT = 60  # a link that leaves less room than this is left out


class Line(NamedTuple):
    text: str
    link: str | None


class Notification(NamedTuple):
    title: str
    lines: list[Line]  # the first few
    total: int
    link: str | None  # to them all

    def body(self, most_characters: float, most_lines: float) -> str:
        """With as many whole lines as fit. If not even one does, that one is cut short."""
        for count in range(min(len(self.lines), MOST_LINES), 0, -1):
            rows = [" ".join(filter(None, line)) for line in self.lines[:count]]
            rows += filter(None, [self._more(count), self.link])
            if len(body := "\n".join(rows)) <= most_characters and len(rows) <= most_lines:
                return body
        (text, link), more = self.lines[0], self._more(1)
        ending = " ".join(filter(None, [more, self.link if more else link]))
        if len(ending) + _SHORTEST_TEXT > most_characters:
            ending = more
        room = int(min(len(text), most_characters - len(ending) - bool(ending)))
        return f"{shortened(text, room)} {ending}".strip()

    def _more(self, shown: int) -> str:
        return f"And {self.total - shown:,} more." if self.total > shown else ""


def about_alerts(alerts: Sequence[Row], url: str | None) -> Notification:
    """`alerts` come with the most severe first."""
    counts = Counter(map(_noun, alerts))
    sites = {each["site"] for each in alerts}
    where = sites.pop() if len(sites) == 1 else f"{len(sites)} sites"
    what = ", ".join(f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items())
    lines = [_alert_line(each, url) for each in alerts[:MOST_LINES]]
    return Notification(f"lumenwatch, {where}: {what}", lines, len(alerts), _link(url, "/alerts"))


def about_plan(plans: Sequence[Plan], url: str | None) -> Notification:
    failed, due = sum(plan.failed for plan in plans), sum(plan.due for plan in plans)
    inspections = sum(plan.inspections for plan in plans)
    tasks = [task for plan in plans for zone in plan.zones for task in zone.items]
    lines = [_task_line(task, url) for task in tasks[:MOST_LINES]]
    title = f"lumenwatch plan: {failed:,} failed, {due:,} due by {plans[0].until}"
    return Notification(
        f"{title}, {inspections:,} to inspect" if inspections else title,
        lines or [Line("Nothing needs a visit.", None)],
        failed + due + inspections,
        _link(url, "/plan"),
    )


def about_month(report: MonthlyReport, url: str | None) -> Notification:
    lines = [Line(_inert(text), None) for text in report_in_words.sentences(report).values()]
    title = f"lumenwatch report: {report_in_words.heading(report)}"
    page = f"/sites/{report.site}/monthly-report?month={report.month}"
    simulated = " (simulated)" * bool(report.simulated)
    return Notification(_inert(title + simulated), lines, len(lines), _link(url, page))


def about_test(route: str, url: str | None) -> Notification:
    line = Line(f"This is a test of the route {route}. Nothing is wrong.", None)
    return Notification("lumenwatch: test", [line], 1, _link(url, "/gateway"))


def shortened(text: str, most: int) -> str:
    """Three dots, since an ellipsis would make an SMS less than half as long."""
    return text if len(text) <= most else text[: max(0, most - 3)].rstrip() + "..."


def _noun(alert: Row) -> str:
    severity: str = alert["severity"]
    if alert["cause"] == "site_silent":
        return "site outage"
    if alert["luminaires"] and severity == "silent":
        return "outage"
    return _NOUNS.get(severity, severity.replace("_", " "))


def _alert_line(alert: Row, url: str | None) -> Line:
    site, node = alert["site"], alert["node"]
    if alert["luminaire_id"]:
        who, page = _who(site, node, alert["name"]), f"/luminaires/{site}/{node}"
    else:
        who, page = site, members_page(site, alert["circuit"], alert["zone"])
    note = alert["note"] and f" Note: {shortened(alert['note'], _LONGEST_NOTE)}"
    return Line(_inert(f"{who}: {sentence(alert)}{note}"), _link(url, page))


def members_page(site: str, circuit: str | None, zone: str | None) -> str:
    """The dashboard's list of a group's luminaires, which has the most urgent first."""
    place = {"circuit": circuit} if circuit else {"zone": zone} if zone else {}
    return f"/?{urlencode({'site': site} | place)}#list"


def _task_line(task: Task, url: str | None) -> Line:
    zone = f"{task.zone}, " if task.zone else ""
    who, action = _who(task.site, task.node, task.name), task.action.replace("_", " ")
    what = f"{task.status} {task.due}; {action}."
    text = f"{zone}{who}: {f'inspect. {task.explanation}' if task.is_inspection else what}"
    return Line(_inert(text), _link(url, f"/luminaires/{task.site}/{task.node}"))


def _who(site: str, node: str, name: str | None) -> str:
    return f"{site}/{node}{f' ({name})' if name else ''}"


def _inert(text: str) -> str:
    return _CHAT_MARKUP.sub(r"\g<0> ", " ".join(text.split()))


def _link(url: str | None, page: str) -> str | None:
    return url and url.rstrip("/") + page
