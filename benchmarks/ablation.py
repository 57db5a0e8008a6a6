"""What each part of the scorer is worth: the change in F1 when it is switched off.

The prior is not fitted again without the part, so a loss is an upper bound on the part's worth.
"""

import argparse
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy import f1
from benchmarks.measuring import header, row
from benchmarks.prior.held_out import family_of, prior_without
from benchmarks.tables import Labelled
from tuplelink.compute import Floats
from tuplelink.records import Records
from tuplelink.scoring.learning.curves import Curves
from tuplelink.scoring.learning.rates import Rates

_JUDGE = "tuplelink.scoring.judging.judge"
_fit_rates = Rates.fit


def _flat_curves(records: Records, *_: object, **__: object) -> Curves:
    return Curves.flat(len(records.role))


def _rates_without_contrast(*given: Any) -> Rates:
    rates = _fit_rates(*given)
    return rates._replace(contrast=0 * rates.contrast, base_log_odds=0.0)


def _no_addresses(fields: Sequence[object], _: object) -> list[bool]:
    return [False] * len(fields)


def _no_competitors(*_: object) -> None:
    return None


def _unchanged(scores: Floats, _: object) -> Floats:
    return scores


PARTS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "Keys and attributes": lambda: patch(
        "tuplelink.alignment.roles._other_role", return_value="context"
    ),
    "One address": lambda: patch("tuplelink.records.normalising.address_parts", _no_addresses),
    "Contrast": lambda: patch.object(Rates, "fit", _rates_without_contrast),
    "Curves": lambda: patch("tuplelink.scoring.learning.job.adapt", _flat_curves),
    "Competitors": lambda: patch.multiple(
        "tuplelink.scoring.stage", find_rivals=_no_competitors, find_neighbours=_no_competitors
    ),
    "Raised by curves": lambda: patch(f"{_JUDGE}.raised_by_curves", _unchanged),
    "Held by subject": lambda: patch(f"{_JUDGE}.held_by_subject", _unchanged),
    "Keys by equal subjects": lambda: patch("tuplelink.scoring.learning.rates._OTHERWISE_NAMED", 1),
    "Self-training": lambda: patch("tuplelink.linking.self_training._LEAST_PAIRS", np.inf),
    "Large groups": lambda: patch("tuplelink.linking.large_groups._MEMBERS", ()),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--held-out", type=Path, help="priors that each lack some of the families")
    args = parser.parse_args()
    header("Data", "F1", *PARTS)
    changes = []
    for folder in args.folders:
        job = Labelled.read(folder)
        with prior_without(family_of(folder), args.held_out):
            whole, without = f1(job.tables, job.truth, duplicates="auto"), []
            for switch_off in PARTS.values():
                with switch_off():
                    without.append(f1(job.tables, job.truth, duplicates="auto") - whole)
        changes.append(without)
        row(folder.name, f"{whole:.3f}", *(f"{change:+.3f}" for change in without))
    for name, summed in (("Mean", np.mean(changes, axis=0)), ("Worst", np.min(changes, axis=0))):
        row(name, "", *(f"{change:+.3f}" for change in summed))


if __name__ == "__main__":
    main()
