"""Address books. A card is a record, and a second phone or email is a second column."""

import quopri
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tuplelink.tables.nested import flatten_records
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_NAMES = {"FN": "name", "TEL": "phone", "ORG": "organisation", "BDAY": "birth_date"}
_PARTS = {
    "N": {
        "given": "first_name",
        "additional": "middle_name",
        "family": "last_name",
        "prefix": "prefix",
        "suffix": "suffix",
    },
    "ADR": {
        "box": "box",
        "extended": "unit",
        "street": "street",
        "city": "city",
        "region": "region",
        "code": "postcode",
        "country": "country",
    },
}
_QUOTED = re.compile(r"(?im)^(?=[^:\n]*;(?:encoding=)?quoted-printable)([^:\n]*):((?:.*=\n)*.*)")
_NO_FACTS = ("VERSION", "PRODID", "REV", "X-ABLABEL")
# Base64 may run on in lines that are not indented, and those hold no colon.
_MEDIA = re.compile(r"(?im)^(?:\w+\.)?(PHOTO|LOGO|SOUND|KEY)[;:].*(?:\n(?:[ \t].*|[^:\n]*$))*")
_LINE = re.compile(r"(?im)^(?=\S)(?:(?=[^:\n]*quoted-printable)(?:.*=\n)*)?.*(?:\n[ \t].*)*")
_FRAME = re.compile(r"(?i)(?:BEGIN|END|PROFILE):")


def parse(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    limits.check("max_rows", sum(1 for _ in re.finditer(rb"(?im)^BEGIN:VCARD", data)))
    media, unread = set[str](), list[int]()

    def records() -> Iterator[dict[str, object]]:
        text = re.sub(r"\r+\n?", "\n", data.decode())
        for number, card in enumerate(re.split(r"(?im)^[ \t]*BEGIN:VCARD.*\n?", text)[1:], 1):
            lines = _LINE.findall(_QUOTED.sub(_with_charset, _MEDIA.sub(left_out, card)))
            properties, faults = _properties([line for line in lines if not _FRAME.match(line)])
            unread.extend([number] * faults)
            yield _record(properties)

    def left_out(line: re.Match[str]) -> str:
        media.add(line[1].upper())
        return ""

    frame, warnings = flatten_records(records(), limits), []
    if media:
        warnings.append(
            f"The cards' {', '.join(sorted(media))} were left out, as they are no text."
        )
    if unread:
        warnings.append(
            f"{len(unread):,} line(s) are not valid vCard and were left out, the first in card"
            f" {unread[0]}. The rest of each card was read."
        )
    return Parsed(frame, ReadOptions(format="vcard"), tuple(warnings))


def _properties(lines: list[str]) -> tuple[list[Any], int]:
    """Those that can be read, and the number of lines that cannot."""
    import vobject  # slow to import

    try:
        card = "\n".join(["BEGIN:VCARD", *lines, "END:VCARD"])
        return list(vobject.readOne(card, allowQP=True).getChildren()), 0
    except Exception:  # it lets through whatever its decoders raise
        if len(lines) <= 1:
            return [], len(lines)
        each = [_properties([line]) for line in lines]
        return [entry for found, _ in each for entry in found], sum(faults for _, faults in each)


def _with_charset(line: re.Match[str]) -> str:
    """Vobject knows the encoding only in capitals, and takes any bytes in it for UTF-8."""
    head, value = line[1].upper(), line[2]
    try:
        quopri.decodestring(value.encode()).decode()
    except UnicodeDecodeError:
        head += ";CHARSET=windows-1252" * ("CHARSET" not in head)
    return f"{head}:{value}"


def _whole(part: str | list[str]) -> str:
    """Vobject splits at commas, which programs seldom escape."""
    return part if isinstance(part, str) else ",".join(part)


def _record(properties: list[Any]) -> dict[str, object]:
    record: dict[str, object] = {}
    seen = Counter[str]()
    for line in properties:
        if line.name not in _NO_FACTS:
            seen[line.name] += 1
            suffix = f"_{seen[line.name]}" if seen[line.name] > 1 else ""
            if line.name in _PARTS and not isinstance(line.value, str | bytes):
                values = {
                    name: _whole(getattr(line.value, part))
                    for part, name in _PARTS[line.name].items()
                }
            else:
                value = (
                    line.value.removeprefix("tel:") if isinstance(line.value, str) else line.value
                )
                values = {_NAMES.get(line.name, line.name.lower()): value}
            record |= {name + suffix: value for name, value in values.items() if value}
    return record
