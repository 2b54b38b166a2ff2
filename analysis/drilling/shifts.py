"""A rig's work, shift by shift."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.drilling.activity import CONNECTION, STATES, Activities

# A hole's cycle is from its start to the next one's, unless the rig stood this long between them.
LONGEST_MOVE_S = 2 * 3600


def one_shift(time_s: float) -> tuple[float, float]:
    """For a log with no dates."""
    return -math.inf, math.inf


@dataclass
class Shift:
    """`first_s` and `last_s` bound the part of it that was logged. Holes count where they begin."""

    start_s: float
    end_s: float
    first_s: float
    last_s: float
    metres: float = 0.0
    holes: int = 0
    rod_changes: int = 0
    rod_changes_s: float = 0.0
    cycles: int = 0
    cycles_s: float = 0.0
    states_s: dict[str, float] = field(default_factory=dict)


class ShiftTally:
    """`shifts` holds them by their start, the last used last. Whoever stores them may thin it."""

    def __init__(
        self,
        around: Callable[[float], tuple[float, float]] = one_shift,
        stored: Callable[[float], Shift | None] = lambda start_s: None,
    ) -> None:
        """`around` gives the start and end of a time's shift, and `stored` one that is not held."""
        self._around, self._stored = around, stored
        self.shifts: dict[float, Shift] = {}
        self._latest: Shift | None = None

    def at(self, time_s: float) -> Shift:
        if not (self._latest and self._latest.start_s <= time_s < self._latest.end_s):
            start_s, end_s = self._around(time_s)
            known = self.shifts.pop(start_s, None) or self._stored(start_s)
            self._latest = self.shifts[start_s] = known or Shift(start_s, end_s, time_s, time_s)
            self._latest.end_s = end_s
        return self._latest

    def add(self, time_s: Floats, did: Activities, new_m: Floats) -> None:
        row = 0
        while row < len(time_s) and not math.isnan(time_s[row]):
            shift = self.at(float(time_s[row]))
            outside = (time_s[row:] < shift.start_s) | (time_s[row:] >= shift.end_s)
            rows = slice(row, row + int(outside.argmax()) if outside.any() else len(time_s))
            _count(shift, time_s[rows], did[rows], new_m[rows])
            row = rows.stop


def _count(shift: Shift, time_s: Floats, did: Activities, new_m: Floats) -> None:
    shift.first_s = min(shift.first_s, max(shift.start_s, float((time_s - did.elapsed_s).min())))
    shift.last_s = max(shift.last_s, float(time_s.max()))
    shift.metres += float(new_m.sum())
    lasted_s = np.maximum(did.connection_end_s - did.connection_start_s, 0)
    shift.rod_changes += int(did.connected.sum())
    shift.rod_changes_s += float(np.nansum(lasted_s))
    states_s = np.bincount(did.state, did.elapsed_s, len(STATES))
    # A rod change that is only a pause in the rows has no rows of its own.
    paused = did.after_gap & (did.connection_end_s == time_s)
    states_s[CONNECTION] += lasted_s[paused].sum()
    for state, spent_s in zip(STATES, states_s.tolist(), strict=True):
        if spent_s:
            shift.states_s[state] = shift.states_s.get(state, 0.0) + spent_s
