"""What is believed of pairs before any job is seen: trees fitted on many datasets.

`prior.json` holds the numbers and their credit. `python -m benchmarks.prior` fits them.
"""

import json
from collections.abc import Mapping
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

from tuplelink.scoring.judging.trees import Trees

PRIOR_FILE = Path(__file__).with_name("prior.json")


class Prior(NamedTuple):
    """The first two give a pair's log-odds, and either of the next two adds to `alone`'s."""

    first: Trees  # on what two records show by themselves; a job's learning starts from this
    alone: Trees  # on that, and on what the job has learned
    among_rivals: Trees  # on the pair's margins, where a source holds each entity once
    among_neighbours: Trees  # on its shared neighbours, where a source may repeat an entity
    digest: str  # of the file; what a job learned holds only for the prior that it started from

    @classmethod
    def parse(cls, numbers: Mapping[str, Any], digest: str) -> "Prior":
        first, alone, rivals, neighbours = (Trees.parse(numbers[name]) for name in cls._fields[:-1])
        return cls(first, alone, rivals, neighbours, digest)

    @classmethod
    def read(cls, path: Path) -> "Prior":
        data = path.read_bytes()
        return cls.parse(json.loads(data), blake2b(data, digest_size=8).hexdigest())


@cache
def fitted_prior() -> Prior:
    return Prior.read(PRIOR_FILE)
