"""The `auto` method against one Greedy-VLSN descent, on uniform random cost arrays."""

import argparse

import numpy as np

from benchmarks.measuring import header, row
from tuplelink.assignment import solve

SHAPES = ((3, 30), (3, 50), (3, 100), (4, 20), (4, 30))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=10)
    args = parser.parse_args()
    header("M × n", "Greedy-VLSN", "`auto`", "Ratio", "Bound")
    for dimensions, size in SHAPES:
        found = []
        for seed in range(args.arrays):
            costs = np.random.default_rng(seed).random((size,) * dimensions)
            best = solve(costs, time_limit=args.seconds, seed=seed)
            found.append((solve(costs, "greedy-vlsn").cost, best.cost, best.bound))
        descent, auto, bound = np.mean(found, axis=0)
        row(
            f"{dimensions} × {size}",
            f"{descent:.3f}",
            f"{auto:.3f}",
            f"{auto / descent:.2f}",
            f"{bound:.3f}",
        )


if __name__ == "__main__":
    main()
