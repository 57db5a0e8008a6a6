"""What is believed of pairs before any job is seen: two models fitted on many datasets.

`prior.json` holds the numbers and their credit. `python -m benchmarks.prior` fits them.
"""

import json
from collections.abc import Mapping
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tuplelink.scoring.judging.network import Layer

PRIOR_FILE = Path(__file__).with_name("prior.json")


class Prior(NamedTuple):
    # The pair model. The same layers are applied to every field, and their outputs are pooled.
    field: list[Layer]  # on the field's measures, on what the job knows of it, and on both's sum
    pair: list[Layer]  # on the pooled outputs; gives the pair's log-odds by itself
    # The context model, which adds to those log-odds.
    context: list[Layer]
    digest: str  # of the file; what a job learned holds only for the prior that it started from

    @classmethod
    def parse(cls, numbers: Mapping[str, Any], digest: str) -> "Prior":
        field, pair, context = (
            [Layer(*(np.array(part, np.float32) for part in layer)) for layer in numbers[name]]
            for name in cls._fields[:-1]
        )
        return cls(field, pair, context, digest)

    @classmethod
    def read(cls, path: Path) -> "Prior":
        data = path.read_bytes()
        return cls.parse(json.loads(data), blake2b(data, digest_size=8).hexdigest())


@cache
def fitted_prior() -> Prior:
    return Prior.read(PRIOR_FILE)
