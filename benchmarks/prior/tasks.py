"""The jobs that the prior is fitted on, as tasks for other processes."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.generated.domains import DOMAINS
from benchmarks.generated.jobs import generate
from benchmarks.prior.examples import Examples, examples_of, prepare
from benchmarks.prior.fitting import GENERATED
from benchmarks.prior.held_out import family_of
from benchmarks.prior.variants import repeat_variant, variant
from benchmarks.tables import Labelled
from tuplelink.errors import InputError

_VARIANTS = 10  # of a dataset; a folder of topics gives one of each

Task = tuple[str, Path | None, int]  # a family, a folder or None for a generated job, and a seed


def tasks_of(folders: Sequence[Path], generated: int) -> list[Task]:
    tasks: list[Task] = []
    for folder in folders:
        topics = sorted(truth.parent for truth in folder.glob("*/truth.csv"))
        tasks += [
            (family_of(folder), own, seed)
            for seed, own in enumerate(topics or [folder] * _VARIANTS)
        ]
    return tasks + [(GENERATED, None, seed) for seed in range(generated)]


def make_repeat_examples(task: Task) -> Examples | None:
    """Of a job that is one table, or whose sources may repeat. None as for `make_examples`."""
    family, folder, seed = task
    try:
        if folder:
            job = repeat_variant(Labelled.read(folder), seed * 31 + len(folder.name))
        else:
            job = generate(seed, repeats=(0, 0.3, 0.7)[seed % 3])
            job = job.as_one_table() if seed // len(DOMAINS) % 2 else job
        return examples_of(family, *prepare(job, repeats=True), job.labels) if job.tables else None
    except InputError:
        return None


def make_examples(task: Task) -> Examples | None:
    """None if chance has left a job that cannot be linked."""
    family, folder, seed = task
    try:
        job = (
            variant(Labelled.read(folder), seed * 31 + len(folder.name))
            if folder
            else generate(seed)
        )
        return examples_of(family, *prepare(job), job.labels) if len(job.tables) > 1 else None
    except InputError:
        return None
