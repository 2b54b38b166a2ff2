"""Connections and rod changes: where pipe was added between two spells of drilling."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.drilling.depth import Position
from analysis.drilling.memory import Memory
from analysis.drilling.samples import SHORTEST_ROD_M, THINNED_S, RigRows

LONGEST_CONNECTION_S = 3600.0
# A recorder that writes only while it drills pauses for little else, so a short rod is believed.
_SHORTEST_PAUSED_ROD_M = 0.5
_MOST_GAIN_IN_PAUSE_M = 0.25


@dataclass(frozen=True, eq=False)
class RodClues:
    hole_m: Floats
    bit_m: Floats
    gain_m: Floats
    new_hole: Flags
    drilling: Flags
    # The string hangs in the slips or the rod holder, whether or not the drive turns.
    held: Flags
    went_far: Flags
    after_gap: Flags


class ConnectionFinder:
    def __init__(self, position: Position) -> None:
        self._at, self._memory = position, Memory()

    def find(self, rows: RigRows, clues: RodClues) -> tuple[Floats, Floats]:
        """The start and end of the connection that each row completes, or NaN."""
        memory, now_s, drilling = self._memory, rows.time_s, clues.drilling
        last_s = memory.before("time", now_s)
        drilled_s = memory.held_before("drilled", now_s, drilling)
        begins = clues.held & ~memory.before("held", clues.held, False)
        held_from_s = memory.held("held from", now_s, begins)
        held_to_s = memory.held("held to", now_s, clues.held)
        stopped = held_to_s > drilled_s
        least_m = np.full(len(rows), SHORTEST_ROD_M)
        if rows.rods is not None:
            known = ~np.isnan(rows.rods)
            added = (rows.rods > memory.held_before("rods", rows.rods, known)) & ~clues.new_hole
            least_m[:] = 0.05
        elif rows.block_m is not None:
            # The bit's depth may lag behind a quick lift, so with no stop only drilling confirms it.
            confirmed = drilling | (stopped & ~clues.held)
            added = self._string_grew(rows, clues) & confirmed & ~clues.went_far
        else:
            step_s = now_s - last_s
            # A clock that shows only minutes and seconds goes back in a long pause.
            paused = clues.after_gap & ((step_s > THINNED_S) | (step_s < -THINNED_S))
            paused &= clues.gain_m <= _MOST_GAIN_IN_PAUSE_M
            least_m[paused & ~stopped] = _SHORTEST_PAUSED_ROD_M
            paused = memory.held_before("paused", paused, paused | drilling, False) | paused
            soon = now_s - drilled_s <= LONGEST_CONNECTION_S
            added = drilling & (stopped | paused) & soon & ~clues.went_far
        found = self._spaced(added, least_m, clues)
        start_s = np.where(stopped, held_from_s, np.where(np.isnan(drilled_s), now_s, drilled_s))
        end_s = np.where(stopped, held_to_s, now_s)
        return np.where(found, start_s, math.nan), np.where(found, end_s, math.nan)

    def _string_grew(self, rows: RigRows, clues: RodClues) -> Flags:
        string_m = clues.bit_m + rows.or_blank(rows.block_m)
        known = clues.drilling & ~np.isnan(string_m)
        grew: Flags = (
            string_m - self._memory.held_before("string", string_m, known) > SHORTEST_ROD_M
        )
        # With the block alone, the string's length is known only on bottom.
        return grew & clues.drilling if rows.depth_m is rows.bit_depth_m is None else grew

    def _spaced(self, added: Flags, least_m: Floats, clues: RodClues) -> Flags:
        """Each connection needs new hole since the last, or since the collar."""
        at, found = self._at, np.zeros(len(added), bool)
        for row in np.flatnonzero(added | clues.new_hole).tolist():
            hole_m, last_m = float(clues.hole_m[row]), at.connected_at_m
            if clues.new_hole[row]:
                at.connected_at_m = hole_m
            elif last_m is None or not 0 <= hole_m - last_m < least_m[row]:
                found[row] = hole_m >= least_m[row]
                at.connected_at_m = hole_m if found[row] else last_m
        return found
