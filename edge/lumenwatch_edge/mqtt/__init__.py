"""A small MQTT 3.1.1 client in which every wait has a deadline and every buffer a bound."""

from lumenwatch_edge.mqtt.client import Client

__all__ = ["Client"]
