"""Opens what the gateway has sealed with this node's key.

A message is a kind (1 byte), a counter (8), a body, and an HMAC-SHA-256 of the node's name and
those three. A secret body is a nonce and the text, XORed with HMACs of the nonce and each block's
offset: neither CPython nor a stock ESP32 has AES in counter mode, and both have SHA-256.
"""

from binascii import unhexlify
from hashlib import sha256

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

# The kinds. The last is never sent: it keeps the cipher's HMACs apart from those of messages.
INSTALL, CHUNK, KEEP, UNDO, TIME, NETWORK, STREAM = b"I", b"C", b"K", b"U", b"T", b"N", b"S"
NONCE_BYTES = const(16)

_HEAD_BYTES = const(9)
_MAC_BYTES = const(32)
_BLOCK_BYTES = const(64)


def hmac(key: bytes, *parts: "bytes | memoryview") -> bytes:
    """RFC 2104."""
    if len(key) > _BLOCK_BYTES:
        key = sha256(key).digest()
    key += bytes(_BLOCK_BYTES - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in key))
    for part in parts:
        inner.update(part)
    return sha256(bytes(byte ^ 0x5C for byte in key) + inner.digest()).digest()


def counter_of(message: bytes) -> int:
    return int.from_bytes(message[1:_HEAD_BYTES], "big")


def unseal(key_hex: str, name: bytes, message: bytes) -> memoryview:
    """The body. Raises ValueError unless it was sealed for this node."""
    signed, difference = memoryview(message)[:-_MAC_BYTES], 0
    for given, right in zip(message[-_MAC_BYTES:], hmac(unhexlify(key_hex), name, b"\n", signed)):
        difference |= given ^ right  # takes as long wherever they differ
    if difference or len(signed) < _HEAD_BYTES:
        raise ValueError("not sealed with this node's key")
    return signed[_HEAD_BYTES:]


def decrypt(key_hex: str, name: bytes, body: memoryview) -> bytes:
    nonce, text = body[:NONCE_BYTES], bytearray(body[NONCE_BYTES:])
    for start in range(0, len(text), _MAC_BYTES):
        pad = hmac(unhexlify(key_hex), name, b"\n", STREAM, nonce, start.to_bytes(4, "big"))
        for index in range(min(_MAC_BYTES, len(text) - start)):
            text[start + index] ^= pad[index]
    return bytes(text)
