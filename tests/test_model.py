"""The frozen model, and the prior that it rests on."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.people import as_one_table
from benchmarks.prior.fingerprint import fingerprint
from tuplelink.candidates import Pairs
from tuplelink.compute import codec, components, run_steps
from tuplelink.learning import learning_steps
from tuplelink.options import Options
from tuplelink.request import Request
from tuplelink.scoring import combine, prior
from tuplelink.tables import read_source


@pytest.fixture(scope="module", params=["three sources", "one table"])
def job(request, people):
    """Its model, records and candidates, and the scores that it gave."""
    tables = people[0] if request.param == "three sources" else as_one_table(*people)[0]
    asked = Request([read_source(t, name) for name, t in tables.items()], Options())
    wanted = ["model", "compared", "candidates", "scored"]
    model, compared, candidates, scored = run_steps(learning_steps(asked), asked.inputs, wanted)
    keys = np.concatenate([part.close for part in candidates])
    return model, compared.records(), keys, combine(scored)


def among_each_other(model, records, keys):
    measured = model.judge(records).measure(keys, drop_unlikely=True)
    return model.judge(records).among(measured.ranked()).judge(measured)


def test_a_subset_with_its_rivals_scores_exactly_as_in_the_whole_job(job):
    model, records, keys, whole = job
    stored = codec.decode(enumerate(codec.encode(model)))
    rivals = Pairs(among_each_other(model, records, keys).keys)
    part = components(len(records.source), rivals.left, rivals.right)
    chosen, pairs = part != np.bincount(part).argmax(), Pairs(keys)
    inside, number = chosen[pairs.left] & chosen[pairs.right], np.cumsum(chosen) - 1
    subset = np.flatnonzero(chosen)
    found = among_each_other(
        stored, records.take(subset), number[pairs.left[inside]] << 32 | number[pairs.right[inside]]
    )
    ends = Pairs(found.keys)
    _, ours, theirs = np.intersect1d(
        subset[ends.left] << 32 | subset[ends.right], whole.keys, return_indices=True
    )
    assert 200 < len(ours) < len(whole.keys) - 200
    np.testing.assert_array_equal(found.scores[ours], whole.scores[theirs])


def test_a_model_of_another_version_or_prior_is_not_current(job):
    model = job[0]
    assert model.is_current
    assert not replace(model, version=model.version - 1).is_current
    assert not replace(model, prior_digest="other").is_current


def test_the_prior_was_fitted_on_todays_features():
    """If this fails, fit it again: see docs/scoring.md."""
    kept = json.loads(prior.PRIOR_FILE.read_bytes())["fingerprint"]
    assert fingerprint(prior.fitted_prior()) == pytest.approx(kept, abs=0.002)
