"""A result in a file: a zip of values in the `codec`, with nothing pickled.

`result` holds only frames, arrays and JSON, so that every later release opens it. The `merger`, the
`model` and the words' `frequencies` are learned again by a release that cannot read them.

Each value's blocks come with their SHA-256 digest, which is checked before any is decoded. A file
of version 1 has no digests. Its `result` is checked only for consistency, and the others are
learned again, since compiled code would follow a wrong number in them out of its array.
"""

import hashlib
import os
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tuplelink.compute import Ints, MissingDataError, decode, encode
from tuplelink.errors import InputError
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Finished, Request
from tuplelink.profiles import Linkage, Links, Membership, Merger, Profiles
from tuplelink.tables import Outline, ReadOptions, Source, first_records

FILE_VERSION = 2
_VALUES = ("result", "merger", "model", "frequencies")


def save(file: Path | BinaryIO, finished: Finished, request: Request) -> None:
    profiles = finished.linkage.profiles
    sources = [source.span(0, len(source)) for source in request.sources]
    attributes = {
        attribute.name: getattr(profiles, attribute.name)
        for attribute in fields(profiles)
        if attribute.name != "merger"
    }
    result = {
        "version": FILE_VERSION,
        "sources": [
            vars(source) | {"read_as": source.read_as.model_dump(), "types": dict(source.types)}
            for source in sources
        ],
        "options": request.options.model_dump(mode="json", exclude_unset=True),
        "decisions": [decision.model_dump() for decision in request.decisions],
        "profiles": attributes
        | {name: attributes[name]._asdict() for name in ("outline", "members")},
        "links": finished.linkage.links,
    }
    with zipfile.ZipFile(file, "w") as archive:
        values = result, profiles.merger, finished.model, finished.frequencies
        for name, value in zip(_VALUES, values, strict=True):
            digest = hashlib.sha256()
            for number, block in enumerate(encode(value)):
                archive.writestr(f"{name}/{number}", block)
                digest.update(block)
            archive.writestr(f"{name}/sha256", digest.hexdigest())


def is_saved(path: Path) -> bool:
    """Whether it is meant as a saved result, though it may be damaged."""
    if path.suffix == ".tuplelink":
        return True
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return f"{_VALUES[0]}/0" in archive.namelist()
    return False


def load_saved(path: str | os.PathLike[str]) -> tuple[Finished, Request]:
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror or error}") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            has_digests = any(name.endswith("/sha256") for name in archive.namelist())
            result = _value(archive, "result", has_digests)
            if result["version"] <= FILE_VERSION:
                _require(has_digests == (result["version"] > 1))
                if result["version"] == 1:
                    _complete_version_1(result)
                merger, model, frequencies = (
                    _value(archive, name, True) if has_digests else None for name in _VALUES[1:]
                )
                return _restored(result, merger, model, frequencies)
    except MemoryError:
        raise InputError(f"{path} needs more memory than there is, or is damaged") from None
    except Exception as error:  # wrong bytes make zip, LZ4, Arrow and JSON raise every kind
        raise InputError(f"{path} is not a saved result, or is damaged") from error
    raise InputError(f"{path} was saved by a later release of Tuplelink")


def _complete_version_1(result: Any) -> None:
    """Adds what later versions report. Unlike the service's database, no file is migrated."""
    result["profiles"]["report"]["summary"] |= {"estimated_recall": None, "events": []}


def _restored(
    result: Any, merger: Merger | None, model: Any, frequencies: Any
) -> tuple[Finished, Request]:
    sources = [
        Source(**saved | {"read_as": ReadOptions(**saved["read_as"])})
        for saved in result["sources"]
    ]
    options, saved_profiles = Options.parse(result["options"]), result["profiles"]
    outline, members = Outline(**saved_profiles["outline"]), Membership(**saved_profiles["members"])
    _check_sizes(sources, saved_profiles["profile"], outline, members)
    _check_links(sources, saved_profiles["profile"], result["links"])
    merger = merger or Merger.again(
        sources,
        saved_profiles["report"]["fields"],
        saved_profiles["profile"],
        options.prefer,
        options.merge,
    )
    parts = {"outline": outline, "members": members, "merger": merger}
    linkage = Linkage(sources, Profiles(**saved_profiles | parts), result["links"])
    usable = model if model and model.is_current else None
    return Finished(linkage, usable, frequencies if usable else None), Request(
        sources, options, parse_decisions(result["decisions"])
    )


def _value(archive: zipfile.ZipFile, name: str, has_digest: bool) -> Any:
    """None if it holds a type that this release lacks."""
    count = sum(bool(re.fullmatch(rf"{name}/\d+", member)) for member in archive.namelist())
    members = [f"{name}/{number}" for number in range(count)]
    if has_digest:
        digest = hashlib.sha256()
        for member in members:
            digest.update(archive.read(member))
        _require(archive.read(f"{name}/sha256") == digest.hexdigest().encode())
    try:
        return decode(enumerate(map(archive.read, members)), validate=True)
    except MissingDataError:
        return None


def _check_sizes(
    sources: Sequence[Source], profile: Ints, outline: Outline, members: Membership
) -> None:
    """Every record must be in one profile, and all the arrays must agree on which."""
    count, records = len(outline.entities), sum(map(len, sources))
    _require(all(len(source.ids) == source.values.height for source in sources))
    _require(all(len(column) == count for column in outline))
    _require(len(profile) == len(members.lines) == records)
    _require(np.array_equal(np.sort(members.records), np.arange(records)))
    _require(np.array_equal(members.starts, np.append(0, np.cumsum(outline.size))))
    _require(members.starts[-1] == records)
    _require(np.array_equal(profile[members.records], np.repeat(np.arange(count), outline.size)))


def _check_links(sources: Sequence[Source], profile: Ints, links: Links) -> None:
    """Each link must join two records that there are, the first of them in its profile."""
    source, row = links["source"], links["row"]
    sizes = np.array([len(table) for table in sources])
    _require(((source >= 0) & (row >= 0) & (row < sizes[source])).all())
    records = first_records(sources)[source[:, 0]] + row[:, 0]
    _require(np.array_equal(profile[records], links["profile"]))


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("the saved values do not agree with each other")
