"""What every stage computes with. It knows nothing of tables or records.

`kernels` compiles hot loops and `cache` keeps them. `threads` runs work on all cores, and `steps`
says what a step of a linkage is, and runs a list of them. `progress` shows how far they are, and
`codec` turns what they give into bytes. `partitions` cuts a job's records up.
`hashing`, `keys`, `graph`, `growing`, `heap`, `logistic` and `memory` hold tools that several
stages need.
"""

from tuplelink.compute.cache import cache_folder, code_digest
from tuplelink.compute.codec import (
    BLOCK_BYTES,
    STORABLE,
    MissingDataError,
    arrow_files,
    decode,
    encode,
    flatten,
    storable,
    unflatten,
)
from tuplelink.compute.graph import (
    Graph,
    adjacency,
    components,
    find_edge,
    pair_cost,
    ranges,
    tuple_costs,
)
from tuplelink.compute.growing import Growing
from tuplelink.compute.hashing import HASH_RANGE, hash_texts, mix
from tuplelink.compute.heap import heap_pop, heap_push
from tuplelink.compute.kernels import (
    Bools,
    Floats,
    Ints,
    bit_count,
    inner_kernel,
    kernel,
    leaf_kernel,
    prefetch,
    when_compiling,
)
from tuplelink.compute.keys import high_half, key_of, low_half
from tuplelink.compute.logistic import expit, logit
from tuplelink.compute.memory import release_memory, use_one_heap
from tuplelink.compute.partitions import (
    LazySequence,
    Partitions,
    by_either_end,
    by_either_partition,
    by_first_end,
    numbered_back,
    partition_firsts,
    partition_of,
    renumbered,
    spans,
    tiles,
)
from tuplelink.compute.progress import Progress, is_watched, progress_at, progress_bar
from tuplelink.compute.steps import Step, Value, derived, in_stage, only_if, run_steps
from tuplelink.compute.threads import in_order, in_threads, thread_count

__all__ = [
    "BLOCK_BYTES",
    "HASH_RANGE",
    "STORABLE",
    "Bools",
    "Floats",
    "Graph",
    "Growing",
    "Ints",
    "LazySequence",
    "MissingDataError",
    "Partitions",
    "Progress",
    "Step",
    "Value",
    "adjacency",
    "arrow_files",
    "bit_count",
    "by_either_end",
    "by_either_partition",
    "by_first_end",
    "cache_folder",
    "code_digest",
    "components",
    "decode",
    "derived",
    "encode",
    "expit",
    "find_edge",
    "flatten",
    "hash_texts",
    "heap_pop",
    "heap_push",
    "high_half",
    "in_order",
    "in_stage",
    "in_threads",
    "inner_kernel",
    "is_watched",
    "kernel",
    "key_of",
    "leaf_kernel",
    "logit",
    "low_half",
    "mix",
    "numbered_back",
    "only_if",
    "pair_cost",
    "partition_firsts",
    "partition_of",
    "prefetch",
    "progress_at",
    "progress_bar",
    "ranges",
    "release_memory",
    "renumbered",
    "run_steps",
    "spans",
    "storable",
    "thread_count",
    "tiles",
    "tuple_costs",
    "unflatten",
    "use_one_heap",
    "when_compiling",
]
