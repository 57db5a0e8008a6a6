"""Files that people take for tables, and that cannot be read as one. Each is refused by name."""

import re
import zipfile
from collections import Counter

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
# Text in formats that are not read, by how each begins.
_TEXT_BY_START = {
    "an LDIF address book": rb"(?:#.*\n)*(?:version: 1\n)?(?:#.*\n)*dn::? ",
    "a QIF bank statement": rb"(?i:!(?:Type:|Account\s|Option:))",
    "an OFX bank statement": rb"OFXHEADER:|<\?OFX |<OFX>",
    "an MT940 bank statement": rb"\{1:F|:20:.*\n:2[15]:",
    "an IIF file of accounts": rb"![A-Z]+\t",
    "an iCalendar file": rb"BEGIN:VCALENDAR",
    "a GEDCOM family tree": rb"0 HEAD\s",
    "an EDI message": rb"ISA\*00\*|UNA:\+|UNB\+UNO",
    "a list of references in EndNote's tagged format": rb"%0 .*\n%[A-Z] ",
    "a list of references in Web of Science's plain text": rb"FN .*\nVR \d",
    "a script of SQL": (
        rb"(?:(?:--|/\*).*\n)*(?:(?:CREATE|DROP) (?:TABLE|DATABASE)|INSERT INTO|PRAGMA \w+="
        rb"|BEGIN TRANSACTION|SET \w+ ?=)"
    ),
}
_TAGGED_LINE = re.compile(rb"\s*(?:- )?([A-Za-z][\w .-]{0,30}?)(?: ?:(?:\s|$)| ?=)")
_NO_VALUE = re.compile(rb"\s*(?:$|#|[-=]+\s*$|\[.*\]\s*$)")  # blanks, comments, rules and sections
_LEAST_TAGGED = 0.8  # of the lines; the rest may carry on a long value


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


def refuse_text(head: bytes) -> None:
    """Raises if the text begins as a known format that holds no table."""
    lines = b"\n".join(filter(None, map(bytes.strip, head.splitlines()))) + b"\n"
    for kind, start in _TEXT_BY_START.items():
        if re.match(start, lines):
            raise _text_refusal(kind)


def refuse_tagged_lines(head: bytes) -> None:
    """Raises if the text gives each value a line, such as "name: Ana", under tags that recur."""
    tags = [_TAGGED_LINE.match(line) for line in head.splitlines() if not _NO_VALUE.match(line)]
    counts = Counter(tag[1] for tag in tags if tag)
    recurring = sum(count > 1 for count in counts.values())
    # A table's header has no tag, even if every cell under it begins with one.
    if recurring > 1 and tags[0] and counts.total() >= _LEAST_TAGGED * len(tags):
        raise _text_refusal("text with a tagged line for each value, as in YAML")


def _text_refusal(kind: str) -> InputError:
    return InputError(
        f"the file is {kind}, not a table; export it as CSV or Excel, or set format to csv if it is"
        " a table after all"
    )


def _has_stream(data: bytes, name: str) -> bool:
    entries = re.finditer(re.escape(f"{name}\0".encode("utf-16-le")), data)
    return any(entry.start() % _ENTRY_BYTES == 0 for entry in entries)


def _refusal(kind: str) -> InputError:
    return InputError(
        f"the file is {kind}, not a table; copy its table into a spreadsheet, and save that as"
        " Excel or CSV"
    )
