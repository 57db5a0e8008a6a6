"""What the steps of a shared job give to later ones: in `files`, or else in a `table`.

Each part of a step stores a list of pieces, under the lease of the attempt that made them. Reading
one that has been lost raises MissingDataError.
"""

from app.settings import Settings
from app.storage.database import Database
from app.storage.scratch.files import ScratchError, ScratchFiles
from app.storage.scratch.table import ScratchTable

__all__ = ["Scratch", "ScratchError", "ScratchFiles", "open_scratch"]

Scratch = ScratchFiles | ScratchTable


def open_scratch(settings: Settings, database: Database) -> Scratch:
    if settings.scratch_url is None:
        return ScratchTable(database)
    return ScratchFiles(settings.scratch_url.get_secret_value(), database)
