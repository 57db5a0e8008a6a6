"""Files that people take for tables, and that cannot be read as one. Each is refused by name."""

import re
import zipfile

from tuplelink.errors import InputError

LOCKED = "the workbook is locked with a password; open it, and save a copy without one"

_WORD, _SLIDES = "a Word document", "a PowerPoint presentation"
_BY_START = {b"{\\rtf": "an RTF document", b"%PDF-": "a PDF document"}
_BY_MEMBER = {
    "word/document.xml": _WORD,
    "ppt/presentation.xml": _SLIDES,
    "Index/Document.iwa": "a document of Apple's Numbers or Pages",
}
_BY_STREAM = {"WordDocument": _WORD, "PowerPoint Document": _SLIDES}
_ENTRY_BYTES = 128  # of a stream's entry in a compound file, which begins with its name


def refuse_document(data: bytes) -> None:
    """Raises if the file is a document, or a compound file that holds no open workbook."""
    for start, kind in _BY_START.items():
        if data[:1024].lstrip().startswith(start):
            raise _refusal(kind)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if _has_stream(data, "EncryptedPackage"):
            raise InputError(LOCKED)
        for stream, kind in _BY_STREAM.items():
            if _has_stream(data, stream) and not _has_stream(data, "Workbook"):
                raise _refusal(kind)


def refuse_zipped_document(archive: zipfile.ZipFile) -> None:
    names = set(archive.namelist())
    for member in names & _BY_MEMBER.keys():
        raise _refusal(_BY_MEMBER[member])
    if {"content.xml", "mimetype"} <= names:
        with archive.open("mimetype") as file:
            if file.read(100).endswith((b".text", b".presentation")):
                raise _refusal("an OpenDocument text or presentation")


def _has_stream(data: bytes, name: str) -> bool:
    entries = re.finditer(re.escape(f"{name}\0".encode("utf-16-le")), data)
    return any(entry.start() % _ENTRY_BYTES == 0 for entry in entries)


def _refusal(kind: str) -> InputError:
    return InputError(
        f"the file is {kind}, not a table; copy its table into a spreadsheet, and save that as"
        " Excel or CSV"
    )
