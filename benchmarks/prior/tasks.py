"""The jobs that the prior is fitted on. Each is measured once, and kept in a folder."""

import pickle
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np

from benchmarks.datasets import Dataset
from benchmarks.prior.examples import Examples, sources_of
from benchmarks.prior.invented import INVENTED_JOBS, invented, weight_of
from benchmarks.prior.variants import crowded_variant, variant
from benchmarks.tables import Labelled
from tuplelink.alignment import align
from tuplelink.errors import InputError
from tuplelink.records import Field

GENERATED = "generated"  # the family of the invented jobs
_VARIANTS = 20  # of a dataset
_FOR_BARE_NAMES = 6  # of those, it also makes one that keeps only the names
_CROWDED = 5  # further variants, in which some names are very common
_FAMILY_VARIANTS = 60  # at most, of all a family's datasets together
# Where namesakes were removed, equal names are always one entity, which is no rule to learn.
_WITHOUT_NAMESAKES = 0.6  # the weight of such a dataset


class Task(NamedTuple):
    dataset: Dataset | None  # None for a generated job
    seed: int

    @property
    def name(self) -> str:
        return f"{self.dataset.folder.name if self.dataset else GENERATED}-{self.seed}"

    @property
    def family(self) -> str:
        return self.dataset.family if self.dataset else GENERATED

    @property
    def weight(self) -> float:
        """Among the jobs of its family."""
        if self.dataset:
            return 1 if self.dataset.has_namesakes else _WITHOUT_NAMESAKES
        return weight_of(self.seed)

    def examples(self) -> Examples | None:
        """None if chance has left tables that cannot be linked."""
        rng = np.random.default_rng(crc32(self.name.encode()))
        if self.dataset and self.seed >= _VARIANTS:
            job = crowded_variant(*_read(self.dataset.folder), rng)
        elif self.dataset:
            job = variant(*_read(self.dataset.folder), self.seed, rng)
        else:
            job = invented(self.seed, rng)
        try:
            found = Examples.of(
                self.family, self.weight, job, with_events=rng.random() < 0.3 and self.seed > 0
            )
        except InputError:
            return None
        return found if len(found.same) else None

    def measure(self, cache: Path) -> None:
        if not (path := cache / self.name).exists():
            data = pickle.dumps(self.examples())
            path.write_bytes(data)

    def load(self, cache: Path) -> Examples | None:
        examples: Examples | None = pickle.loads((cache / self.name).read_bytes())
        return examples


@lru_cache(maxsize=1)
def _read(folder: Path) -> tuple[Labelled, list[Field]]:
    job = Labelled.read(folder)
    return job, align(sources_of(job)).fields


def tasks_of(datasets: Sequence[Dataset]) -> list[Task]:
    tasks: list[Task] = []
    for dataset in datasets:
        relatives = sum(other.family == dataset.family for other in datasets)
        variants = min(_VARIANTS, max(_FAMILY_VARIANTS // relatives, 1))
        seeds = [
            *range(-(variants // _FOR_BARE_NAMES), variants),
            *range(_VARIANTS, _VARIANTS + _CROWDED * variants // _VARIANTS),
        ]
        tasks += [Task(dataset, seed) for seed in seeds]
    return tasks + [Task(None, seed) for seed in range(INVENTED_JOBS)]
