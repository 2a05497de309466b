"""A bounded ring of records in flash: the counters' checkpoint and the offline buffer in one.

A segment file is named GENERATION-LEDGER-FIRSTSEQ.jFORMAT and holds consecutive records, so a
record's place follows from its seq, and a damaged one costs only itself. A segment appears
together with its first record. The generation tells which ledger in the folder is the newest.

Segments of an older format are read but never written: their ledger goes on in a new segment.
"""

from binascii import crc32

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Segment = tuple[int, str, int, int]  # generation, ledger id, first seq, format

_SEGMENT_BYTES = const(16368)  # what four littlefs blocks of 4 KiB hold

RECORD_SIZES = (106, 108)  # in formats 1 and 2
CRC_SIZE = const(4)
FORMAT = len(RECORD_SIZES)
SEGMENT_RECORDS = _SEGMENT_BYTES // RECORD_SIZES[-1]
MAX_SEGMENTS = const(28)  # 27 full ones are 14.2 days at one report in 5 minutes

_MAX_DAMAGED = const(308)  # newest records; to guess at more is worse than a new ledger
_ENOSPC = const(28)  # MicroPython's errno module lacks the name


class Journal:
    """`newest` is the last intact record found on opening. Without one, call `begin`."""

    @transient.at_start
    def __init__(self, folder: str, notify: "Callable[[str], None]") -> None:
        self.ledger_id = ""
        self.last_seq = 0
        self.newest: bytes | None = None
        self._folder, self._notify = folder, notify
        self._generation = 0
        files.make_folder(folder)
        self._segments: list[Segment] = []
        self._open()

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

    def read(self, ledger_id: str, seq: int) -> bytes | None:
        for segment in reversed(self._segments):
            if segment[1] == ledger_id and segment[2] <= seq < _end(segment):
                packed = files.read_at(self._path(segment), _offset(segment, seq), _size(segment))
                return packed if is_intact(ledger_id, packed, seq) else None
        return None

    def next_place(self, ledger_id: str, seq: int) -> int | None:
        """The first seq from `seq` on that is worth trying to read."""
        for segment in self._segments:
            if segment[1] == ledger_id and seq < _end(segment):
                return max(seq, segment[2])
        return None

    @property
    def resumable(self) -> bool:
        """Whether the next boot would carry this ledger on."""
        return bool(self._segments) and self._segments[-1][:2] == (self._generation, self.ledger_id)

    @transient.at_start
    def _open(self) -> None:
        foreign_generation = 0
        ledger_ids: dict[str, str] = {}
        for name in files.names_in(self._folder):
            segment = _parse(name, ledger_ids)
            if segment and 1 <= segment[3] <= FORMAT:
                self._segments.append(segment)
            elif segment:
                foreign_generation = max(foreign_generation, segment[0])
        self._segments.sort()
        self._generation = self._segments[-1][0] if self._segments else 0
        if foreign_generation and foreign_generation >= self._generation:
            self._generation = foreign_generation  # later firmware has counted on from our files
            self._notify("journal_newer_format")
        elif self._segments:
            self._recover(self._segments[-1])

    @transient.at_start
    def _recover(self, segment: "Segment") -> None:
        _, self.ledger_id, first_seq, _ = segment
        # A part of a record was never published. A whole one may have been, even if damaged.
        count = min(files.size_of(self._path(segment)), _SEGMENT_BYTES) // _size(segment)
        self.last_seq = first_seq + count - 1
        for back in range(_MAX_DAMAGED + 1 if count else 0):
            self.newest = self.read(self.ledger_id, self.last_seq - back)
            if self.newest:
                return
        self._notify("journal_lost")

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
        segment = self._segments[-1] if self.resumable else None
        if segment and segment[3] == FORMAT and seq < _end(segment):
            files.write_at(self._path(segment), _offset(segment, seq), packed)
        else:
            self._add_segment(packed)

    def _add_segment(self, packed: bytes) -> None:
        segment = (self._generation, self.ledger_id, self.last_seq + 1, FORMAT)
        try:
            files.write_whole(self._folder, _name(segment), packed)
        except OSError:
            files.discard(self._path(segment))  # or a boot might resume from it
            raise
        self._segments.append(segment)

    def _drop_oldest(self) -> None:
        files.discard(self._path(self._segments.pop(0)))

    def _path(self, segment: "Segment") -> str:
        return self._folder + "/" + _name(segment)


def checksum(ledger_id: str, body: bytes) -> bytes:
    return crc32(body, crc32(ledger_id.encode())).to_bytes(CRC_SIZE, "little")


def is_intact(ledger_id: str, record: bytes, seq: int) -> bool:
    """Whether these bytes are report `seq` of this ledger, as it was written."""
    checked = record[-CRC_SIZE:] == checksum(ledger_id, record[:-CRC_SIZE])
    return checked and int.from_bytes(record[:4], "little") == seq


def _size(segment: "Segment") -> int:
    """Of each of its records."""
    return RECORD_SIZES[segment[3] - 1]


def _end(segment: "Segment") -> int:
    """The first seq that it has no room for."""
    return segment[2] + _SEGMENT_BYTES // _size(segment)


def _offset(segment: "Segment", seq: int) -> int:
    return (seq - segment[2]) * _size(segment)


def _name(segment: "Segment") -> str:
    return "%d-%s-%d.j%d" % segment


@transient.at_start
def _parse(name: str, ledger_ids: dict[str, str]) -> "Segment | None":
    try:
        stem, version = name.split(".j")
        generation, rest = stem.split("-", 1)
        ledger_id, first_seq = rest.rsplit("-", 1)
        ledger_id = ledger_ids.setdefault(ledger_id, ledger_id)  # one copy in the heap
        segment = int(generation), ledger_id, int(first_seq), int(version)
        return segment if _name(segment) == name else None
    except ValueError:
        return None
