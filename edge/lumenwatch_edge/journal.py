"""A bounded ring of records in flash: the counters' checkpoint and the offline buffer in one.

A segment file is named GENERATION-LEDGER-FIRSTSEQ.j1 and holds consecutive records, so a
record's place follows from its seq, and a damaged one costs only itself. A segment appears
together with its first record. The generation tells which ledger in the folder is the newest.
"""

from lumenwatch_edge import files, record
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    Segment = tuple[int, str, int]  # generation, ledger id, first seq

FORMAT = const(1)
SEGMENT_RECORDS = const(154)  # fills four littlefs blocks of 4 KiB
MAX_SEGMENTS = const(28)  # 27 full ones are 14.4 days at one report in 5 minutes

_ENOSPC = const(28)  # MicroPython's errno module lacks the name


class Journal:
    """`newest` is the last intact record found on opening. Without one, call `begin`."""

    def __init__(self, folder: str, notify: "Callable[[str], None]") -> None:
        self.ledger_id = ""
        self.last_seq = 0
        self.newest: bytes | None = None
        self._folder, self._notify = folder, notify
        self._generation = 0
        files.make_folder(folder)
        self._segments = sorted(self._find_segments())
        if self._segments:
            self._recover()

    def begin(self, ledger_id: str, last_seq: int = 0) -> None:
        """Starts another ledger. The files of earlier ones stay until the ring needs room."""
        self._generation += 1
        self.ledger_id, self.last_seq = ledger_id, last_seq

    def append(self, packed: bytes) -> None:
        """Stores record `last_seq + 1` for good, or raises OSError."""
        try:
            self._making_room(self._store, packed)
        except OSError:  # a new file needs neither a free block nor a sound old file
            self._making_room(self._add_segment, packed)
        self.last_seq += 1
        while len(self._segments) > MAX_SEGMENTS:
            self._drop_oldest()

    def read(self, seq: int) -> bytes | None:
        segment = self._segment_of(seq)
        if segment is None:
            return None
        packed = files.read_at(self._path(segment), (seq - segment[2]) * record.SIZE, record.SIZE)
        return packed if record.is_intact(self.ledger_id, packed, seq) else None

    @property
    def first_seq(self) -> int:
        """Nothing older is held."""
        own = (first for generation, _, first in self._segments if generation == self._generation)
        return next(own, self.last_seq + 1)

    def _find_segments(self) -> "Iterator[Segment]":
        for name in files.names_in(self._folder):
            stem, _, version = name.rpartition(".j")
            if version.isdigit() and version != str(FORMAT):
                self._notify("journal_newer_format")
            elif (segment := _parse(stem)) and _name(segment) == name:
                yield segment

    def _recover(self) -> None:
        self._generation, self.ledger_id, first_seq = segment = self._segments[-1]
        # A part of a record was never published. A whole one may have been, even if damaged.
        count = min(files.size_of(self._path(segment)) // record.SIZE, SEGMENT_RECORDS)
        self.last_seq = seq = first_seq + count - 1
        oldest_seq = max(self.first_seq, seq - 2 * SEGMENT_RECORDS)
        while count and seq >= oldest_seq:
            self.newest = self.read(seq)
            if self.newest:
                return
            seq -= 1
        self._notify("journal_lost")

    def _segment_of(self, seq: int) -> "Segment | None":
        for segment in reversed(self._segments):
            if segment[0] == self._generation and segment[2] <= seq:
                return segment if seq - segment[2] < SEGMENT_RECORDS else None
        return None

    def _making_room(self, write: "Callable[[bytes], None]", packed: bytes) -> None:
        """The newest segment is never given up: it holds the counters."""
        while True:
            try:
                return write(packed)
            except OSError as error:
                if error.errno != _ENOSPC:
                    raise
                self._notify("journal_full")
                if len(self._segments) < 2:
                    raise
                self._drop_oldest()

    def _store(self, packed: bytes) -> None:
        seq = self.last_seq + 1
        segment = self._segment_of(seq)
        if segment is None:
            self._add_segment(packed)
        else:
            files.write_at(self._path(segment), (seq - segment[2]) * record.SIZE, packed)

    def _add_segment(self, packed: bytes) -> None:
        segment = (self._generation, self.ledger_id, self.last_seq + 1)
        files.write_whole(self._folder, _name(segment), packed)
        self._segments.append(segment)

    def _drop_oldest(self) -> None:
        files.discard(self._path(self._segments.pop(0)))

    def _path(self, segment: "Segment") -> str:
        return self._folder + "/" + _name(segment)


def _name(segment: "Segment") -> str:
    return "%d-%s-%d.j%d" % (segment[0], segment[1], segment[2], FORMAT)


def _parse(stem: str) -> "Segment | None":
    try:
        generation, ledger_id, first_seq = stem.split("-")
        return int(generation), ledger_id, int(first_seq)
    except ValueError:
        return None
