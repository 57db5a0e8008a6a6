"""Address books. A card is a record, and a second phone or email is a second column."""

import io
import quopri
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tuplelink.errors import InputError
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
_MEDIA = ("PHOTO", "LOGO", "SOUND", "KEY")


def parse(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    limits.check("max_rows", sum(1 for _ in re.finditer(rb"(?im)^BEGIN:VCARD", data)))
    left_out: set[str] = set()
    frame = flatten_records((_record(card, left_out) for card in _cards(data)), limits)
    warning = f"The cards' {', '.join(sorted(left_out))} were left out, as they are no text."
    return Parsed(frame, ReadOptions(format="vcard"), (warning,) * bool(left_out))


def _cards(data: bytes) -> Iterator[Any]:
    import vobject  # slow to import

    for number, text in enumerate(
        re.split(r"(?im)^(?=BEGIN:VCARD)", data.decode().lstrip())[1:], 1
    ):
        try:
            lines = _QUOTED.sub(_with_charset, io.StringIO(text, newline=None).read())
            yield vobject.readOne(lines, allowQP=True)
        except Exception:  # it lets through whatever its decoders raise
            raise InputError(f"card {number} is not a valid vCard") from None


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


def _record(card: Any, left_out: set[str]) -> dict[str, object]:
    record: dict[str, object] = {}
    seen = Counter[str]()
    for line in card.getChildren():
        if line.name in _MEDIA or not hasattr(line, "value"):
            left_out.add(line.name)
        elif line.name not in _NO_FACTS:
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
