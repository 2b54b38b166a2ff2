"""The hole's depth from the rig's depth channel, and where one hole ends and the next begins."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M, SHORTEST_ROD_M

# Rows that are searched at once for the next turn of events, so that the work stays linear.
_LOOK_AHEAD = 1024
# Drilling that resumes this near the bottom of the hole that was left is in that same hole.
_SAME_BOTTOM_M = 0.5


@dataclass
class Position:
    """What must be remembered across a restart."""

    hole_m: float | None = None
    connected_at_m: float | None = None
    has_tripped_out: bool = False
    # The last hole was left, and the next is not yet begun.
    between_holes: bool = False
    left_at_m: float | None = None
    # The smallest step that the depth has made, which tells how coarse its sensor is.
    depth_step_m: float | None = None


@dataclass(frozen=True, eq=False)
class DepthClues:
    depth_m: Floats
    previous_m: Floats
    # The bit goes down no faster than it could drill, and does so as it does in drilling.
    descending: Flags
    cutting: Flags
    # A depth above the hole's bottom is the hole's true depth here, and not a lifted bit.
    trusted: Flags
    after_gap: Flags
    said_new: Flags


class HoleDepths(NamedTuple):
    hole_m: Floats
    growth_m: Floats
    begins: Flags
    # The rig is between two holes.
    outside: Flags


def follow_hole(at: Position, clues: DepthClues) -> HoleDepths:
    count, row = len(clues.depth_m), 0
    found = HoleDepths(clues.depth_m.copy(), np.zeros(count), *np.zeros((2, count), bool))
    while row < count:
        step = _seek_collar if at.between_holes else _deepen
        row = step(at, clues, found, slice(row, row + _LOOK_AHEAD))
    return found


def _deepen(at: Position, clues: DepthClues, found: HoleDepths, ahead: slice) -> int:
    """Follow a hole until it is left or its depth is corrected. Gives the row to go on from."""
    here_m = clues.depth_m[ahead]
    deepest_m = np.maximum.accumulate(
        np.concatenate(([here_m[0] if at.hole_m is None else at.hole_m], here_m))
    )
    leaves = clues.said_new[ahead] | _leaves(clues, ahead, deepest_m[:-1])
    turns = leaves | (clues.trusted[ahead] & (deepest_m[:-1] - here_m > 1))
    plain = _rows_before(turns)
    row: int = ahead.start + plain
    found.hole_m[ahead.start : row] = deepest_m[1 : plain + 1]
    found.growth_m[ahead.start : row] = np.diff(deepest_m[: plain + 1])
    at.hole_m = float(deepest_m[plain])
    if not turns.any():
        return row
    if leaves[plain]:
        at.between_holes, at.left_at_m = True, at.hole_m
        return row
    at.hole_m = float(here_m[plain])
    return row + 1


def _seek_collar(at: Position, clues: DepthClues, found: HoleDepths, ahead: slice) -> int:
    """Wait for drilling to begin again. Gives the row to go on from."""
    # Once the recorder has named the next hole, less proof is needed.
    resumes = clues.descending if at.left_at_m is None else clues.cutting
    turns = resumes[ahead] | clues.said_new[ahead]
    row: int = ahead.start + _rows_before(turns)
    if turns.any() and not clues.said_new[row]:
        top_m, left_m = float(clues.previous_m[row]), at.left_at_m or np.inf
        found.begins[row] = top_m < left_m - _SAME_BOTTOM_M
        from_m = top_m if found.begins[row] else left_m
        found.hole_m[row] = at.hole_m = max(from_m, float(clues.depth_m[row]))
        found.growth_m[row], found.outside[ahead.start : row] = at.hole_m - from_m, True
        at.between_holes = False
        return row + 1
    if turns.any():
        at.left_at_m, row = None, row + 1
    found.outside[ahead.start : row], at.hole_m = True, float(clues.depth_m[row - 1])
    return row


def _leaves(clues: DepthClues, rows: slice, before_m: Floats) -> Flags:
    """The bit is at the collar, or is at work far up the hole: the collar was passed unseen."""
    depth_m = clues.depth_m[rows]
    is_blast_hole = (before_m > SHORTEST_ROD_M) & (before_m < DEEPEST_BLAST_HOLE_M)
    at_collar = depth_m < np.minimum(1.0, before_m / 4)
    anew = (depth_m < before_m / 2) & (clues.trusted[rows] | clues.after_gap[rows])
    leaves: Flags = is_blast_hole & (at_collar | anew)
    return leaves


def _rows_before(flags: Flags) -> int:
    return int(flags.argmax()) if flags.any() else len(flags)
