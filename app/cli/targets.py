"""Refuses an output that would destroy an input or another output."""

from collections.abc import Iterable
from pathlib import Path

from tuplelink.errors import InputError
from tuplelink.tables import is_database, source_names

Place = str | Path | None  # a file, a database's URL#table, or nothing


def check_targets(targets: Iterable[Place], inputs: Iterable[Place]) -> None:
    read, written = set(map(_identity, filter(None, inputs))), set[object]()
    for target in filter(None, targets):
        if is_database(target):  # its address may hold a password
            name = f"the table {source_names([target])[0]}"
        elif not (path := Path(target)).parent.is_dir():
            raise InputError(f"there is no folder {path.parent} to write {path.name} in")
        elif path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        elif path.exists() and not path.is_file():  # a device, such as /dev/null, loses nothing
            continue
        else:
            name = str(path)
        if _identity(target) in read:
            raise InputError(f"writing {name} would destroy one of the inputs")
        if _identity(target) in written:
            raise InputError(f"two outputs would both write {name}")
        written.add(_identity(target))


def _identity(place: str | Path) -> object:
    if is_database(place):
        return str(place).lower()  # most databases ignore the case
    path = Path(place)
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()
