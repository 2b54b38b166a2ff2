"""Rows summed into parts of a few seconds of drilling, which is all that the signs look at."""

import math
from dataclasses import dataclass, fields

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.drilling.activity import DRILLING, OFF_BOTTOM, Activities
from analysis.drilling.holes import BIN_M
from analysis.drilling.memory import Memory
from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M, THINNED_S, RigRows, RigSettings
from analysis.drilling.stretch import Stretch

_PARTS_IN_WINDOW = 8
STRETCH_COLUMNS = len(fields(Stretch))
# The columns after a stretch's: see `Parts.sums`.
_COLUMNS = STRETCH_COLUMNS + 6


@dataclass(frozen=True, eq=False)
class Loads:
    """Row by row, NaN where unknown. Torque is on the bit, and speed includes a mud motor's."""

    weight_n: Floats
    speed_rpm: Floats
    torque_n_m: Floats
    # Weight × speed, with the last value standing in for a blank, and 1 for no value at all.
    effort: Floats
    string_torque_known: Flags


@dataclass(frozen=True, eq=False)
class Parts:
    # Each row: a stretch's fields; the time and gain of slides; the witnessed progress; the
    # time of thinned rows; the time and metres that count for cost.
    sums: Floats
    # The row with which each ends.
    rows: list[int]
    # Row by row: whether it went into a part, and with what gain.
    used: Flags
    gain_m: Floats


class PartCutter:
    def __init__(self, settings: RigSettings) -> None:
        self._settings, self._rig = settings, Memory()
        self.new_bit()

    def new_bit(self) -> None:
        self._bit = Memory()
        self._total = self._cut_at = np.zeros(_COLUMNS)

    def loads(self, rows: RigRows, did: Activities) -> Loads:
        weight_n = np.maximum(rows.or_blank(rows.weight_n), 0.0)
        speed_rpm = np.abs(rows.or_blank(rows.speed_rpm))
        if self._settings.motor_turns_m3 and rows.flow_m3_s is not None:
            motor_rpm = 60 * self._settings.motor_turns_m3 * np.nan_to_num(rows.flow_m3_s)
            speed_rpm = motor_rpm + (0.0 if rows.speed_rpm is None else speed_rpm)
        effort = np.ones(len(rows))
        for name, load in (("weight", weight_n), ("speed", speed_rpm)):
            effort *= np.maximum(self._bit.held(name, load, ~np.isnan(load), 1.0), 1.0)
        torque_n_m = np.abs(rows.or_blank(rows.torque_n_m))
        free_n_m = self._string_torque_n_m(rows, did, torque_n_m)
        known = ~np.isnan(free_n_m)
        return Loads(weight_n, speed_rpm, torque_n_m - np.where(known, free_n_m, 0), effort, known)

    def cut(
        self, rows: RigRows, did: Activities, loads: Loads, new_m: Floats, by_depth: bool
    ) -> Parts:
        elapsed_s, drilling = did.elapsed_s, did.state == DRILLING
        thinned = (elapsed_s > THINNED_S) & (not by_depth)
        used, gain_m = drilling & did.loaded & ~did.after_gap, did.gain_m
        if not by_depth:
            used, gain_m = self._settled(rows, did, thinned)
        # In a slide, the weight that the surface shows may hang on the wall of the hole.
        rotary, sliding = used & ~did.unturned, used & did.unturned
        time_s = elapsed_s * rotary
        known = [~np.isnan(load) for load in (loads.weight_n, loads.speed_rpm, loads.torque_n_m)]
        torque_n_m = np.where(known[2], loads.torque_n_m, 0.0)
        # Reaming back to the bottom, or drilling out cement, is no part of the cost of new hole.
        moved = did.gain_m > 0
        again = self._bit.held("again", new_m == 0, moved, True)
        columns = (
            time_s,
            gain_m * rotary,
            rotary & (gain_m > 0),
            loads.effort * time_s,
            np.where(known[0], loads.weight_n, 0.0) * time_s,
            np.where(known[1], loads.speed_rpm, 0.0) * time_s,
            known[2] * time_s,
            torque_n_m * time_s,
            torque_n_m**2 * time_s,
            ~known[0] * time_s,
            ~known[1] * time_s,
            elapsed_s * sliding,
            gain_m * sliding,
            did.witness_m * rotary,
            time_s * thinned,
            elapsed_s * (drilling & ~again),
            new_m * ~did.after_gap,
        )
        totals = self._bit.total("sums", np.transpose(columns))
        ends = np.flatnonzero(self._ends(did, used, thinned, by_depth))
        cuts = np.concatenate(([self._cut_at], totals[ends]))
        self._total, self._cut_at = totals[-1].copy(), cuts[-1].copy()
        return Parts(np.diff(cuts, axis=0), ends.tolist(), used, gain_m)

    def rest(self) -> list[float]:
        """End the part that is being filled."""
        sums, self._cut_at = self._total - self._cut_at, self._total
        return [float(value) for value in sums]

    def _settled(self, rows: RigRows, did: Activities, thinned: Flags) -> tuple[Flags, Floats]:
        """The rows of steady drilling under load, and the progress of each."""
        memory, settle_s, now_s = self._rig, self._settings.settle_s, rows.time_s
        at_work = (did.state == DRILLING) & did.loaded
        goes_on = memory.before("at work", at_work, False) & ~did.after_gap
        # A moment off bottom needs no settling, or a light bit would never be judged.
        pause_s = now_s - memory.held_before("worked", now_s, at_work)
        returns = at_work & ~goes_on & ~((pause_s >= 0) & (pause_s <= settle_s))
        settled = now_s > memory.held("settles", now_s + settle_s, returns, -math.inf)
        rop_m_s = rows.or_blank(rows.rop_m_s)
        by_rate = thinned & (rop_m_s > 0) & ((did.gain_m > 0) | ~goes_on)
        used = at_work & (by_rate | (goes_on & settled))
        return used, np.where(by_rate, rop_m_s * did.elapsed_s, did.gain_m)

    def _ends(self, did: Activities, used: Flags, thinned: Flags, by_depth: bool) -> Flags:
        """A part ends when its time is up, and in a blast hole with each half metre."""
        part_s, shallow = (
            self._settings.collapse_s / _PARTS_IN_WINDOW,
            did.hole_m < DEEPEST_BLAST_HOLE_M,
        )
        # Rows that are far apart go in twos, and in fours where no stop is to be found.
        longest_s = part_s / 4 if by_depth else max(5.0, part_s / 2)
        ticks = np.where(thinned, 1.0, np.minimum(did.elapsed_s, longest_s) / part_s) * used
        count = np.floor(self._bit.total("parts", ticks) + 1e-9)
        timed = used & (did.elapsed_s > 0)
        bins = self._bit.held("bin", np.floor(did.hole_m / BIN_M + 1e-6), timed, -1.0)
        ends: Flags = (count > self._bit.before("count", count, 0.0)) | (
            shallow & (bins != self._bit.before("last bin", bins, -1.0))
        )
        return ends

    def _string_torque_n_m(self, rows: RigRows, did: Activities, torque_n_m: Floats) -> Floats:
        """The mean of the last minute in which the string turned off bottom."""
        settings, memory = self._settings, self._rig
        free = (did.state == OFF_BOTTOM) & ~np.isnan(torque_n_m)
        free &= np.abs(rows.or_blank(rows.speed_rpm)) >= settings.min_speed_rpm
        free &= ~(np.abs(rows.or_blank(rows.weight_n)) >= settings.least_load)
        means = np.zeros(len(rows))
        if free.any():
            clock_s = memory.total("free clock", np.maximum(did.elapsed_s[free], 0.1))
            means[free] = memory.mean("free torque", clock_s, torque_n_m[free], 60.0)
        return memory.held("string torque", means, free)
