"""What a build refuses is checked against MicroPython's own Mbed TLS."""

import subprocess

import pytest

from lumenwatch.errors import InputError
from lumenwatch.node.authorities import read_authorities
from lumenwatch.node.boards import Board
from tests.support.runtimes import run_micropython
from tests.support.servers import program

P256 = "ec -pkeyopt ec_paramgen_curve:P-256"
CONSTRAINT = "permitted;DNS:gateway.test"
LOAD = """
from lumenwatch_edge.mqtt.stream import Stream
try:
    Stream.tls_context(%r)
    print("readable")
except ValueError:
    pass
"""


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (P256, None),
        ("ec -pkeyopt ec_paramgen_curve:P-384 -sha384", None),
        ("rsa:2048", None),
        (f"{P256} -addext nameConstraints={CONSTRAINT}", None),
        (f"{P256} -addext keyUsage=critical,keyCertSign", None),
        ("ed25519", "key is Ed25519"),
        ("ed448", "key is Ed448"),
        ("rsa-pss", "RSA-PSS"),
        ("ec -pkeyopt ec_paramgen_curve:brainpoolP256r1", "brainpool"),
        ("rsa:2048 -sha3-256", "signed with"),
        (f"{P256} -addext nameConstraints=critical,{CONSTRAINT}", "NameConstraints .* critical"),
        (f"{P256} -addext 1.2.3.4=critical,ASN1:NULL", "1.2.3.4. is critical"),
    ],
)
def test_an_authority_is_refused_if_and_only_if_mbed_tls_cannot_read_it(key, cause, tmp_path):
    request = f"req -x509 -nodes -subj /CN=test -keyout key.pem -out ca.pem -newkey {key}"
    command = [program("openssl"), *request.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    path = tmp_path / "ca.pem"
    assert bool(run_micropython("-c", LOAD % path.read_text())) == (cause is None)
    assert read_authorities(path, Board.PI) == path.read_text()
    if cause:
        with pytest.raises(InputError, match=f"ca.pem: .*{cause}"):
            read_authorities(path, Board.UNIX)
    else:
        assert read_authorities(path, Board.UNIX) == path.read_text()
