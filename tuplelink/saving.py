"""A result in a file: a zip of values in the `codec`, with nothing pickled.

`result` holds only frames, arrays and JSON, so that every later release opens it. The `merger` and
the `model` are learned again by a release that cannot read them.
"""

import os
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

from tuplelink.compute import MissingDataError, decode, encode, ready
from tuplelink.errors import InputError
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Finished, Request
from tuplelink.profiles import Linkage, Membership, Merger, Profiles
from tuplelink.tables import Outline, ReadOptions, Source, replacing

FILE_VERSION = 1


def save(path: str | os.PathLike[str], finished: Finished, request: Request) -> None:
    profiles = finished.linkage.profiles()
    sources = [source.span(0, len(source)) for source in request.sources]
    plain = {
        own.name: getattr(profiles, own.name) for own in fields(profiles) if own.name != "merger"
    }
    result = {
        "version": FILE_VERSION,
        "sources": [
            vars(own) | {"read_as": own.read_as.model_dump(), "types": dict(own.types)}
            for own in sources
        ],
        "options": request.options.model_dump(mode="json", exclude_unset=True),
        "decisions": [own.model_dump() for own in request.decisions],
        "profiles": plain | {name: plain[name]._asdict() for name in ("outline", "members")},
        "links": finished.linkage.links,
    }
    with replacing(Path(path)) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in (
            ("result", result),
            ("merger", profiles.merger),
            ("model", finished.model()),
        ):
            for number, block in enumerate(encode(value)):
                archive.writestr(f"{name}/{number}", block)


def load_saved(path: str | os.PathLike[str]) -> tuple[Finished, Request]:
    try:
        with zipfile.ZipFile(path) as archive:
            result, merger, model = (
                _value(archive, name) for name in ("result", "merger", "model")
            )
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror or error}") from None
    except zipfile.BadZipFile:
        result = None
    if result is None:
        raise InputError(f"{path} is not a saved result, or is damaged")
    if result["version"] > FILE_VERSION:
        raise InputError(f"{path} was saved by a later release of Tuplelink")
    sources = [
        Source(**own | {"read_as": ReadOptions(**own["read_as"])}) for own in result["sources"]
    ]
    options, own = Options.parse(result["options"]), result["profiles"]
    merger = merger or Merger.again(
        sources, own["report"]["fields"], own["profile"], options.prefer, options.merge
    )
    parts = {
        "outline": Outline(**own["outline"]),
        "members": Membership(**own["members"]),
        "merger": merger,
    }
    linkage = Linkage(sources, ready(Profiles(**own | parts)), result["links"])
    usable = ready(model if model and model.is_current else None)
    return Finished(linkage, usable), Request(
        sources, options, parse_decisions(result["decisions"])
    )


def _value(archive: zipfile.ZipFile, name: str) -> Any:
    blocks = (own.partition("/") for own in archive.namelist())
    try:
        return decode(
            (int(number), archive.read(f"{name}/{number}"))
            for own, _, number in blocks
            if own == name and number.isdecimal()
        )
    except MissingDataError:
        return None
