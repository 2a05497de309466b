"""The node's configuration, as `lumenwatch node build` has checked and written it."""

import json

from lumenwatch_edge import transient

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

FORMAT = 1
FILE_NAME = "node.json"


def load_settings(folder: str) -> "Settings":
    path = folder + "/" + FILE_NAME
    try:
        with open(path, "rb") as file:
            settings: Settings = json.loads(file.read())
        readable = settings["format"] <= FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError("%s: %r; `lumenwatch node build` writes this file" % (path, error))
    if not readable:
        raise ValueError("%s: format %s needs newer firmware" % (path, settings["format"]))
    return settings
