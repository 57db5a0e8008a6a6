"""Converts between probabilities and log-odds.

`scipy.special` has the same two functions, but importing it would add about 35 ms to every command.
"""

import numpy as np
from numpy.typing import ArrayLike

from tuplelink.compute.kernels import Floats


def expit(log_odds: ArrayLike) -> Floats:
    with np.errstate(over="ignore"):  # infinite odds against give a chance of zero
        chances: Floats = 1 / (1 + np.exp(np.negative(log_odds)))
    return chances


def logit(chances: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        log_odds: Floats = np.log(np.divide(chances, np.subtract(1, chances)))
    return log_odds
