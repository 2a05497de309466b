"""Prints the repository's package.json for mip: `python -m lumenwatch.node.mip > package.json`."""

import json

from lumenwatch.node.boards import EDGE, Board
from lumenwatch_edge import __version__


def package_json() -> str:
    pairs = [
        json.dumps([name, source.relative_to(EDGE.parents[1]).as_posix()])
        for name, source in (Board.ESP32.modules() | {"launcher.py": Board.ESP32.launcher}).items()
    ]
    urls = ",\n    ".join(pairs)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n    {urls}\n  ]\n}}\n'


if __name__ == "__main__":
    print(package_json(), end="")
