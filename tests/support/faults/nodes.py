"""Agents as `micropython` processes, and what their journals hold."""

import json

from lumenwatch_edge.journal import record
from lumenwatch_edge.journal.ring import Journal
from tests.support.faults.node_main import SPELL_SAMPLES, WELL_SAMPLES
from tests.support.processes import Process, interpreter
from tests.support.profiles import street_profile
from tests.support.servers import ROOT

REPORT_S = 0.2
PROFILE = street_profile(warmup_s=1, hold_s=1)
# What the lamp does during its spells, by the limit state that this must raise.
SPELLS = {
    "healthy": {},
    "pulsation": {"pulsation_pct": 30.0},
    "power_factor": {"pf": 0.8},
    "tc_overshoot": {"tc_c": 92.0},
    "flux": {"lux": 1200.0},
}


def write_whole(path, value):
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps(value))
    draft.replace(path)


class Node:
    """Named after its spell."""

    def __init__(self, folder, site, name, brokers):
        self.site, self.name, self.route = site, name, f"luminaires/{site}/{name}"
        self._folder, self._brokers = folder / f"{site}-{name}", brokers
        self._reports, self._world = [], {"paused": False, "clock_error_s": 0}
        (self._folder / "journal").mkdir(parents=True)
        self.change()

    def change(self, **world):
        self._world |= world
        write_whole(self._folder / "world.json", self._world)

    def start(self):
        settings = {"site": self.site, "node": self.name, "broker": self._brokers}
        settings |= {"profile": PROFILE, "report_s": REPORT_S, "spell": SPELLS[self.name]}
        write_whole(self._folder / "node.json", settings | {"samples_so_far": len(self.journal())})
        command = [*interpreter("micropython"), "-m", "tests.support.faults.node_main"]
        log = self._folder / "node.log"
        self._process = Process([*command, self._folder], log, [ROOT / "edge", ROOT])
        return self

    def kill(self):
        assert self._process.process.poll() is None, self._process.output
        self._process.kill()

    def wait_out_first_spell(self):
        enough = WELL_SAMPLES + SPELL_SAMPLES
        self._process.wait_for(lambda: len(self.journal()) >= enough, "the end of its spell")

    def pause(self):
        """It makes no more reports, and still answers."""
        self.change(paused=True)
        self._process.wait_for_output("paused")

    def journal(self):
        """Every report so far, read from its files. Call it before their ring turns."""
        journal = Journal(str(self._folder / "journal"), lambda notice: None)
        while packed := journal.read(journal.ledger_id, len(self._reports) + 1):
            self._reports.append(json.loads(record.to_json(journal.ledger_id, packed)))
        return self._reports

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self._process.kill()
