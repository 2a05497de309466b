"""Files that only their owner may read."""

import os
import tempfile
from pathlib import Path


def write_secret(path: Path, text: str) -> None:
    """All of it or none, even if the power fails."""
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)
