"""Scores new records against a finished job's. Each pair is judged alone, as rivals come later."""

import numpy as np

from tuplelink.compute import Ints
from tuplelink.records import Records
from tuplelink.scoring.job_model import JobModel, Learned
from tuplelink.scoring.scored import Scored
from tuplelink.scoring.screening import Screen
from tuplelink.scoring.signals import named


def score_new(records: Records, learned: Learned, keys: Ints) -> Scored:
    """Leaves out hopeless pairs. Nothing is assumed of how many new records have a partner."""
    curves = learned.curves._replace(overlap=np.zeros((len(records.cell),) * 2))
    measured = JobModel.of(records, learned._replace(curves=curves, screen=Screen())).measure(
        keys, drop_unlikely=True
    )
    signals, evidence = named(measured.signals.T), measured.evidence.astype(np.float32)
    scores, cost = learned.brake.adapted(signals["alone"], signals)
    if learned.contrast:  # which may only lower a score, as it has never seen a stranger
        scores += np.minimum(learned.contrast.move(scores, measured.levels), 0)
    evidence[np.arange(len(cost)), measured.least_usual] -= cost
    return Scored.of(measured.keys, scores, evidence, signals["alone"])
