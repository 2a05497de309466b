"""Schemathesis makes up requests, valid and not, from the running gateway's own schema."""

import subprocess

from tests.support.gateways import Gateway, bearer, info
from tests.support.reports import Lamp
from tests.support.servers import program

CHECKS = "not_a_server_error,response_schema_conformance,status_code_conformance,ignored_auth"
# Or all would end at 404. The one that is deleted is another, since the rest need theirs.
KNOWN = f"""
[parameters]
"path.site" = "depot"
"path.node" = "pole-17"
"query.name" = "{info()["profile"]["name"]}"

[[operations]]
include-method = "DELETE"
parameters = {{ "path.site" = "depot", "path.node" = "spare" }}
"""


def test_no_request_is_a_server_error_or_has_an_answer_outside_the_schema(tmp_path, desk):
    lamp = Lamp(step_s=1800)
    desk.take("info", info())
    desk.take("info", info(), node="spare")
    desk.take("report", *[x for pf in (0.95, 0.95, 0.95, 0.8, 0.8) for x in lamp.night(pf=pf)])
    header = "Authorization: " + bearer(desk.db)["Authorization"]
    (tmp_path / "schemathesis.toml").write_text(KNOWN)
    with Gateway(tmp_path) as gateway:
        command = [program("schemathesis"), "run", f"{gateway.url}/openapi.json", "-H", header]
        command += ["--checks", CHECKS, "--phases", "fuzzing", "--max-examples", "10"]
        result = subprocess.run(
            [*command, "--seed", "1"], cwd=tmp_path, capture_output=True, text=True
        )
    assert result.returncode == 0, result.stdout
    assert "Traceback" not in gateway.log.read_text()
    assert desk.db.execute("SELECT count(*) FROM service").fetchone()[0] > 0
