"""Running values over arrays, which come out the same however the rows are cut into batches."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Flags, Floats


class Memory:
    """Each running value has a name, under which its end is carried into the next batch."""

    def __init__(self) -> None:
        self._kept: dict[str, Any] = {}

    def before(self, name: str, values: NDArray[Any], first: Any = math.nan) -> NDArray[Any]:
        """The value of the row before."""
        joined = np.concatenate(([self._kept.get(name, first)], values))
        self._kept[name] = joined[-1]
        return joined[:-1]

    def held(
        self, name: str, values: NDArray[Any], when: Flags, first: Any = math.nan
    ) -> NDArray[Any]:
        """The value of the latest row for which `when` was true, this one included."""
        found: NDArray[Any] = latest(values, when, self._kept.get(name, first))
        self._kept[name] = found[-1]
        return found

    def held_before(
        self, name: str, values: NDArray[Any], when: Flags, first: Any = math.nan
    ) -> NDArray[Any]:
        """Likewise, but of the rows before this one."""
        return self.before(f"{name}, before", self.held(name, values, when, first), first)

    def total(self, name: str, values: Floats) -> Floats:
        """The sum so far, along the first axis."""
        start = self._kept.get(name, np.zeros(values.shape[1:]))
        sums: Floats = np.cumsum(np.concatenate(([start], values)), axis=0)
        self._kept[name] = sums[-1].copy()
        return sums[1:]

    def median_before(self, name: str, values: Floats, count: int) -> Floats:
        """Of the `count` rows before. At the very start, the first value stands in for them."""
        joined = np.concatenate((self._kept.get(name, np.full(count, values[0])), values))
        self._kept[name] = joined[-count:]
        rows = np.arange(len(values))[:, None] + np.arange(count)
        middle: Floats = np.sort(joined[rows], axis=1)[:, count // 2]
        return middle

    def mean(self, name: str, clock_s: Floats, values: Floats, span_s: float) -> Floats:
        """Of the rows in the last `span_s`. The clock must never go back."""
        old_clock_s, old_sums = self._kept.get(name, ([-math.inf], [0.0]))
        clock = np.concatenate((old_clock_s, clock_s))
        sums = np.concatenate((old_sums[:-1], np.cumsum(np.concatenate((old_sums[-1:], values)))))
        rows = np.arange(len(old_clock_s), len(clock))
        outside = np.searchsorted(clock, clock_s - span_s, "right") - 1
        self._kept[name] = clock[outside[-1] :], sums[outside[-1] :]
        means: Floats = (sums[rows] - sums[outside]) / (rows - outside)
        return means


def latest(values: NDArray[Any], when: Flags, first: Any) -> NDArray[Any]:
    """Each row gets the value of the latest row for which `when` was true, or else `first`."""
    rows = np.maximum.accumulate(np.arange(1, len(when) + 1) * when)
    found: NDArray[Any] = np.concatenate(([first], values))[rows]
    return found
