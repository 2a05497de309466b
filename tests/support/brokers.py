"""The other brokers that a node must work with, TLS for Mosquitto, and a client to listen in."""

import json
import sys
import threading
from pathlib import Path

import paho.mqtt.client as paho
import trustme

from tests.support.servers import Mosquitto, Server, free_port, program

_AMQTT = """
import asyncio, sys
from amqtt.broker import Broker
async def serve():
    listener = {"type": "tcp", "bind": "127.0.0.1:" + sys.argv[1]}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": {"default": listener}, "plugins": plugins}).start()
    await asyncio.Event().wait()
asyncio.run(serve())
"""


class Amqtt(Server):
    def __init__(self, folder):
        port = free_port()
        super().__init__([sys.executable, "-c", _AMQTT, port], port, Path(folder) / "amqtt.log")
        self.url = f"mqtt://127.0.0.1:{port}"


class Nats(Server):
    def __init__(self, folder):
        port, config = free_port(), Path(folder) / "nats.conf"
        config.write_text(
            f'server_name: test\nlisten: "127.0.0.1:{free_port()}"\n'
            f'jetstream {{ store_dir: "{folder}" }}\nmqtt {{ listen: "127.0.0.1:{port}" }}\n'
        )
        super().__init__([program("nats-server"), "-c", config], port, config.with_suffix(".log"))
        self.url = f"mqtt://127.0.0.1:{port}"


class TlsMosquitto(Mosquitto):
    """TLS on `tls_url`, with a certificate from the authority `ca`; plain MQTT on `url`."""

    def __init__(self, folder, name="localhost", **validity):
        authority, tls_port = trustme.CA(), free_port()
        certificate = authority.issue_cert(name, **validity)
        pem = Path(folder) / f"broker-{tls_port}.pem"
        certificate.private_key_and_cert_chain_pem.write_to_path(pem)
        listener = f"listener {tls_port} 127.0.0.1\ncertfile {pem}\nkeyfile {pem}"
        super().__init__(folder, f"allow_anonymous true\n{listener}")
        self.ca = authority.cert_pem.bytes().decode()
        self.tls_url = f"mqtts://localhost:{tls_port}"


class Listener:
    """Hears everything under `lumenwatch/`, through paho."""

    def __init__(self, port, login=None):
        self.messages, self._port = [], port
        self._subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            self.client.username_pw_set(*login)
        self.client.on_connect = lambda client, *_: client.subscribe("lumenwatch/#", 1)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_message = lambda _, __, message: self.messages.append(message)

    def __enter__(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()
        assert self._subscribed.wait(60)
        return self

    def __exit__(self, *exception):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, leaf):
        return [each.payload for each in self.messages if each.topic.endswith("/" + leaf)]

    def decoded(self, leaf):
        return [json.loads(payload) for payload in self.payloads(leaf)]
