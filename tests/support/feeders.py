"""A site whose feeders can go dark, with the alert job and a route."""

from lumenwatch.jobs.notifications import NotificationJob
from lumenwatch.settings import Route
from lumenwatch.store import imports, luminaires
from tests.support.alerting import Watch
from tests.support.gateways import message
from tests.support.reports import START, Lamp

HOUR_S, DAY_S = 3600, 86_400
MISSED_S = 4 * DAY_S + HOUR_S  # a node that has not shown its habit is allowed a long weekend


class Town:
    """Each lamp reports at a moment of its own within five minutes."""

    def __init__(self, folder, webhook, inventory):
        self.watch, self._webhook = Watch(folder, public_url="https://lamps.example"), webhook
        self.lamps = {f"p{n:03}": Lamp() for n in range(len(inventory))}
        self.nodes, self.watch.now = list(self.lamps), START
        for node, facts in zip(self.nodes, inventory, strict=True):
            imports.merge(self.watch.db, "depot", luminaires.Asset(node, **facts))
        route = Route(name="crew", url=webhook.url, digest_days=0)
        self._notify = NotificationJob(self.watch.db, self.watch.settings, route)
        self.report(self.nodes)

    def report(self, nodes, after_s=0, **readings):
        start = self.watch.now + after_s
        for minute in range(5):
            self.watch.now = start + 60 * minute
            batch = []
            for node in nodes[minute::5]:
                lamp = self.lamps[node]
                if self.watch.now > lamp.time + 2 * lamp.step_s:
                    lamp.switch_off(0)
                lamp.time = self.watch.now - lamp.step_s
                batch.append(message("report", lamp.report(**readings), node))
            self.watch.pipeline.store_batch(batch, self.watch.now)

    def minutes(self, count):
        """The most alerts that were open at once."""
        most = 0
        for _ in range(count):
            most = max(most, len(self.watch.look(60)))
            self._notify.run(self.watch.now)
        return most

    def lose(self, dark):
        """The others go on reporting, until the dark ones are missed."""
        self.report([node for node in self.nodes if node not in dark], MISSED_S - 900)
        return self.minutes(20)

    def messages(self):
        return self._webhook.messages

    def tasks(self, **search):
        return [
            task for zone in self.watch.get("plan", **search)["zones"] for task in zone["items"]
        ]


def feeders(count, each):
    return [{"circuit": f"F{n // each}", "zone": f"Z{n % 2}"} for n in range(count * each)]
