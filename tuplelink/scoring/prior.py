"""What is believed of pairs before any job is seen: trees fitted on many datasets.

`prior.json` holds the numbers and their credit. `python -m benchmarks.prior` fits them.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tuplelink.compute import Floats
from tuplelink.scoring.features import Features
from tuplelink.scoring.trees import Trees

PRIOR_FILE = Path(__file__).with_name("prior.json")
FLOOR_ALONE = -7.0  # log-odds of a pair alone below which it is no rival, and is forgotten


class Prior(NamedTuple):
    alone: Trees  # on `pair_features`, added to `starting_log_odds`
    among_rivals: Trees  # on `margin_features`, added to the score alone
    among_repeats: Trees  # on `neighbour_features`, likewise, where a source may repeat an entity

    @classmethod
    def parse(cls, numbers: Mapping[str, Any]) -> "Prior":
        return cls(*(Trees.parse(numbers[name]) for name in cls._fields))


@cache
def fitted_prior() -> Prior:
    return Prior.parse(json.loads(PRIOR_FILE.read_bytes()))


def starting_log_odds(features: Features) -> Floats:
    """For the trees to correct. Their sum moves in steps, and this ranks pairs within a step."""
    start: Floats = 3 * (features["cosine"] + features["spelling"]) - 6
    return start
