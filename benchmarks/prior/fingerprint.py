"""The mean inputs of both models on a few generated jobs. The prior keeps those it was fitted with.

They change with any measure, input or generator, and the prior must then be fitted again.
"""

import numpy as np

from benchmarks.prior.tasks import Task
from tuplelink.candidates import Pairs
from tuplelink.scoring.judging.context import Context
from tuplelink.scoring.judging.inputs import field_inputs, measure_inputs
from tuplelink.scoring.judging.learned import weigh_fields
from tuplelink.scoring.judging.pair_model import PairModel
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.signals import Ranked, signals_of

_SEEDS = range(2, 7)  # papers, firms, people, titles and branches


def fingerprint(prior: Prior) -> list[float]:
    means = []
    for job in filter(None, (Task(None, seed).examples() for seed in _SEEDS)):
        sample = job.in_full_precision().pairs
        records, keys, measures, levels, *_ = sample
        rates = weigh_fields(sample, prior)
        model = PairModel.of(records, rates, prior)
        signals = signals_of(*model.score(records, keys, measures, levels, prior), measures)
        context = Context.of(Ranked.of(keys, signals), records.source)
        in_context = context.inputs(Pairs(keys), signals, records.source, model.tidiness)
        of_measures = measure_inputs(records, measures).mean(axis=(0, 2))
        of_fields = field_inputs(records, rates).mean(axis=(1, 2))
        means.append(np.concatenate([of_measures, of_fields, in_context.mean(axis=1)]))
    return [round(float(mean), 4) for mean in np.array(means).mean(axis=0)]
