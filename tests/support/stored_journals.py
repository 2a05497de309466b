"""Journals as earlier versions left them. Both runtimes."""

import os
from binascii import crc32

from lumenwatch_edge import files
from lumenwatch_edge.journal import record

_FORMATS = __file__.rsplit("/", 2)[0] + "/formats/"


def copy_journal(sample, folder):
    """Returns the payloads that its node published."""
    files.make_folder(folder)
    for name in os.listdir(_FORMATS + sample):
        files.write_whole(folder, name, files.read_at(_FORMATS + sample + "/" + name))
    return files.read_at(_FORMATS + sample + ".jsonl").splitlines()


def format_1_record(ledger_id, report):
    body = record.pack(ledger_id, report)[:102]
    return body + crc32(ledger_id.encode() + body).to_bytes(4, "little")
