"""The link against a real Mosquitto, with more waiting than it may take at once."""

from contextlib import closing
from random import Random

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.connection import Brokers, MqttConnection
from tests.support.gateways import mqtt_client
from tests.support.servers import Mosquitto, wait_for

ROOMY = "allow_anonymous true\nmax_inflight_messages 0\nmax_queued_messages 100000"


def subscribed(broker):
    brokers = Brokers([BrokerUrl.parse(broker.url)])
    mqtt = MqttConnection(brokers, "test", subscriptions=["t/#"], keep_session=True)
    wait_for(lambda: mqtt.poll(0.05) or not mqtt.problem, "the subscription")
    return mqtt


def send(broker, messages, qos=lambda number: 1):
    with mqtt_client(broker.url) as client:
        sent = [client.publish(*each, qos=qos(n)) for n, each in enumerate(messages)]
        sent[-1].wait_for_publish(60)


def batches(mqtt, count):
    while count > 0:
        batch = wait_for(lambda: mqtt.poll(0.05) or mqtt.inbox, "messages")
        mqtt.acknowledge()
        count -= len(batch)
        yield batch


def test_messages_of_every_size_come_whole_and_once(tmp_path):
    """Among them are those at which the length takes one, two and three bytes."""
    random, sizes = Random(1), [*range(140), *range(16_360, 16_390), 70_000, *[400] * 500]
    random.shuffle(sizes)
    messages = [(f"t/é{n}", random.randbytes(size)) for n, size in enumerate(sizes)]
    with Mosquitto(tmp_path, ROOMY) as broker:
        mqtt = subscribed(broker)
        send(broker, messages, qos=lambda number: int(number % 7 != 3))
        heard = [each for batch in batches(mqtt, len(messages)) for each in batch]
        assert sorted(heard) == sorted(messages)

        assert mqtt.deliver([("elsewhere", b"")], retain=False)  # it has read the acknowledgements
        mqtt.close()
        mqtt = subscribed(broker)
        send(broker, [("t/last", b"")])
        assert next(batches(mqtt, 1)) == [("t/last", b"")]


def test_a_backlog_waits_in_the_broker_and_comes_in_order(tmp_path):
    messages = [("t/node", b"%400d" % n) for n in range(6000)]
    with Mosquitto(tmp_path, ROOMY) as broker:
        mqtt = subscribed(broker)
        send(broker, messages)
        for _ in range(20):  # as while the disk is full
            mqtt.poll(0.01)
        taken = list(batches(mqtt, len(messages)))
    assert max(map(len, taken)) < 4200  # the inbox, and the rest of one read
    assert [each for batch in taken for each in batch] == messages


def test_a_stock_broker_sends_a_whole_batch_before_any_is_acknowledged(tmp_path):
    """Mosquitto 2.0.11 would do so in any case, so its log is read too."""
    with Mosquitto(tmp_path) as broker:
        mqtt = subscribed(broker)
        send(broker, [("t/node", b"%400d" % n) for n in range(500)])
        wait_for(lambda: mqtt.poll(0.05) or len(mqtt.inbox) == 500, "the batch")
        mqtt.close()
        assert " as test (p5, c0," in next(tmp_path.glob("*.log")).read_text()


def test_a_publishers_properties_are_no_part_of_the_payload(tmp_path):
    messages = [("t/node", b"%200d" % n) for n in range(150)]
    with Mosquitto(tmp_path) as broker, closing(subscribed(broker)) as mqtt:
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        for size, message in enumerate(messages):
            properties = Properties(PacketTypes.PUBLISH)
            properties.ContentType = "x" * size
            sent = client.publish(*message, qos=1, properties=properties)
        sent.wait_for_publish(60)
        client.disconnect()
        client.loop_stop()
        assert [each for batch in batches(mqtt, len(messages)) for each in batch] == messages
