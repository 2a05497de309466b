"""A logged table, put through the node's ledger and the gateway's rules and forecast."""

from lumenwatch.replay.log import Log, LogOptions
from lumenwatch.replay.log_file import open_log
from lumenwatch.replay.run import Replay, replay_log
from lumenwatch.replay.verdicts import Verdict, verdicts

__all__ = ["Log", "LogOptions", "Replay", "Verdict", "open_log", "replay_log", "verdicts"]
