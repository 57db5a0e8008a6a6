"""What every stage computes with. It knows nothing of tables or records.

`kernels` compiles hot loops and `cache` keeps them. `threads` runs work on all cores, and `runner`
takes a stage's shards to threads or to other machines. `hashing` and `graph` hold the two tools
that several stages need.
"""

from tuplelink.compute.graph import Graph, adjacency, components, find_edge, pair_cost, tuple_costs
from tuplelink.compute.hashing import HASH_RANGE, hash_texts, mix
from tuplelink.compute.kernels import Bools, Floats, Ints, bit_count, kernel, leaf_kernel
from tuplelink.compute.runner import (
    SHARD_TYPES,
    STEPS,
    Output,
    Part,
    Runner,
    Shared,
    shard_spans,
    shard_step,
    shard_type,
)
from tuplelink.compute.threads import in_threads, thread_count

__all__ = [
    "HASH_RANGE",
    "SHARD_TYPES",
    "STEPS",
    "Bools",
    "Floats",
    "Graph",
    "Ints",
    "Output",
    "Part",
    "Runner",
    "Shared",
    "adjacency",
    "bit_count",
    "components",
    "find_edge",
    "hash_texts",
    "in_threads",
    "kernel",
    "leaf_kernel",
    "mix",
    "pair_cost",
    "shard_spans",
    "shard_step",
    "shard_type",
    "thread_count",
    "tuple_costs",
]
