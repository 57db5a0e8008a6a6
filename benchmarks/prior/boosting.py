"""Fits a logistic regression, and then trees with LightGBM, as numbers for the scorer."""

import re
from typing import Any, NamedTuple

import lightgbm
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from tuplelink.compute import Bools, Floats
from tuplelink.scoring.comparing.features import Features
from tuplelink.scoring.judging.trees import NO_SPLIT

_RIDGE = 30  # shares a slope out among features that say much the same
_SETTINGS = {
    "objective": "binary",
    "feature_fraction": 0.25,  # so that no one feature, which a new dataset may lack, decides
    "min_data_in_leaf": 1_000,  # more pairs than a generated job gives, so no leaf learns one job
    "bagging_fraction": 0.6,
    "bagging_freq": 1,
    "lambda_l2": 10,
    "max_bin": 63,
    "monotone_constraints_method": "intermediate",
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}
# More agreement never lowers a score, and more conflict never raises it.
_RISING = re.compile(
    "cosine|contained|covered|spelling|rarity|margin|learned|match_weight|lift|nearness|surprise"
    "|contrast|first|alone|overlap|shared_code|worst_conflict|^shared|bridge|^repeating"
)
_FALLING = re.compile(
    "_conflicts?$|suspect|variants|substituted|rarest|extra|replaced|inexact"
    "|rival_claim|own_degree|date_edits"
)
# A near neighbour there may be a look-alike, or a repeat.
_FREE = re.compile("own_source|last_cosine")


class Stage(NamedTuple):
    trees: int
    depth: int
    learning_rate: float
    generated_share: float  # of all weight
    sloped: str = ""  # a pattern for the features of the logistic regression


def boost(
    features: Features, same: Bools, weights: Floats, start: Floats, stage: Stage
) -> dict[str, Any]:
    """`start` is the log-odds that the regression and the trees add to."""
    names = list(features)
    directions = [
        0 if _FREE.search(n) else 1 if _RISING.search(n) else -bool(_FALLING.search(n))
        for n in names
    ]
    table, weights = np.column_stack(list(features.values())), weights / weights.mean()
    sloped = [
        own * bool(re.search(stage.sloped, name))
        for name, own in zip(names, directions, strict=True)
    ]
    slopes, intercept = _regress(table, same, weights, start, sloped)
    data = lightgbm.Dataset(
        table, same, weight=weights, init_score=start + table @ slopes + intercept
    )
    settings = _SETTINGS | {
        "max_depth": stage.depth,
        "num_leaves": 3 * 2 ** (stage.depth - 2),
        "learning_rate": stage.learning_rate,
        "monotone_constraints": directions,
    }
    booster = lightgbm.train(settings, data, stage.trees)
    flat = [
        _complete(tree["tree_structure"], stage.depth) for tree in booster.dump_model()["tree_info"]
    ]
    line = {"names": names, "slopes": slopes.tolist(), "intercept": intercept}
    return line | {part: [tree[part] for tree in flat] for part in flat[0]}


def _regress(
    table: Floats, same: Bools, weights: Floats, start: Floats, directions: list[int]
) -> tuple[Floats, float]:
    """Only the features with a direction get a slope, and only in that direction."""
    centre, spread = table.mean(axis=0), table.std(axis=0) + 1e-6
    design = np.column_stack(
        [(table - centre) / spread * directions, np.ones(len(table), np.float32)]
    )
    design = design.astype(np.float32)

    def loss(point: Floats) -> tuple[float, Floats]:
        odds = start + (design @ point.astype(np.float32)).astype(np.float64)
        value = weights @ (np.logaddexp(0, odds) - same * odds) + _RIDGE * point @ point / 2
        gradient = (weights * (expit(odds) - same)).astype(np.float32) @ design + _RIDGE * point
        return value / len(table), gradient / len(table)

    bounds = [(0, None)] * len(directions) + [(None, None)]
    found = minimize(
        loss, np.zeros(design.shape[1]), jac=True, bounds=bounds, options={"maxiter": 100}
    ).x
    slopes = (found[:-1] * directions / spread).round(4)
    return slopes, round(float(found[-1] - centre @ slopes), 4)


def _complete(root: dict[str, Any], depth: int) -> dict[str, list[Any]]:
    """Level by level. Under an early leaf stand nodes that send every pair to their first child."""
    level, nodes = [root], []
    for _ in range(depth):
        nodes += level
        level = [node.get(side, node) for node in level for side in ("left_child", "right_child")]
    return {
        "feature": [node.get("split_feature", 0) for node in nodes],
        "threshold": [float(f"{node.get('threshold', NO_SPLIT):.4g}") for node in nodes],
        "leaves": [round(node["leaf_value"], 3) for node in level],
    }
