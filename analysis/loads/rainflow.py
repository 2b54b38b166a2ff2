"""Rainflow counting that can be fed for years, by the four-point rule."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats

_CLASSES_AN_OCTAVE = 4
# Ranges below this share of the largest load are noise, and do no harm.
_GATE = 0.01


@dataclass
class Rainflow:
    """`counts` holds whole cycles by class. `residue` holds the turning points still open."""

    counts: dict[int, float] = field(default_factory=dict)
    residue: list[float] = field(default_factory=list)
    largest: float = 0.0

    def add(self, loads: Floats) -> None:
        loads = loads[np.isfinite(loads)]
        if len(loads) > 2:
            loads = loads[np.concatenate([[True], loads[1:] != loads[:-1]])]
            steps = np.diff(loads)
            loads = loads[
                np.concatenate([[True], steps[1:] * steps[:-1] < 0, [True]])[: len(loads)]
            ]
        points = self.residue
        for load in loads.tolist():
            self.largest = max(self.largest, abs(load))
            if len(points) > 1 and (load - points[-1]) * (points[-1] - points[-2]) >= 0:
                points[-1] = load
            elif not points or abs(load - points[-1]) > _GATE * self.largest:
                points.append(load)
            while len(points) > 3 and (inner := abs(points[-2] - points[-3])) <= min(
                abs(points[-1] - points[-2]), abs(points[-3] - points[-4])
            ):
                self.counts[_class_of(inner)] = self.counts.get(_class_of(inner), 0) + 1
                del points[-3:-1]

    def spectrum(self) -> list[tuple[float, float]]:
        """Each class's largest range and its cycles, smallest first. Open ranges count a half."""
        counts = dict(self.counts)
        for first, second in pairwise(self.residue):
            if first != second:
                counts[_class_of(abs(second - first))] = (
                    counts.get(_class_of(abs(second - first)), 0) + 0.5
                )
        return [(2 ** (index / _CLASSES_AN_OCTAVE), counts[index]) for index in sorted(counts)]


def _class_of(load_range: float) -> int:
    return math.ceil(_CLASSES_AN_OCTAVE * math.log2(max(load_range, 1e-30)))
