"""Expected bytes are laid out by hand from the MQTT 3.1.1 packet formats."""

from lumenwatch_edge.mqtt import packets
from lumenwatch_edge.mqtt.packets import ProtocolError, Reader
from tests.support.checks import Random, equal, raises

_BUFFER_BYTES = 400  # above the size that the reader starts with


def read_all(stream, random, reader=None):
    """The packets of a stream that arrives in pieces of random size."""
    reader, found, offset = reader or Reader(_BUFFER_BYTES), [], 0
    while offset < len(stream):
        space = reader.space()
        assert len(space), "the reader is stuck"
        piece = stream[offset : offset + 1 + random.below(len(space))]
        space[: len(piece)] = piece
        reader.received(len(piece))
        offset += len(piece)
        while packet := reader.next_packet():
            found.append(packet)
    return found


def random_traffic(random):
    """A valid stream, and the packets in it. Some are larger than the buffer."""
    stream, expected = b"", []
    for packet_id in range(1, 9):
        payload = random.bytes(random.choice((0, 1, 120, 121, 246, 247, 390, 391, 650)))
        message = packets.publish(packet_id, "cmd", payload)
        body = b"\x00\x03cmd\x00" + bytes((packet_id,)) + payload
        room = _BUFFER_BYTES - (len(message) - len(body))
        stream += message + b"\xd0\x00"
        expected += [(0x32, body[:room], len(body) <= room), (0xD0, b"", True)]
    return stream, expected


def test_connect():
    equal(packets.connect("n", 60), b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01n")
    equal(
        packets.connect("n", 300, ("s", b"off"), "u", "é"),
        b"\x10\x1c\x00\x04MQTT\x04\xee\x01\x2c\x00\x01n\x00\x01s\x00\x03off\x00\x01u\x00\x02\xc3\xa9",
    )


def test_subscribe_publish_and_acknowledge():
    equal(packets.subscribe(10, ["a/b"]), b"\x82\x08\x00\x0a\x00\x03a/b\x01")
    equal(packets.publish(65535, "a", b"{}", retain=True), b"\x33\x07\x00\x01a\xff\xff{}")
    equal(packets.puback(258), b"\x40\x02\x01\x02")


def test_lengths_at_each_boundary():
    lengths = ((127, b"\x7f"), (128, b"\x80\x01"), (16383, b"\xff\x7f"), (16384, b"\x80\x80\x01"))
    for length, encoded in lengths:
        assert packets.publish(1, "a", bytes(length - 5)).startswith(b"\x32" + encoded + b"\x00")


def test_incoming_messages():
    equal(packets.parse_publish(0x32, b"\x00\x01a\x01\x00{}"), ("a", 256, b"{}", False))
    equal(packets.parse_publish(0x31, b"\x00\x01a{}"), ("a", 0, b"{}", True))
    for body in (b"", b"\x00\x05abc", b"\x00\x01a\x01", b"\x00\x01\xff\x00\x01"):
        with raises(ProtocolError):
            packets.parse_publish(0x32, body)


def test_what_no_broker_may_send_is_refused_from_its_header_alone():
    qos_2, long_puback, endless_length = b"\x34\x05", b"\x40\x03", b"\x30\xff\xff\xff\xff"
    for header in (qos_2, long_puback, endless_length, b"\x10\x00", b"\x00\x00", b"\x41\x02"):
        with raises(ProtocolError):
            read_all(header, Random(1))


def test_packets_do_not_depend_on_how_the_stream_is_cut():
    for seed in range(60):
        random = Random(seed)
        stream, expected = random_traffic(random)
        equal(read_all(stream, random), expected)


def test_a_damaged_stream_gives_packets_or_a_protocol_error_and_a_reset_recovers():
    reader, refused = Reader(_BUFFER_BYTES), 0
    stream, expected = random_traffic(Random(0))
    for seed in range(1500):
        random, damaged = Random(seed), bytearray(stream)
        for _ in range(1 + random.below(12)):
            damaged[random.below(len(damaged))] = random.choice((0, 0x30, 0xFF, random.below(256)))
        try:
            for first_byte, body, _ in read_all(bytes(damaged), random, reader):
                assert len(body) < _BUFFER_BYTES
                if first_byte >> 4 == 3:
                    packets.parse_publish(first_byte, body)
        except ProtocolError:
            refused += 1
        reader.reset()
        equal(read_all(stream, random, reader), expected)
    assert 100 < refused < 1400, refused  # both outcomes were well explored
