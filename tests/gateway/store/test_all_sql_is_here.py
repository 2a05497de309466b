"""The import contract keeps sqlite3 in store/, but a connection can be handed anywhere."""

import re
from pathlib import Path

import lumenwatch

GATEWAY = Path(lumenwatch.__file__).parent
SQL = re.compile(r"\.execute(many|script)?\(|\b(SELECT|INSERT INTO|DELETE FROM|WHERE|ORDER BY) ")


def test_no_other_package_holds_sql():
    holders = {x.relative_to(GATEWAY) for x in GATEWAY.rglob("*.py") if SQL.search(x.read_text())}
    assert {x.as_posix() for x in holders if x.parts[0] != "store"} == {"replay/spool.py"}
