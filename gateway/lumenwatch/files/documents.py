"""JSON, JSON lines and XML, as tables."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple
from xml.etree import ElementTree

from lumenwatch.errors import InputError
from lumenwatch.files import features
from lumenwatch.files.cells import Grid, Numeral, Progress, Record
from lumenwatch.files.encoding import as_text
from lumenwatch.files.records import Fields, Numbered, RecordGrid, flattened
from lumenwatch.files.text import TextFile

MAX_BYTES = 256 << 20  # of a document, which is held in memory

_HEAD_CHARS, _HEAD_LINES = 100_000, 20
_JSON = re.compile(r'[\s\x1e]*(\{\s*["}]|\[\s*[{\]])')
_XML = re.compile(r"\s*<(\?xml|!doctype|!--|[\w:]+\s[^<>]*=|(kml|osm|html|table)>)", re.IGNORECASE)
_SPACE = re.compile(r"[\s\x1e]*")
# mosquitto_sub writes the topic with -v, and the time before it with -F "%I %t %p".
_PREFIX = r"(?:(\d[\d:.TZ+-]{9,}(?: \d\d:[\d:.+-]+)?) )?(?:([^\s{\",;]*/[^{\",;]*?) )?"
_MESSAGE = re.compile(_PREFIX + r'(\{\s*".*)')
_PLAIN_MESSAGE = re.compile(_PREFIX + r"(\S*)")
_DECODER = json.JSONDecoder(parse_float=Numeral, parse_int=Numeral)  # numbers may be names


class Message(NamedTuple):
    line: int
    time: str | None  # when it was saved
    topic: str | None
    payload: str

    def fields(self) -> Fields | None:
        """None if the payload is no JSON object."""
        try:
            body = _DECODER.decode(self.payload)
            return flattened(body) if isinstance(body, dict) else None
        except (ValueError, RecursionError):
            return None

    @property
    def must_be_object(self) -> bool:
        """Only under a topic may a payload be plain, such as Online."""
        return not self.topic or self.payload.startswith("{")


@dataclass(frozen=True)
class JsonLines:
    """Messages, one on each line. As a table it has a column for each field."""

    file: TextFile
    delimiter: None = None
    sheet: None = None
    guessed_code_page: None = None

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        for line, raw in enumerate(self.file.lines(progress), 1):
            if text := raw.strip():
                parts = _MESSAGE.fullmatch(text) or _PLAIN_MESSAGE.fullmatch(text)
                yield _unwrapped(Message(line, *(parts.groups() if parts else (None, None, text))))

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        return self._table.records(progress)

    @cached_property
    def _table(self) -> RecordGrid:
        return RecordGrid(self.file.label, self._fields)

    def _fields(self, progress: Progress | None) -> Iterator[Numbered]:
        for message in self.messages(progress):
            if (fields := message.fields()) is not None:
                saved = {"time": message.time, "topic": message.topic}
                yield message.line, {k: text for k, text in saved.items() if text} | fields
            elif message.must_be_object:
                yield message.line, message.payload


def _unwrapped(message: Message) -> Message:
    """With -F %j, mosquitto_sub puts each message inside an object of its own."""
    if not message.payload.startswith('{"tst"'):
        return message
    try:
        outer = json.loads(message.payload)
        payload = outer["payload"]
        text = payload if isinstance(payload, str) else json.dumps(payload)
        # Some versions write both a Z and the offset.
        return Message(
            message.line, re.sub(r"Z(?=[+-])", "", str(outer["tst"])), outer["topic"], text
        )
    except (ValueError, LookupError, RecursionError):
        return message


def document_grid(file: TextFile) -> Grid | None:
    """None if the file is neither JSON nor XML."""
    with file.path.open("rb") as raw, as_text(raw, file.codec) as text:
        try:
            head = text.read(_HEAD_CHARS)
        except UnicodeError:
            return None
    if _is_json_lines(head):
        return JsonLines(file)
    if _JSON.match(head):
        return RecordGrid.of(file.label, _of_json(_whole(file), file.label))
    return (
        RecordGrid.of(file.label, _of_xml(_whole(file), file.label)) if _XML.match(head) else None
    )


def _is_json_lines(head: str) -> bool:
    """Whether, before any line that is neither, a line is a whole object that is no map."""
    lines = list(islice(filter(None, map(str.strip, head.split("\n"))), _HEAD_LINES))
    for text in lines:
        if parts := _MESSAGE.fullmatch(text):
            try:
                body = json.loads(parts[3])
            except (ValueError, RecursionError):
                return False
            return not (features.is_map(body) or (len(lines) == 1 and _lists_in(body)))
        if not ((parts := _PLAIN_MESSAGE.fullmatch(text)) and parts[2]):
            return False
    return False


def _whole(file: TextFile) -> str:
    if file.path.stat().st_size > MAX_BYTES:
        limit = f"JSON and XML are limited to {MAX_BYTES >> 20} MiB"
        raise InputError(f"{file.label}: {limit}; save it as CSV")
    with file.opened() as (_, text):
        return text.read()


def _of_json(text: str, label: str) -> list[Fields]:
    try:
        return [fields for document in _documents(text) for fields in _records_in(document, label)]
    except json.JSONDecodeError as error:
        raise InputError(f"{label}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (AttributeError, TypeError, LookupError, ValueError, RecursionError):
        raise InputError(f"{label}: not a collection of GeoJSON features") from None


def _documents(text: str) -> Iterator[Any]:
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = _DECODER.raw_decode(text, space.end())
        yield document


def _records_in(document: Any, label: str) -> Iterator[Fields]:
    if features.is_map(document):
        yield from features.of_json(document)
        return
    lists = [document] if isinstance(document, list) else _lists_in(document)
    if len(lists) != 1:
        raise InputError(f"{label}: this is JSON, but not one list of records; save it as CSV")
    for each in lists[0]:
        yield from features.of_json(each) if features.is_map(each) else [flattened(each)]


def _lists_in(document: dict[str, Any]) -> list[list[Any]]:
    return [x for x in document.values() if x and isinstance(x, list) and isinstance(x[0], dict)]


def _of_xml(text: str, label: str) -> Iterator[Fields]:
    """KML, OpenStreetMap's XML, or a spectrum as IES TM-27 (.spdx) writes it."""
    if re.match(r"\s*(<\?[^>]*>\s*)?<(html|table|!doctype html)", text, re.IGNORECASE):
        raise InputError(f"{label}: this is a web page; save the table as xlsx or CSV")
    if "<!ENTITY" in text:  # which could make a small file unpack to any size
        raise InputError(f"{label}: XML that defines entities is not read")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{label}: not valid XML: {error}") from None
    kind = root.tag.rpartition("}")[2]
    if kind not in _XML_READERS:
        raise InputError(f"{label}: this is XML of a kind that is not read, <{kind:.40}>")
    return _XML_READERS[kind](root)


def _of_spectrum(root: ElementTree.Element) -> Iterator[Fields]:
    for each in root.iterfind(".//{*}SpectralData"):
        yield {
            "wavelength_nm": Numeral(each.get("wavelength", "")),
            "power": Numeral(each.text or ""),
        }


_XML_READERS = {"kml": features.of_kml, "osm": features.of_osm_xml, "IESTM2714": _of_spectrum}
