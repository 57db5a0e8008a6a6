"""The jobs that the prior is fitted on, as tasks for other processes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.generated.jobs import generate
from benchmarks.prior.examples import Examples, Job, after_learning, before_learning
from benchmarks.prior.fitting import GENERATED, Drawn, draw_first
from benchmarks.prior.held_out import family_of
from benchmarks.prior.variants import repeat_variant, variant
from benchmarks.tables import Labelled
from tuplelink.errors import InputError
from tuplelink.scoring.judging.trees import Trees

_VARIANTS = 12  # of a dataset; a folder of topics gives one of each


class Task(NamedTuple):
    family: str
    folder: Path | None  # None for a generated job
    seed: int

    @property
    def repeats(self) -> bool:
        """Two jobs in five are scored as if their sources may repeat."""
        return self.seed % 5 in (1, 3)

    def job(self) -> Job | None:
        """None if chance has left tables that cannot be linked."""
        try:
            tables = self._tables()
            if len(tables.tables) < (1 if self.repeats else 2):
                return None
            return Job.of(self.family, tables, repeats=self.repeats)
        except InputError:
            return None

    def drawn_for_first(self) -> Drawn | None:
        job = self.job()
        return draw_first(before_learning(job)) if job else None

    def examples(self, first: Trees) -> Examples | None:
        job = self.job()
        return after_learning(job, first) if job else None

    def _tables(self) -> Labelled:
        if self.folder:
            vary = repeat_variant if self.repeats else variant
            return vary(Labelled.read(self.folder), self.seed * 31 + len(self.folder.name))
        if not self.repeats:
            return generate(self.seed)
        tables = generate(self.seed, repeats=(0, 0.5, 1)[self.seed % 3])
        return tables.as_one_table() if self.seed % 5 == 1 else tables


def tasks_of(folders: Sequence[Path], generated: int) -> list[Task]:
    tasks: list[Task] = []
    for folder in folders:
        topics = sorted(truth.parent for truth in folder.glob("*/truth.csv"))
        tasks += [
            Task(family_of(folder), own, seed)
            for seed, own in enumerate(topics * 2 or [folder] * _VARIANTS)
        ]
    return tasks + [Task(GENERATED, None, seed) for seed in range(generated)]
