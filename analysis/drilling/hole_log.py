"""The log of one hole, whichever bits drilled it: its metres, its times and its rock."""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.drilling.holes import BIN_M

_MOST_SPANS = 100
_TOUCHING_M = 1e-6


@dataclass
class HoleLog:
    """`serial` counts the rig's holes, and `name` is the plan's or the recorder's."""

    serial: int
    started_s: float
    name: str | None = None
    pattern: str | None = None
    planned_m: float | None = None
    # When it last deepened, and when the next hole was begun.
    ended_s: float | None = None
    next_started_s: float | None = None
    metres: float = 0.0
    drilling_s: float = 0.0
    rod_changes: int = 0
    bit_runs: list[int] = field(default_factory=list)
    diameter_m: float | None = None
    # Its rate, as a share of what its bit made in its first holes.
    bit_share: float | None = None
    # Whether its weights and torques are true ones, and not pressures.
    true_loads: bool = True
    # The depths that were seen to be drilled: from and to, in order.
    spans_m: list[tuple[float, float]] = field(default_factory=list)
    # For each half metre, sums of time, gain, and time × effort, weight, speed and torque.
    bins: dict[int, list[float]] = field(default_factory=dict)

    @property
    def top_m(self) -> float | None:
        return self.spans_m[0][0] if self.spans_m else None

    @property
    def bottom_m(self) -> float | None:
        return self.spans_m[-1][1] if self.spans_m else None

    def deepen(self, hole_m: Floats, gain_m: Floats) -> Floats:
        """Each row's new metres. A depth that steps back and is passed again counts once."""
        new_m, rows = gain_m.copy(), np.flatnonzero(gain_m > 0)
        if not len(rows):
            return new_m
        to_m = hole_m[rows]
        from_m = to_m - gain_m[rows]
        breaks = np.flatnonzero(np.abs(from_m[1:] - to_m[:-1]) > _TOUCHING_M) + 1
        for start, stop in zip([0, *breaks], [*breaks, len(rows)], strict=True):
            piece = slice(start, stop)
            if from_m[start] < (self.bottom_m or -math.inf) - _TOUCHING_M:
                again_m = self._covered_m(to_m[piece]) - self._covered_m(from_m[piece])
                left_m = gain_m[rows[piece]] - again_m
                new_m[rows[piece]] = np.where(left_m > _TOUCHING_M, left_m, 0.0)
            self._cover(float(from_m[start]), float(to_m[stop - 1]))
        return new_m

    def forget_below(self, depth_m: float) -> None:
        """A sidetrack drills anew the depths of the hole that was given up."""
        self.spans_m = [(top, min(end, depth_m)) for top, end in self.spans_m if top < depth_m]

    def add_rock(self, hole_m: Floats, gain_m: Floats, time_s: Floats, loads: Floats) -> None:
        """`loads` is effort, weight, speed and torque × rows. A long row is shared among bins."""
        pieces = np.maximum(1, np.rint(2 * gain_m / BIN_M)).astype(int)
        rows = np.repeat(np.arange(len(pieces)), pieces)
        back = (np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows] + 0.5) / pieces[rows]
        bins = np.floor((hole_m[rows] - gain_m[rows] * back) / BIN_M).clip(0).astype(int)
        columns = np.vstack((time_s, gain_m, np.nan_to_num(loads) * time_s)) / pieces
        sums = np.transpose([np.bincount(bins, column[rows]) for column in columns])
        for index in np.flatnonzero(sums[:, :2].any(axis=1)).tolist():
            self.bins[index] = (sums[index] + self.bins.get(index, 0.0)).tolist()

    def _covered_m(self, depth_m: Floats) -> Floats:
        edges_m = np.ravel(self.spans_m)
        inside = np.arange(len(edges_m)) % 2
        covered: Floats = np.interp(
            depth_m, edges_m, np.cumsum(np.diff(edges_m, prepend=0) * inside)
        )
        return covered

    def _cover(self, from_m: float, to_m: float) -> None:
        spans: list[tuple[float, float]] = []
        for top_m, end_m in sorted([*self.spans_m, (from_m, to_m)]):
            if spans and top_m <= spans[-1][1] + _TOUCHING_M:
                spans[-1] = (spans[-1][0], max(spans[-1][1], end_m))
            else:
                spans.append((top_m, end_m))
        if len(spans) > _MOST_SPANS:
            at = min(range(1, len(spans)), key=lambda i: spans[i][0] - spans[i - 1][1])
            spans[at - 1 : at + 1] = [(spans[at - 1][0], spans[at][1])]
        self.spans_m = spans
