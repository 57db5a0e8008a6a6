"""Why the edit distances of single words are not rapidfuzz's: python -m benchmarks.distances

Whole values go to rapidfuzz in batches. Words are matched inside a kernel, where each distance
decides which is wanted next. This times the cheapest way to hand such words over, which is all at
once, beside the kernel's own distance, on the same words in the same packed text.
"""

import timeit
from functools import partial

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from benchmarks.generated.chance import Chance
from benchmarks.measuring import header, row
from tuplelink.compute import Ints, kernel
from tuplelink.scoring.comparing.edit_distance import edit_distance

_PAIRS = 500_000


@kernel
def _in_kernel(text: Ints, ends: Ints) -> Ints:
    distances, masks, start = np.empty(len(ends) // 2, np.int32), np.zeros(256, np.int64), 0
    for pair in range(len(distances)):
        middle, end = ends[2 * pair], ends[2 * pair + 1]
        distances[pair] = edit_distance(
            text, start, middle - start, middle + 1, end - middle - 1, masks
        )
        start = end + 1
    return distances


def _by_rapidfuzz(text: Ints, _ends: Ints) -> Ints:
    words = text.tobytes().split()
    distances: Ints = cpdist(words[::2], words[1::2], scorer=OSA.distance, dtype=np.int32)
    return distances


def main() -> None:
    chance = Chance(0)
    words = [chance.word() for _ in range(_PAIRS // 50)]
    pairs = "".join(f"{w} {chance.mistype(w, digits=False, replacing=True)} " for w in words) * 50
    text = np.frombuffer(pairs.encode(), np.uint8).copy()
    ends, seconds, answers = np.flatnonzero(text == ord(" ")), [], []
    for way in (_in_kernel, _by_rapidfuzz):
        answers.append(way(text, ends))
        seconds.append(min(timeit.repeat(partial(way, text, ends), number=1, repeat=5)))
    assert np.array_equal(answers[0], answers[1])
    header("Kernel, ns a pair", "rapidfuzz, ns a pair", "Ratio")
    row(*(f"{taken / _PAIRS * 1e9:.0f}" for taken in seconds), f"{seconds[1] / seconds[0]:.1f}")


if __name__ == "__main__":
    main()
