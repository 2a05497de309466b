"""The wording of notifications: plain text, in which users' words cannot act as markup."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lumenwatch.maintenance.plan import Plan, Task
from lumenwatch.store import Row

MOST_LINES = 20

_NOUNS = {"warning": "early warning", "silent": "silence"}
# What would call a whole chat room, or hide a link's address.
_CHAT_MARKUP = re.compile(r"@(?=\w)|<(?=[!@#]|\w+:)|\](?=\()")


class Notification(NamedTuple):
    title: str
    body: str


def about_alerts(alerts: Sequence[Row], url: str | None) -> Notification:
    """`alerts` come with the most severe first."""
    counts = Counter(map(_noun, alerts))
    sites = {each["site"] for each in alerts}
    where = sites.pop() if len(sites) == 1 else f"{len(sites)} sites"
    what = ", ".join(f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items())
    lines = [
        f"{_who(each['site'], each['node'], each['name'])}: {each['sentence']}"
        for each in alerts[:MOST_LINES]
    ]
    return Notification(f"lumenwatch, {where}: {what}", _body(lines, len(alerts), url, "/alerts"))


def about_plan(plans: Sequence[Plan], url: str | None) -> Notification:
    failed, due = sum(plan.failed for plan in plans), sum(plan.due for plan in plans)
    tasks = [task for plan in plans for zone in plan.zones for task in zone.items]
    lines = [_task_line(task) for task in tasks[:MOST_LINES]] or ["Nothing needs a visit."]
    title = f"lumenwatch plan: {failed:,} failed, {due:,} due by {plans[0].until}"
    return Notification(title, _body(lines, failed + due, url, "/plan"))


def _noun(alert: Row) -> str:
    severity: str = alert["severity"]
    return _NOUNS.get(severity, severity.replace("_", " ")) if alert["node"] else "site outage"


def _task_line(task: Task) -> str:
    zone = f"{task.zone}, " if task.zone else ""
    action = task.action.replace("_", " ")
    return f"{zone}{_who(task.site, task.node, task.name)}: {task.status} {task.due}; {action}."


def _who(site: str, node: str | None, name: str | None) -> str:
    return f"{site}/{node}{f' ({name})' if name else ''}" if node else site


def _body(lines: list[str], total: int, url: str | None, page: str) -> str:
    inert = [_CHAT_MARKUP.sub(r"\g<0> ", " ".join(line.split())) for line in lines]
    more = [f"And {total - len(lines):,} more."] if total > len(lines) else []
    link = [url.rstrip("/") + page] if url else []
    return "\n".join([*inert, *more, *link])
