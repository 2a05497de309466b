"""A release: one board's code in one bundle, and the manifest by which a node checks it."""

import hashlib
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from lumenwatch.node.boards import Board
from lumenwatch_edge.journal.ring import FORMAT, RECORD_SIZES
from lumenwatch_edge.update.copies import FILE_HEAD

_BLOCK_BYTES = 4096


@dataclass(frozen=True)
class Release:
    manifest: dict[str, Any]
    bundle: bytes

    @property
    def id(self) -> str:
        return str(self.manifest["release"])

    @classmethod
    def of(cls, folder: Path, board: Board) -> Self:
        """The code in a build's folder. The same code always has the same id."""
        paths = sorted(path for each in board.packages for path in (folder / each.name).rglob("*"))
        files = {x.relative_to(folder).as_posix(): x.read_bytes() for x in paths if x.is_file()}
        bundle = b"".join(
            struct.pack(FILE_HEAD, len(name.encode()), len(content)) + name.encode() + content
            for name, content in files.items()
        )
        manifest = {
            "release": hashlib.sha256(board.encode() + bundle).hexdigest()[:12],
            "board": board.value,
            "mpy": next((files[name][1] for name in files if name.endswith(".mpy")), 0),
            "journal": [FORMAT, len(RECORD_SIZES)],  # written, and read up to
            "size": len(bundle),
            "unpacked_size": len(bundle) + _BLOCK_BYTES * len(paths),
            "sha256": hashlib.sha256(bundle).hexdigest(),
        }
        return cls(manifest, bundle)
