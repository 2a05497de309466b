"""Counts the starts of a release that is on trial, in the launcher's stead.

The launcher undoes a trial at its second start, unless main.py says that the power came on. Some
nodes have a main.py that goes by the reset cause alone, and only a cable replaces it. So the count
in flash is kept at nought, where the launcher sees a first start, and the true one is kept beside.
"""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_STARTS = const(5)  # a brown-out looks like a power cut


def undo_if_failed(launcher: "Any", power_on: bool) -> bool:
    """Whether the node must start again, from the copy that it ran before."""
    trial, tried = launcher.state["trial"], launcher.state["tried"]
    counted, starts = launcher.state.get("starts", (tried, 0))
    starts = starts if counted == tried else 0
    if starts and not power_on:
        return bool(launcher.undo("it hung, or reset the board"))
    if starts >= _MAX_STARTS:
        return bool(launcher.undo("it was not heard in 5 starts"))
    launcher.save(trial=trial[:2] + [0], starts=[tried, starts + 1])
    launcher.state["trial"] = trial  # to the agent, a count of nought is a trial that has not begun
    return False
