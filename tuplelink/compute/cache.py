"""Where compiled kernels are kept between runs.

Numba notices changes only in a kernel's own file, although it compiles in the kernels and the
constants of others. So the folder is named after the content of the whole package.
"""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def code_digest(package: Path = _PACKAGE) -> str:
    return _digest(b"".join(path.read_bytes() for path in sorted(package.rglob("*.py"))))


@cache
def cache_folder() -> Path | None:
    """A writable folder for this content of the package. With none, each run compiles anew."""
    for folder in (home / code_digest() for home in _homes()):
        if _make_writable(folder):
            for stale in set(folder.parent.iterdir()) - {folder}:
                shutil.rmtree(stale, ignore_errors=True)
            return folder
        if os.access(folder, os.R_OK) and (copy := _private_copy(folder)):
            return copy
    return None


def _homes() -> Iterator[Path]:
    """Folders of this installation alone, so that it can clear out what it left there."""
    own = f"tuplelink-{_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    yield _PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # a user with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", own)


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=8).hexdigest()


def _make_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_copy(folder: Path) -> Path | None:
    """Numba reads no cache that it cannot write, such as one built into a read-only image."""
    try:
        scratch = Path(tempfile.mkdtemp(prefix="tuplelink-"))
        atexit.register(_remove_if_own, scratch, os.getpid())
        for file in folder.glob("*/*"):
            (scratch / file.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(file, scratch / file.relative_to(folder))
    except OSError:
        return None
    return scratch


def _remove_if_own(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child of it
        shutil.rmtree(folder, ignore_errors=True)
