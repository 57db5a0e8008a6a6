"""The features' means on a few generated jobs. The prior keeps those that it was fitted with.

They change with any measure, feature or generator, and the prior must then be fitted again.
"""

import numpy as np

from benchmarks.prior.fitting import GENERATED, among_competitors
from benchmarks.prior.tasks import Task
from tuplelink.scoring.judging.opinions import with_opinions
from tuplelink.scoring.judging.prior import Prior

_SEEDS = range(8)  # people, products, papers, firms and others, of which three may repeat


def fingerprint(prior: Prior) -> dict[str, float]:
    return {name: round(mean, 4) for name, (mean, _) in moments(prior).items()}


def moments(prior: Prior) -> dict[str, tuple[float, float]]:
    """Each feature's mean and standard deviation, as means over the jobs."""
    found: dict[str, list[tuple[float, float]]] = {}
    tasks = (Task(GENERATED, None, seed) for seed in _SEEDS)
    for examples in filter(None, (task.examples(prior.first) for task in tasks)):
        _, _, among = among_competitors(examples, prior.alone)
        for name, values in (among | with_opinions(examples.features)).items():
            mean = float(values.sum(dtype=np.float64)) / (len(values) + 1)
            found.setdefault(name, []).append((mean, float(np.append(values, 0).std())))
    return {name: tuple(np.mean(own, axis=0).tolist()) for name, own in found.items()}
