"""Which encoding a user's text file was saved in."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, TextIO

from lumenwatch.errors import InputError

_BLOCK_BYTES = 1 << 16
_SAMPLE_BYTES = 1 << 14
_MIXED = "utf-8 mixed with cp1252"  # as when two programs have written to one file
_STRAY_BYTES = "lumenwatch.stray_bytes"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]*(?:[\x80-\xff][A-Za-z]*)+")
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]{2,}|[А-ЯЁІЇЄҐЎ]{3,}")


def detect(file: BinaryIO) -> str:
    """The codec of a seekable file. UTF-8 is believed only if the whole file is valid as that."""
    file.seek(0)
    head = file.read(_BLOCK_BYTES)
    if wide := _wide_encoding(head):
        return wide
    if head.startswith(codecs.BOM_UTF8) or _is_utf8(file):
        return "utf-8-sig"
    sample = _sample(file)
    return _MIXED if _is_mostly_utf8(sample) else _code_page(sample)


def is_guess(codec: str) -> bool:
    return codec == _MIXED or not codec.startswith("utf")


def as_text(file: BinaryIO, codec: str) -> TextIO:
    if codec == _MIXED:
        return io.TextIOWrapper(file, "utf-8", _STRAY_BYTES)
    return io.TextIOWrapper(file, codec)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def checked(name: str) -> str:
    """The codec that the user named."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {name!r} is not an encoding; try cp1251 or gbk") from None
    codec = codecs.lookup(name).name
    return "utf-8-sig" if codec == "utf-8" else codec


def _wide_encoding(head: bytes) -> str | None:
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_BLOCK_BYTES), b"")


def _is_utf8(file: BinaryIO) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in _blocks(file):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(sample: bytes) -> bool:
    words = _WORD_BEYOND_ASCII.findall(sample)
    return 2 * sum("\ufffd" not in word.decode(errors="replace") for word in words) > len(words)


def _sample(file: BinaryIO) -> bytes:
    """The first lines that are not plain ASCII, wherever they are."""
    file.seek(0)
    sample = bytearray()
    while len(sample) < _SAMPLE_BYTES and (line := file.readline(_BLOCK_BYTES)):
        if not line.isascii():
            sample += line
    return bytes(sample)


def _code_page(sample: bytes) -> str:
    """GBK, Windows-1251 or Windows-1252, by whose words the bytes beyond ASCII make.

    Statistical detectors need sentences, and a table may have only a header or a degree sign.
    """
    words = _WORD_BEYOND_ASCII.findall(sample)
    cyrillic = sum(bool(_CYRILLIC_WORD.fullmatch(_letters(word))) for word in words)
    lower_case = sum(bool(re.search("[а-я]{3}", _letters(word))) for word in words)
    if _is_common_chinese(sample) and lower_case <= len(words) / 2:
        return "gb18030"
    return "cp1251" if cyrillic > 0 and cyrillic >= len(words) / 4 else "cp1252"


def _letters(word: bytes) -> str:
    return "".join(filter(str.isalpha, word.decode("cp1251", "replace")))


def _is_common_chinese(sample: bytes) -> bool:
    """Whether nearly all of it is GB 2312's punctuation and 3,755 everyday characters."""
    try:
        text = codecs.getincrementaldecoder("gb18030")().decode(sample)
    except UnicodeDecodeError:
        return False
    codes = [letter.encode("gb18030") for letter in text if not letter.isascii()]
    common = sum(0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1 for code in codes)
    return common >= 0.9 * len(codes)
