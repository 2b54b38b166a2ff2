"""Gather the lowest, highest and total of results' numbers, by minute and by hour."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

MINUTE_MS = 60_000
SPANS_MS = (MINUTE_MS, 3_600_000)
_NUMBERS = frozenset([float, int])  # and so no bool


@dataclass(slots=True)
class _Summary:
    """The arrays have a value for each field."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    total: NDArray[np.float64]
    count: int
    doubtful: int

    def __add__(self, other: "_Summary") -> "_Summary":
        with np.errstate(over="ignore", invalid="ignore"):
            total = self.total + other.total
        return _Summary(
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            total,
            self.count + other.count,
            self.doubtful + other.doubtful,
        )


class Summaries:
    def __init__(self) -> None:
        # By series and the names of its fields, and then by minute.
        self._minutes: defaultdict[tuple[int, tuple[str, ...]], dict[int, _Summary]] = defaultdict(
            dict
        )
        self._names: dict[tuple[str, ...], tuple[str, ...]] = {}

    def add(
        self,
        series: int,
        minute: int,
        doubtful: bool,
        names: Sequence[str],
        columns: Sequence[Sequence[Any]],
    ) -> None:
        """Results of one minute, as a column for each name. Those not of numbers are passed over."""
        if not _NUMBERS.issuperset(map(type, chain.from_iterable(columns))):
            numeric = [_NUMBERS.issuperset(map(type, column)) for column in columns]
            names, columns = list(compress(names, numeric)), list(compress(columns, numeric))
        if not columns:
            return
        count = len(columns[0])
        flat = np.fromiter(chain.from_iterable(columns), np.float64, len(columns) * count)
        values = flat.reshape(-1, count).T.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            new = _Summary(values.min(0), values.max(0), values.sum(0), count, doubtful * count)
        # Many series have the same names, and one copy serves them all.
        names = self._names.setdefault(key := tuple(names), key)
        minutes = self._minutes[series, names]
        minutes[minute] = minutes[minute] + new if minute in minutes else new

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """As in the table `rollups`, series by series. A key may come twice, to be folded."""
        for (series, names), minutes in sorted(self._minutes.items()):
            for span_ms in SPANS_MS:
                spans: dict[int, _Summary] = {}
                for minute, one in minutes.items():
                    start_ms = minute * MINUTE_MS // span_ms * span_ms
                    spans[start_ms] = spans[start_ms] + one if start_ms in spans else one
                for start_ms, one in spans.items():
                    figures = (one.low.tolist(), one.high.tolist(), one.total.tolist())
                    place = map(repeat, (series, span_ms, start_ms))
                    yield from zip(*place, names, *figures, repeat(one.count), repeat(one.doubtful))
