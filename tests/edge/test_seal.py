from binascii import hexlify

from lumenwatch_edge.update.seal import hmac, unseal
from tests.support.checks import equal, raises

# RFC 4231, section 4: key, data and HMAC-SHA-256. The fifth is truncated to 128 bits.
VECTORS = (
    (b"\x0b" * 20, b"Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"),
    (
        b"Jefe",
        b"what do ya want for nothing?",
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    ),
    (
        b"\xaa" * 20,
        b"\xdd" * 50,
        "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe",
    ),
    (
        bytes(range(1, 26)),
        b"\xcd" * 50,
        "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b",
    ),
    (b"\x0c" * 20, b"Test With Truncation", "a3b6167473100ee06e0c796c2955552b"),
    (
        b"\xaa" * 131,
        b"Test Using Larger Than Block-Size Key - Hash Key First",
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
    ),
    (
        b"\xaa" * 131,
        b"This is a test using a larger than block-size key and a larger than block-size data."
        b" The key needs to be hashed before being used by the HMAC algorithm.",
        "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2",
    ),
)


def test_hmac_gives_the_vectors_of_rfc_4231():
    for key, data, expected in VECTORS:
        equal(hexlify(hmac(key, data[:3], data[3:])).decode()[: len(expected)], expected)


def test_no_bit_can_be_changed_and_no_end_cut_off():
    signed = b"K" + bytes(7) + b"\x01body"
    message = signed + hmac(b"\x5e", b"depot/a\n", signed)
    equal(bytes(unseal("5e", b"depot/a", message)), b"body")
    for index in range(len(message)):
        flipped = message[:index] + bytes([message[index] ^ 1 << index % 8]) + message[index + 1 :]
        for wrong in (flipped, message[:index]):
            with raises(ValueError, "not sealed"):
                unseal("5e", b"depot/a", wrong)
