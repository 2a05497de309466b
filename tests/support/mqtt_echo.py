"""The node's MQTT client alone, on either runtime: sends back what it hears, and prints errors."""

import json

from lumenwatch_edge import compat
from lumenwatch_edge.mqtt import Client

with open("options.json") as file:
    options = json.load(file)
client = Client(
    client_id="lumenwatch-depot-echo",
    will=("lumenwatch/status", b"offline"),
    subscriptions=["lumenwatch/cmd"],
    **options,
)
heard = []
client.on_message = lambda topic, payload, retained: heard.append((payload, retained))
connections, error = 0, None
while True:
    client.poll(compat.ticks_ms())
    if client.connections != connections:
        connections = client.connections
        client.publish("lumenwatch/status", b"online", retain=True)
    while heard and client.publish(
        "lumenwatch/" + ("stale" if heard[0][1] else "echo"), heard[0][0]
    ):
        heard.pop(0)
    if client.last_error and client.last_error != error:
        print(client.last_error)
    error = client.last_error
    compat.sleep_ms(2)
