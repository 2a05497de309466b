"""The certificate authorities that a node is to trust, checked against what its TLS can read."""

import re
import ssl
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtensionOID, PublicKeyAlgorithmOID, SignatureAlgorithmOID

from lumenwatch.errors import InputError
from lumenwatch.node.boards import Board

MAX_AUTHORITIES = 4  # each is parsed into the memory that TLS is short of
_MAX_FILE_BYTES = 1 << 20
_PEM_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")

# What Mbed TLS, and so MicroPython, understands.
_MIN_RSA_BITS = 2048
_CURVES = {"secp256r1", "secp384r1", "secp521r1", "secp256k1"}
_SIGNATURES = {
    getattr(SignatureAlgorithmOID, f"{key}_WITH_{digest}")
    for key in ("RSA", "ECDSA")
    for digest in ("SHA1", "SHA224", "SHA256", "SHA384", "SHA512")
}
_MAY_BE_CRITICAL = {
    ExtensionOID.BASIC_CONSTRAINTS,
    ExtensionOID.KEY_USAGE,
    ExtensionOID.EXTENDED_KEY_USAGE,
    ExtensionOID.SUBJECT_ALTERNATIVE_NAME,
}


def read_authorities(path: Path, board: Board) -> str:
    with path.open("rb") as file:
        return check_authorities(file.read(_MAX_FILE_BYTES), board, str(path))


def check_authorities(raw: bytes, board: Board, path: str) -> str:
    """The certificates alone, as PEM: a private key in the same file must not reach a pole."""
    certificates = _certificates(raw, path)
    for number, certificate in enumerate(certificates if board is not Board.PI else [], 1):
        if obstacle := _obstacle(certificate, board):
            raise InputError(
                f"{path}: MicroPython cannot use certificate {number}: {obstacle}. Use an authority"
                " with an ECDSA P-256 or RSA key and no unusual critical extension"
            )
    return "".join(map(ssl.DER_cert_to_PEM_cert, certificates))


def _certificates(raw: bytes, path: str) -> list[bytes]:
    blocks = _PEM_CERTIFICATE.findall(raw.replace(b"\0", b"").decode("ascii", "ignore"))  # UTF-16
    if len(blocks) > MAX_AUTHORITIES:
        raise InputError(
            f"{path}: holds {len(blocks)} certificates, and a node takes {MAX_AUTHORITIES}:"
            " give only the authority that signed the broker's"
        )
    try:
        certificates = [ssl.PEM_cert_to_DER_cert(block) for block in blocks] or [raw]
        for certificate in certificates:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificate)
    except (ValueError, ssl.SSLError):
        raise InputError(f"{path}: not a certificate, in PEM or DER form") from None
    return certificates


def _obstacle(der: bytes, board: Board) -> str | None:
    try:
        certificate = x509.load_der_x509_certificate(der)
        return (
            _key_obstacle(certificate)
            or _signature_obstacle(certificate, board)
            or _extension_obstacle(certificate)
        )
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion, x509.DuplicateExtension):
        return "it is malformed, or of a rare kind"


def _key_obstacle(certificate: x509.Certificate) -> str | None:
    key = certificate.public_key()
    if isinstance(key, ec.EllipticCurvePublicKey):
        return None if key.curve.name in _CURVES else f"its key is on the curve {key.curve.name}"
    if not isinstance(key, rsa.RSAPublicKey):
        return f"its key is {type(key).__name__.removesuffix('PublicKey')}"
    if certificate.public_key_algorithm_oid == PublicKeyAlgorithmOID.RSASSA_PSS:
        return "its key is RSA-PSS"
    return f"its RSA key has only {key.key_size} bits" if key.key_size < _MIN_RSA_BITS else None


def _signature_obstacle(certificate: x509.Certificate, board: Board) -> str | None:
    """ESP-IDF builds Mbed TLS with PSS signatures, and the unix port does not."""
    oid = certificate.signature_algorithm_oid
    if oid in _SIGNATURES or (board.chip and oid == SignatureAlgorithmOID.RSASSA_PSS):
        return None
    return f"it is signed with the algorithm {oid.dotted_string}"


def _extension_obstacle(certificate: x509.Certificate) -> str | None:
    for extension in certificate.extensions:
        if extension.critical and extension.oid not in _MAY_BE_CRITICAL:
            name = f"{type(extension.value).__name__} ({extension.oid.dotted_string})"
            return f"its extension {name} is critical"
    return None
