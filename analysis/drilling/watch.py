"""Follow a rig: its state, its holes and shifts, its bit's run and the signs.

A live rig gives one row at a time and a file gives thousands, to the same code. Rows are
handled as arrays, and only the parts that they are summed into are looked at one by one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.drilling.activity import DRILLING, Activities, Connection
from analysis.drilling.depth import Position
from analysis.drilling.hole_log import HoleLog
from analysis.drilling.holes import Hole
from analysis.drilling.judge import BitJudge, Moment
from analysis.drilling.memory import Memory
from analysis.drilling.parts import Loads, PartCutter, Parts
from analysis.drilling.run import BitRun, Cause, SignEvent
from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M, RigRows, RigSettings
from analysis.drilling.shifts import LONGEST_MOVE_S, ShiftTally
from analysis.drilling.state import RigTracker

_HOLES_WITH_BINS = 3
# Less than this is a touch of the ground, and no hole.
_SHORTEST_HOLE_M = 0.2
# A bit that begins this far above the bottom drills a new branch, or widens a pilot hole.
_SIDETRACK_M = 100.0


@dataclass
class News:
    """What has happened since it was last taken. Each sign has the number of its bit's run."""

    signs: list[tuple[int, SignEvent]] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    runs: list[BitRun] = field(default_factory=list)
    holes: list[HoleLog] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Seen:
    """Row by row: what the rig did, its new metres, and the progress in steady drilling."""

    did: Activities
    new_m: Floats
    used: Flags
    gain_m: Floats


class RigWatch:
    """Feed it rows in time order. `position`, `run`, `hole` and the shifts survive a restart."""

    def __init__(
        self,
        settings: RigSettings,
        position: Position | None = None,
        run: BitRun | None = None,
        hole: HoleLog | None = None,
        shifts: ShiftTally | None = None,
        name_hole: Callable[[HoleLog], None] = lambda hole: None,
        between_holes: Callable[[float], None] = lambda time_s: None,
    ) -> None:
        """`name_hole` is called as each hole begins, to give it its name and planned depth.

        `between_holes` is called before that for each hole but the first, and may change the bit.
        """
        self._between_holes = between_holes
        self.settings, self.position, self.hole = settings, position or Position(), hole
        self.shifts, self._name_hole = shifts or ShiftTally(), name_hole
        self._tracker, self._cutter = RigTracker(settings, self.position), PartCutter(settings)
        self._memory, self._news = Memory(), News()
        self._now: Moment | None = None
        self._hole_is_due = hole is None
        self._follow(run or BitRun(1, "first", math.nan, settings.bit_diameter_m))

    def take_news(self) -> News:
        news, self._news = self._news, News()
        return news

    def feed(self, rows: RigRows, by_depth: Activities | None = None) -> Seen:
        """`by_depth` is what a log by depth says of these rows."""
        did = by_depth or self._tracker.follow(rows)
        self._news.connections += did.connections()
        starts = [0, *(np.flatnonzero((did.new_hole | did.after_full_trip)[1:]) + 1).tolist()]
        found = []
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
            if did.new_hole[start]:
                self._end_hole()
                self._hole_is_due = True
                self._between_holes(float(rows.time_s[start]))
            if did.after_full_trip[start]:
                self._begin_run(float(rows.time_s[start]), "trip", None)
            found.append(self._drill(rows[start:stop], did[start:stop], by_depth is not None))
        return Seen(did, *map(np.concatenate, zip(*found, strict=True)))

    def finish(self) -> None:
        """At the end of a log: judge what is left."""
        self._end_hole()

    def change_bit(self, time_s: float, cause: Cause, diameter_m: float | None = None) -> None:
        self.position.has_tripped_out = False
        self._begin_run(time_s, cause, diameter_m)

    def _begin_run(self, time_s: float, cause: Cause, diameter_m: float | None) -> None:
        """A run that has drilled next to nothing is carried on, unless it had a sign."""
        self._judge_rest()
        old = self.run
        if self.hole and old.holes and not self._hole_is_due:
            self.hole.bit_share = old.holes[-1].share
        ends = old.metres >= 1 or (cause == "recorded" and bool(old.metres or old.events))
        new = BitRun(old.number + ends, cause, time_s, diameter_m or old.diameter_m)
        if ends:
            old.ended_s, old.steps = time_s, []
            self._news.runs.append(old)
        else:
            new.cause = cause if cause == "recorded" else old.cause
            new.name, new.price, new.events = old.name, old.price, old.events
            new.metres, new.drilling_s, new.holes = old.metres, old.drilling_s, old.holes
            new.depth_in_m, new.depth_out_m = old.depth_in_m, old.depth_out_m
        self._follow(new)

    def _follow(self, run: BitRun) -> None:
        run.relative_weight = self.settings.relative_weight
        run.relative_torque = self.settings.relative_torque
        self.run, self.judge = run, BitJudge(self.settings, run)
        self._cutter.new_bit()

    def _judge_rest(self) -> None:
        if self._now and self.run.holes:
            self._tell(self.judge.add(self._cutter.rest(), self._now))

    def _end_hole(self) -> None:
        self._judge_rest()
        if self._now and self.run.holes and self.hole and not self._hole_is_due:
            now = replace(self._now, hole_m=self.hole.bottom_m or 0.0)
            self._tell(self.judge.end_hole(now))
            self.hole.bit_share = self.run.holes[-1].share

    def _tell(self, events: list[SignEvent]) -> None:
        if events:
            self._news.signs += [(self.run.number, event) for event in events]

    def _drill(
        self, rows: RigRows, did: Activities, by_depth: bool
    ) -> tuple[Floats, Flags, Floats]:
        """Rows of one bit in one hole. Gives the arrays of `Seen`."""
        run = self.run
        if math.isnan(run.started_s):
            run.started_s = float(rows.time_s[0])
        drilling_s = did.elapsed_s * (did.state == DRILLING)
        active = np.flatnonzero((drilling_s > 0) | (did.gain_m > 0))
        loads, new_m = self._cutter.loads(rows, did), did.gain_m
        if len(active):
            first = active[0]
            began_s = float(rows.time_s[first] - did.elapsed_s[first])
            hole = self._enter(began_s, float(did.hole_m[first] - did.gain_m[first]))
            new_m = hole.deepen(did.hole_m, did.gain_m)
            hole.metres += float(new_m.sum())
            run.holes[-1].metres += float(new_m.sum())
            for totals in (run, run.holes[-1], hole):
                totals.drilling_s += float(drilling_s.sum())
            if len(new := np.flatnonzero(new_m)):
                if run.depth_in_m is None:
                    run.depth_in_m = float(did.hole_m[new[0]] - new_m[new[0]])
                run.depth_out_m = float(did.hole_m[new[-1]])
        if self.hole:
            self._log_hole(self.hole, rows, did, loads, drilling_s)
        self.shifts.add(rows.time_s, did, new_m)
        parts = self._cutter.cut(rows, did, loads, new_m, by_depth)
        self._judge_parts(rows, did, loads, parts, new_m, by_depth)
        return new_m, parts.used, parts.gain_m

    def _enter(self, time_s: float, depth_m: float) -> HoleLog:
        """The hole that is being drilled, which may be new to the rig or only to this bit."""
        run, hole, is_new = self.run, self.hole, self._hole_is_due
        if hole is None or is_new:
            hole = self.hole = self._begin_hole(time_s)
        if is_new and run.holes:
            run.slice_at(depth_m).new_holes += 1
        if not run.holes or (is_new and run.holes[-1].metres >= _SHORTEST_HOLE_M):
            run.holes.append(Hole(run.holes[-1].number + 1 if run.holes else 1, time_s))
            for old in run.holes[_HOLES_WITH_BINS : -_HOLES_WITH_BINS - 1][-2:]:
                old.bins = {}
        if run.number not in hole.bit_runs[-1:]:
            hole.bit_runs = [*hole.bit_runs[-99:], run.number]
            if depth_m < (hole.bottom_m or 0) - _SIDETRACK_M:
                hole.forget_below(depth_m)
        hole.diameter_m, self._hole_is_due = run.diameter_m, False
        return hole

    def _begin_hole(self, time_s: float) -> HoleLog:
        old, settings = self.hole, self.settings
        hole = HoleLog(old.serial + 1 if old else 1, time_s)
        hole.true_loads = not (settings.relative_weight or settings.relative_torque)
        if old and old.ended_s is not None and 0 <= time_s - old.ended_s <= LONGEST_MOVE_S:
            old.next_started_s = time_s
            shift = self.shifts.at(old.started_s)
            shift.cycles, shift.cycles_s = shift.cycles + 1, shift.cycles_s + time_s - old.started_s
        if not math.isnan(time_s):
            self.shifts.at(time_s).holes += 1
        self._news.holes += [old] if old else []
        self._name_hole(hole)
        return hole

    def _log_hole(
        self, hole: HoleLog, rows: RigRows, did: Activities, loads: Loads, drilling_s: Floats
    ) -> None:
        hole.rod_changes += int(did.connected.sum())
        deepens = did.gain_m > 0
        if deepens.any():
            hole.ended_s = float(rows.time_s[deepens][-1])
        # The time of a stop says nothing of the rock.
        clock_s = self._memory.total("drilling", drilling_s)
        still_s = clock_s - self._memory.held("deepened", clock_s, deepens, 0.0)
        rock = (did.state == DRILLING) & ~did.after_gap & (still_s <= self.settings.collapse_s)
        rock &= did.hole_m < DEEPEST_BLAST_HOLE_M
        if rock.any():
            columns = np.array((loads.effort, loads.weight_n, loads.speed_rpm, loads.torque_n_m))
            hole.add_rock(did.hole_m[rock], did.gain_m[rock], drilling_s[rock], columns[:, rock])

    def _judge_parts(
        self,
        rows: RigRows,
        did: Activities,
        loads: Loads,
        parts: Parts,
        new_m: Floats,
        by_depth: bool,
    ) -> None:
        run, at = self.run, self.position
        bit_m = np.cumsum(np.concatenate(([run.metres], new_m)))[1:]
        steps_m = np.where(did.gain_m > 1e-6, did.gain_m, math.inf)
        steps_m = np.minimum(np.minimum.accumulate(steps_m), at.depth_step_m or math.inf)
        sums = dict(zip(parts.rows, parts.sums.tolist(), strict=True))
        connected = set(np.flatnonzero(did.connected).tolist())
        visited = sorted({*sums, *connected, len(rows) - 1})
        columns = np.array((rows.time_s, did.hole_m, bit_m, steps_m, loads.string_torque_known))
        for row, values in zip(visited, columns[:, visited].T.tolist(), strict=True):
            time_s, hole_m, run.metres, step_m, known = values
            at.depth_step_m = step_m if step_m < math.inf else None
            now = Moment(time_s, hole_m, not by_depth, bool(known), at.depth_step_m)
            if row in connected and run.track:
                run.track[-1].connections += 1
            if row in sums and run.holes:
                self._tell(self.judge.add(sums[row], now))
        # What is left over is judged as of the last row of drilling.
        for row in np.flatnonzero(parts.used)[-1:].tolist():
            time_s, hole_m, _, step_m, known = columns[:, row].tolist()
            step = step_m if step_m < math.inf else None
            self._now = Moment(time_s, hole_m, not by_depth, bool(known), step)
