"""The experiments of Kammerdiner, Semenov and Pasiliao, done again."""

import argparse
import random
import string
from collections.abc import Sequence
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import t as student

import tuplelink
from benchmarks.measuring import header, metrics_of, row
from benchmarks.people import Population
from tuplelink.assignment import estimate_complexity, solve
from tuplelink.compute import Floats

FULL = [(3, n) for n in (3, 10, 20, 30, 40, 50, 100)] + [(4, n) for n in (4, 10, 20, 30)]
QUICK = [(3, 10), (3, 20), (4, 4), (4, 10)]
# The paper's VLSN follows every improving dimension.
SEARCHES = {
    "VLSN1": "vlsn",
    "VLSNMS": "multistart-vlsn",
    "Grid-VLSN": "grid-vlsn",
    "Greedy-VLSN": "greedy-vlsn",
}
BASELINES = {"Greedy": "greedy", "GA1": "ga1", "GA2": "ga2", "HiGHS": "exact"}


def interval(differences: Floats) -> tuple[float, float]:
    count = len(differences)
    half = student.ppf(0.975, count - 1) * differences.std(ddof=1) / np.sqrt(count)
    return differences.mean() - half, differences.mean() + half


def cox_interval(differences: Floats) -> tuple[float, float]:
    """For the mean of log-normal gains. Ties have no logarithm, so they only scale it."""
    logs = np.log(differences[differences > 1e-12])
    if len(logs) < 2:
        return 0.0, float(differences.max())
    count, variance = len(logs), logs.var(ddof=1)
    half = student.ppf(0.975, count - 1) * np.sqrt(variance / count + variance**2 / (2 * count - 2))
    low, high = (
        np.exp(logs.mean() + variance / 2 + np.array([-half, half])) * count / len(differences)
    )
    return low, high


def compare_methods(
    shapes: Sequence[tuple[int, int]], count: int, starts: int, seconds: float
) -> dict[str, list[float]]:
    """Prints each baseline's cost less each search's, with its 95% interval. Returns mean costs."""
    header("M × n", "Search", "Cost", *BASELINES)
    means: dict[str, list[float]] = {name: [] for name in SEARCHES | BASELINES}
    for dimensions, size in shapes:
        arrays = [np.random.default_rng(seed).random((size,) * dimensions) for seed in range(count)]
        costs = {}
        for name, method in (SEARCHES | BASELINES).items():
            limit = seconds if method == "exact" else None
            solved = (
                solve(a, method, moves="all", starts=starts, seed=seed, time_limit=limit)
                for seed, a in enumerate(arrays)
            )
            costs[name] = np.array([solution.cost for solution in solved])
            means[name].append(costs[name].mean())
        for search in SEARCHES:
            cells = []
            for baseline in BASELINES:
                gains = costs[baseline] - costs[search]
                low, high = (
                    cox_interval if (search, baseline) == ("Greedy-VLSN", "Greedy") else interval
                )(gains)
                cells.append(f"{gains.mean():+.2f} ({low:.2f}, {high:.2f})")
            row(f"{dimensions} × {size}", search, f"{costs[search].mean():.3f}", *cells)
    return means


def complexity(shapes: Sequence[tuple[int, int]], count: int) -> None:
    header("M × n", "Nodes", "Moves observed", "Fitted chain", "The paper's bound")
    for dimensions, size in shapes:
        arrays = (np.random.default_rng(seed).random((size,) * dimensions) for seed in range(count))
        solved = (solve(a, "vlsn", moves="all", node_limit=10**6, time_limit=None) for a in arrays)
        graphs = [solution.graph for solution in solved if solution.graph]
        found = estimate_complexity(graphs, dimensions)
        figures = (
            np.mean([len(g.costs) for g in graphs]),
            found.observed_moves,
            found.expected_moves,
            found.paper_bound,
        )
        row(f"{dimensions} × {size}", *(f"{figure:.1f}" for figure in figures))


def name_experiment(names: Sequence[str], seeds: int) -> None:
    """Three copies of N names. In two, each letter is replaced with probability e percent."""
    header("N", "e", "Greedy", "Greedy-VLSN", "Every dimension", "`auto` scorer")
    for size, error in product((100, 300), (30, 40)):
        recalls = []
        for seed in range(seeds):
            rng = random.Random(seed)
            chosen, tables = rng.sample(names, size), dict[str, Any]()
            for source, rate in zip("abc", (0, error, error), strict=True):
                tables[source] = [
                    {
                        "id": f"{source}{at}",
                        "name": "".join(
                            rng.choice(string.ascii_letters) if 100 * rng.random() < rate else c
                            for c in chosen[at]
                        ),
                    }
                    for at in rng.sample(range(size), size)
                ]
            truth = [
                {"source": source, "id": f"{source}{at}", "entity": at}
                for source in tables
                for at in range(size)
            ]
            variants: list[dict[str, Any]] = [
                {"scorer": "trigram"},
                {"scorer": "trigram", "moves": "all"},
                {},
            ]
            found = [
                metrics_of(tuplelink.link(tables, truth=truth, complete=True, **v))
                for v in variants
            ]
            recalls.append([figures["tuple_recall"] for figures in (found[0]["greedy"], *found)])
        row(size, error, *(f"{recall:.2f}" for recall in np.mean(recalls, axis=0)))


def plot(shapes: Sequence[tuple[int, int]], means: dict[str, list[float]], path: Path) -> None:
    figure = Figure((8, 3.4), layout="constrained")
    for axes, dimensions in zip(figure.subplots(1, 2, sharey=True), (3, 4), strict=True):
        for name, costs in means.items():
            points = [
                (size, cost)
                for (m, size), cost in zip(shapes, costs, strict=True)
                if m == dimensions
            ]
            axes.semilogy(
                *zip(*points, strict=True),
                "o-" if name in SEARCHES else "s--",
                label=name,
                markersize=4,
            )
        axes.set(
            title=f"M = {dimensions}", xlabel="n", ylabel="mean cost" if dimensions == 3 else ""
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="minutes rather than days")
    parser.add_argument("--names", type=Path, help="a name on each line; else made-up ones")
    parser.add_argument("--plot", type=Path, default=Path("paper.png"))
    args = parser.parse_args()
    shapes, count, starts, seconds = (QUICK, 10, 10, 10) if args.quick else (FULL, 100, 100, 600)
    plot(shapes, compare_methods(shapes, count, starts, seconds), args.plot)
    complexity(shapes, count)
    made_up = {f"{p['first_name']} {p['surname']}" for p in islice(Population(0).people(), 3_000)}
    name_experiment(
        args.names.read_text("utf-8").splitlines() if args.names else sorted(made_up), 5
    )


if __name__ == "__main__":
    main()
