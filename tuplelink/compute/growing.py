"""An array that can be appended to at the cost of what is appended."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_SPARE = 8  # it grows by this fraction, as it may be a good part of a process's memory


@dataclass
class Growing:
    _store: NDArray[Any]
    _used: int = field(init=False)

    def __post_init__(self) -> None:
        self._used = len(self._store)

    @property
    def values(self) -> NDArray[Any]:
        return self._store[: self._used]

    def extend_to(self, length: int, filler: int) -> None:
        self.append(np.full(max(length - self._used, 0), filler))

    def append(self, more: ArrayLike) -> None:
        more = np.asarray(more)
        used = self._used + len(more)
        if used > len(self._store):
            larger = np.empty_like(
                self._store, shape=(used + used // _SPARE, *self._store.shape[1:])
            )
            larger[: self._used] = self.values
            self._store = larger
        self._store[self._used : used], self._used = more, used
