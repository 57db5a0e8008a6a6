"""Fits trees with LightGBM, and writes them as the plain numbers that the scorer reads."""

import re
from typing import Any

import lightgbm
import numpy as np

from tuplelink.compute import Bools, Floats
from tuplelink.scoring.features import Features
from tuplelink.scoring.trees import NO_SPLIT

_DEPTH = 5
_SETTINGS = {
    "objective": "binary",
    "max_depth": _DEPTH,
    "num_leaves": 20,
    "learning_rate": 0.12,
    "feature_fraction": 0.35,  # so that no one feature, which a new dataset may lack, decides
    "min_data_in_leaf": 60,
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
    "|alone|overlap|shared_code|first_words|level_rate|worst_conflict|other_conflicts"
    "|^shared|bridge|^repeating"
)
_FALLING = re.compile(
    "_conflicts$|main_conflict|variants|substituted|rarest|extra|replaced|rival_claim|own_degree"
)
_FREE = re.compile(
    "own_source|last_cosine"
)  # a near neighbour there may be a look-alike, or a repeat


def boost(
    features: Features, same: Bools, weights: Floats, start: Floats, trees: int
) -> dict[str, Any]:
    """`start` is the log-odds that the trees add to."""
    names = list(features)
    directions = [
        0 if _FREE.search(n) else 1 if _RISING.search(n) else -bool(_FALLING.search(n))
        for n in names
    ]
    data = lightgbm.Dataset(
        np.column_stack(list(features.values())),
        same,
        weight=weights / weights.mean(),
        init_score=start,
    )
    booster = lightgbm.train(_SETTINGS | {"monotone_constraints": directions}, data, trees)
    flat = [_complete(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"]]
    return {"names": names} | {part: [tree[part] for tree in flat] for part in flat[0]}


def _complete(root: dict[str, Any]) -> dict[str, list[Any]]:
    """Level by level. Under an early leaf stand nodes that send every pair to their first child."""
    level, nodes = [root], []
    for _ in range(_DEPTH):
        nodes += level
        level = [node.get(side, node) for node in level for side in ("left_child", "right_child")]
    return {
        "feature": [node.get("split_feature", 0) for node in nodes],
        "threshold": [float(f"{node.get('threshold', NO_SPLIT):.4g}") for node in nodes],
        "leaves": [round(node["leaf_value"], 3) for node in level],
    }
