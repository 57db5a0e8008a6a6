"""What a linkage is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tuplelink.decisions import Decision
from tuplelink.options import Options
from tuplelink.tables import Source


@dataclass(frozen=True)
class Request:
    sources: Sequence[Source]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: pl.DataFrame | None = None  # the crosswalk whose entity ids carry on
