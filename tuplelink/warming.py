"""Compiles the kernels, or loads them from their cache, before they are needed."""

import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import polars as pl

from tuplelink.alignment import align
from tuplelink.candidates import Pairs
from tuplelink.compute import (
    cache_folder,
    code_digest,
    is_watched,
    thread_count,
    when_compiling,
)
from tuplelink.library import link
from tuplelink.linking import Constraints, KnownPairs, Members, resolve
from tuplelink.options import Options
from tuplelink.profiles import collect_links
from tuplelink.records import Records, normalise
from tuplelink.scoring import (
    Scored,
    Scorer,
    Trigrams,
    TrigramScorer,
    warm_screening,
)
from tuplelink.tables import Source, read_source, source_of


def warm() -> None:
    """The first time after installing this takes about half a minute, and later a second."""
    rows = [{"name": name, "size": at} for at, name in enumerate(("ana ruiz", "bo li", "cy day"))]
    sources = dict.fromkeys("abc", rows)
    link(sources).match(rows, source="a")
    link(sources, scorer="trigram", complete=True)
    warm_screening(_records(sources))
    warm_last_stages()


def _records(tables: Mapping[str, object]) -> Records:
    sources = [read_source(table, name) for name, table in tables.items()]
    return normalise(sources, align(sources)).records()


def warm_last_stages() -> None:
    """On made-up scores, so that it need not wait for the kernels of the earlier stages."""
    sources = [Source("", pl.Series([""] * 4), pl.DataFrame())] * 3
    source = source_of(sources)
    keys = Pairs.of(*np.triu_indices(len(source), 1)).keys
    scores = np.random.default_rng(0).random(len(keys))
    scored = Scored.of(keys, scores, scores[:, None])
    scorer: Scorer = TrigramScorer(Trigrams(keys, keys), 1, 0.4)
    known = KnownPairs(scored.without_evidence(), scorer.score)
    members = Members(source, np.zeros(len(source), np.uint16), np.ones(len(source), np.int64))
    constraints = Constraints(Pairs(keys[:0]), Pairs(keys[:0]))
    resolved = resolve(known, scorer, members, constraints, Options().resolving("abc"))
    profile = np.unique(resolved.leader, return_inverse=True)[1].astype(np.int32)
    collect_links(scored, scored.scores, profile, source)


def compile_ahead() -> None:
    """As compiling begins: says so, and has another core start on the last stages.

    It is another process, since numba compiles one function at a time. They share the cache.
    """
    if is_watched():
        print("Compiling for this machine, once. It takes about half a minute.", file=sys.stderr)
    if (folder := cache_folder()) is None or thread_count() == 1:
        return

    def run() -> None:
        command = [sys.executable, "-P", "-c", f"import {__name__} as w; w.warm_last_stages()"]
        with suppress(OSError):
            (folder / f"begun-{code_digest()}").touch(exist_ok=False)
            environment = os.environ | {"TUPLELINK_THREADS": "1"}
            subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)

    threading.Thread(target=run, daemon=True).start()


when_compiling(compile_ahead)
