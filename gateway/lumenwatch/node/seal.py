"""Seals what the gateway tells one node. The agent's `update/seal.py` has the format."""

import hmac
import secrets
from typing import NamedTuple

from lumenwatch_edge.update.seal import NONCE_BYTES, STREAM


class Recipient(NamedTuple):
    site: str
    node: str
    key: bytes

    def seal(self, kind: bytes, counter: int, body: bytes = b"") -> bytes:
        message = kind + counter.to_bytes(8) + body
        return message + self._mac(message)

    def encrypt(self, text: bytes) -> bytes:
        nonce = secrets.token_bytes(NONCE_BYTES)
        blocks = (self._mac(STREAM + nonce + at.to_bytes(4)) for at in range(0, len(text), 32))
        return nonce + bytes(a ^ b for a, b in zip(text, b"".join(blocks), strict=False))

    def _mac(self, message: bytes) -> bytes:
        return hmac.digest(self.key, f"{self.site}/{self.node}\n".encode() + message, "sha256")
