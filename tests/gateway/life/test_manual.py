"""docs/life.md works as it is written."""

import doctest
import re
import shlex

from tests.support.servers import ROOT
from tests.support.tables import printed

MANUAL = (ROOT / "docs" / "life.md").read_text(encoding="utf-8")


def test_every_command_prints_a_result():
    commands = re.findall(r"(?m)^lumenwatch (life [^&#\n]*)", MANUAL)
    assert len(commands) > 11
    assert all(printed(*shlex.split(each)) for each in commands)


def test_the_python_example():
    example = doctest.DocTestParser().get_doctest(MANUAL, {}, "life.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
