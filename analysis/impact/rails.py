"""Tell when a shock has just touched the end of a recorder's range, which leaves no flat top."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from analysis.arrays import Floats
from analysis.constants import GRAVITY_M_S2

# Two peaks of a free motion are hardly ever this near in size; a converter's two ends are.
_ALIKE = 0.001
_USUAL_RANGES_M_S2 = [GRAVITY_M_S2 * range_g for range_g in (2, 4, 8, 16, 32)]


def shared_rails(extremes: Sequence[tuple[float, int]]) -> list[float]:
    """Sizes that two channels reach and neither passes, from each one's largest size and its time.

    A channel that only repeats another reaches it at the same time.
    """
    return [
        min(size, other)
        for (size, time), (other, other_time) in combinations(extremes, 2)
        if time != other_time and abs(size - other) < _ALIKE * size
    ]


def touches_rail(acceleration_m_s2: Floats, rails: Sequence[float] = ()) -> bool:
    """Whether the largest sample lies at one of `rails`, or at a digital sensor's usual range."""
    top = float(np.abs(acceleration_m_s2).max())
    return any(abs(top - rail) <= _ALIKE * rail for rail in (*rails, *_USUAL_RANGES_M_S2))
