"""A site's outage, through a real gateway to a real webhook."""

import time

from tests.support.alerting import Watch, Webhook
from tests.support.gateways import Gateway, message, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for


def test_a_site_outage_is_one_message_though_the_webhook_and_the_gateway_fail(tmp_path, mosquitto):
    now, watch = int(time.time()), Watch(tmp_path)
    lamps = {f"pole-{n}": Lamp(time=now - 245 * 3600, step_s=1200) for n in range(30)}
    for node, lamp in lamps.items():  # always on for ten days, until five hours ago
        watch.take("report", *lamp.run(240), node=node)
    assert watch.look() == []
    watch.db.execute("UPDATE setting SET value = ? WHERE name = 'listening_until'", (now,))

    with Webhook() as webhook:
        webhook.status = 503
        config = tmp_path / "gateway.toml"
        config.write_text(
            'public_url = "https://lamps.example"\n[alerts]\ngroup_s = 0\nsilent_after_s = 8\n'
            f'[[notify]]\nname = "crew"\nurl = "{webhook.url}"\n'
        )
        with Gateway(tmp_path, mosquitto.url, "--config", config) as gateway:
            wait_for(lambda: "notify crew" in str(gateway.get("fleet")["problems"]), "the refusal")
            gateway.kill()
            webhook.status = 200
            gateway.start()
            wait_for(lambda: webhook.messages, "the message")

            def all_report_again():
                reports = [message("report", lamp.report(), node) for node, lamp in lamps.items()]
                publish(mosquitto.url, reports)
                return not gateway.get("alerts")["total"]

            wait_for(all_report_again, "the alert to close")
            assert gateway.get("alerts", state="all")["total"] == 1
    (sent,) = webhook.messages
    assert sent["title"] == "lumenwatch, depot: 1 site outage"
    assert sent["message"].startswith("depot: 30 of the site's 30 nodes have been silent for 5 h")
    assert sent["message"].endswith("https://lamps.example/alerts")
    assert "s3cret" not in gateway.log.read_text()
    assert "Failed to send" not in gateway.log.read_text()  # Apprise's own words
