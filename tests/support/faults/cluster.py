"""Three NATS servers that act as one MQTT broker, configured as docs/scale-out.md has it."""

import contextlib

from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.connection import Brokers, MqttConnection
from tests.support.servers import Server, free_port, program, wait_for

_CONFIG = """
server_name: {name}
listen: "127.0.0.1:{client_port}"
jetstream {{ store_dir: "{store}" }}
mqtt {{ listen: "127.0.0.1:{mqtt_port}" }}
"""
_CLUSTER = """
cluster {{
  name: lumenwatch
  listen: "127.0.0.1:{route_port}"
  routes: [{routes}]
}}
"""


class _Member(Server):
    def __init__(self, folder, name, route_port=None, routes=None):
        port, config = free_port(), folder / f"{name}.conf"
        ports = {"client_port": free_port(), "mqtt_port": port, "route_port": route_port}
        text = _CONFIG + _CLUSTER if routes else _CONFIG
        config.write_text(text.format(name=name, store=folder / name, routes=routes, **ports))
        super().__init__([program("nats-server"), "-c", config], port, config.with_suffix(".log"))
        self.url = f"mqtt://127.0.0.1:{port}"


def nats_server(folder):
    return _Member(folder, "nats")


@contextlib.contextmanager
def nats_cluster(folder):
    route_ports = [free_port() for _ in range(3)]
    routes = ", ".join(f'"nats://127.0.0.1:{port}"' for port in route_ports)
    with contextlib.ExitStack() as stack:
        members = [
            stack.enter_context(_Member(folder, f"nats-{number}", port, routes))
            for number, port in enumerate(route_ports)
        ]
        # The first client makes the streams, with a replica for each server that has joined.
        wait_for(lambda: any("metadata leader" in m.log.read_text() for m in members), "a leader")
        for member in members:
            _wait_until_serving(member)
        yield members


def _wait_until_serving(member):
    link = MqttConnection(Brokers([BrokerUrl.parse(member.url)]), "probe", subscriptions=["probe"])
    wait_for(lambda: link.poll(0.1) or not link.problem, f"{member.url} to serve", 120)
    link.close()
