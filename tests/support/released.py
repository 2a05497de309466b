"""The first release: its code, from git, and what it stored, from tests/formats."""

import gzip
import io
import json
import os
import subprocess
import sys
import tarfile

import pytest

from tests.support.servers import ROOT, program

COMMIT, SECOND_COMMIT = "0388e10", "03b5299"
FORMATS = ROOT / "tests" / "formats"


def stored(name):
    return json.loads((FORMATS / name).read_text("utf-8"))


def as_far_as_in(old, new):
    """A later version may add keys."""
    if isinstance(old, dict):
        return {key: as_far_as_in(value, new[key]) for key, value in old.items()}
    if isinstance(old, list):
        return [as_far_as_in(*pair) for pair in zip(old, new, strict=True)]
    return new


def old_data_folder(folder, version=1):
    """As that release's gateway left it. tests/formats/README.md says what is in it."""
    (folder / "data").mkdir(parents=True)
    packed = (FORMATS / f"database-{version}.db.gz").read_bytes()
    (folder / "data" / "lumenwatch.db").write_bytes(gzip.decompress(packed))
    return folder / "data"


def check_out(folder, parts=("edge", "firmware", "gateway"), commit=COMMIT):
    command = [program("git"), "-C", ROOT, "archive", commit, *parts]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"needs the commit {commit} in this copy's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


def environment(checkout):
    """In which Python imports that release."""
    path = os.pathsep.join(str(checkout / part) for part in ("edge", "gateway"))
    return os.environ | {"PYTHONPATH": path}


def run(checkout, *arguments):
    """That release's `lumenwatch` command."""
    command = [sys.executable, "-m", "lumenwatch", *map(str, arguments)]
    env = environment(checkout)
    return subprocess.run(command, capture_output=True, text=True, check=False, env=env)
