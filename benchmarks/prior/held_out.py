"""Links a dataset with a prior that was fitted without it."""

import json
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

from tuplelink.scoring.judging.prior import PRIOR_FILE, Prior


def prior_without(family: str, held_out: Path | None) -> AbstractContextManager[object]:
    """The shipped prior, or if that has seen the family, the first in `held_out` that has not."""
    for path in (PRIOR_FILE, *sorted(held_out.glob("*.json") if held_out else ())):
        if family not in json.loads(path.read_bytes())["families"]:
            return patch(
                "tuplelink.scoring.judging.prior.fitted_prior", return_value=Prior.read(path)
            )
    raise SystemExit(f"The prior was fitted on {family}. Give --held-out, from benchmarks.prior.")
