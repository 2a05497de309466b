import subprocess
import sys

STOPPED_WITHIN_EXEC = """
from lumenwatch.cli.signals import interrupt_once
interrupt_once()
try:
    exec("import signal; signal.raise_signal(signal.SIGTERM)")
except KeyboardInterrupt:
    print("cleaned up")
"""


def test_a_stop_that_was_caught_is_a_clean_exit_wherever_it_struck(tmp_path):
    (tmp_path / "stopped.py").write_text(STOPPED_WITHIN_EXEC)
    result = subprocess.run([sys.executable, "-m", "stopped"], cwd=tmp_path, capture_output=True)
    assert (result.returncode, result.stdout) == (0, b"cleaned up\n")
