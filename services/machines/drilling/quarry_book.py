"""A rig's holes, shifts and plan in the journal: one small entry for each, and only the latest."""

from typing import Any

from pydantic import TypeAdapter

from analysis.drilling.depth import Position
from analysis.drilling.hole_log import HoleLog
from analysis.drilling.run import BitRun
from analysis.drilling.shifts import Shift, ShiftTally
from daq.block import NS_PER_S
from services.core.monitors.state import StateStore
from services.core.results.documents import plain
from services.core.results.model import Place, Result
from services.machines.drilling.measurements import HOLE
from services.machines.drilling.plan import DrillPlan
from services.machines.drilling.quarry import hole_record
from services.machines.drilling.records import clock
from services.machines.drilling.shelf import Shelf

KEPT_HOLES, KEPT_SHIFTS = 1000, 200
_FORMAT = {"format": 1}
_HOLE, _SHIFT = TypeAdapter(HoleLog), TypeAdapter(Shift)


class QuarryBook:
    def __init__(self, place: Place, store: StateStore, usual_m: float | None) -> None:
        self._place, self._shelf = place, Shelf(store, place.machine)
        stored = self._shelf.get("drill_plan") or {"pattern": None, "holes": []}
        holes = [(name, depth_m) for name, depth_m in stored["holes"]]
        self.plan = DrillPlan(stored["pattern"], holes, usual_m, self._shelf.get("drill_next") or 0)
        # Finished holes by serial number, once someone has asked for them.
        self._holes: dict[int, HoleLog] | None = None

    def set_plan(self, pattern: str | None, holes: list[tuple[str, float]]) -> None:
        self.plan = DrillPlan(pattern, holes, self.plan.usual_m)
        self._shelf.put(_FORMAT | {"pattern": pattern, "holes": holes}, "drill_plan")
        self._shelf.put(0, "drill_next")

    def name_hole(self, hole: HoleLog) -> None:
        self.plan.assign(hole)
        self._shelf.put(self.plan.next, "drill_next")

    def hole_in_work(self, run: BitRun | None, position: Position | None) -> HoleLog | None:
        """The last that was stored. Version 0.1.0 stored none, so its run's last hole stands in."""
        for serial in self._shelf.numbers("hole")[-1:]:
            return _HOLE.validate_python(self._shelf.get("hole", str(serial)))
        if not (run and run.holes and position and position.hole_m) or position.between_holes:
            return None
        last, bottom_m = run.holes[-1], position.hole_m
        hole = HoleLog(1, last.started_s, planned_m=self.plan.usual_m, bit_runs=[run.number])
        hole.metres, hole.drilling_s = last.metres, last.drilling_s
        hole.spans_m = [(max(0.0, bottom_m - last.metres), bottom_m)]
        return hole

    def holes_before(self, in_work: HoleLog | None) -> list[HoleLog]:
        if self._holes is None:
            stored = (self._shelf.get("hole", str(n)) for n in self._shelf.numbers("hole"))
            self._holes = {hole.serial: hole for hole in map(_HOLE.validate_python, stored)}
        before = [
            hole for hole in self._holes.values() if not in_work or hole.serial < in_work.serial
        ]
        return before[1 - KEPT_HOLES :]

    def shift(self, start_s: float) -> Shift | None:
        stored = self._shelf.get("shift", str(round(start_s)))
        return _SHIFT.validate_python(stored) if stored else None

    def shifts(self, tally: ShiftTally | None = None) -> list[Shift]:
        """Oldest first, with those of the tally as they now stand."""
        stored = (self._shelf.get("shift", str(n)) for n in self._shelf.numbers("shift"))
        shifts = {shift.start_s: shift for shift in map(_SHIFT.validate_python, stored)}
        return [shift for _, shift in sorted((shifts | (tally.shifts if tally else {})).items())]

    def save(self, in_work: HoleLog | None, tally: ShiftTally) -> None:
        if in_work:
            self.put_hole(in_work)
        for start_s, shift in tally.shifts.items():
            self._shelf.put(_FORMAT | vars(shift), "shift", str(round(start_s)))
        for start_s in list(tally.shifts)[:-1]:
            del tally.shifts[start_s]
            self._shelf.keep_last(KEPT_SHIFTS, "shift")

    def close(self, hole: HoleLog) -> Result:
        self.put_hole(hole)
        self._shelf.keep_last(KEPT_HOLES - 1, "hole")
        if self._holes is not None:
            self._holes[hole.serial] = hole
            self._holes.pop(hole.serial - KEPT_HOLES, None)
        record = hole_record(hole, clock)
        fields: dict[str, Any] = {name: record[name] for name in HOLE.fields}
        end_ns = round((hole.ended_s or hole.started_s) * NS_PER_S)
        return HOLE.result(end_ns, self._place, "good", **fields)

    def put_hole(self, hole: HoleLog) -> None:
        bins = {str(index): plain(sums, 7) for index, sums in hole.bins.items()}
        self._shelf.put(_FORMAT | vars(hole) | {"bins": bins}, "hole", str(hole.serial))
