"""A drilling log, through the code that watches a live rig."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from analysis.drilling.activity import STATES
from analysis.drilling.by_depth import activities_by_depth
from analysis.drilling.hole_log import HoleLog
from analysis.drilling.samples import THINNED_S, RigSettings
from analysis.drilling.shifts import ShiftTally, one_shift
from analysis.drilling.watch import RigWatch
from daq.errors import InputError
from daq.recordings import ReadOptions
from services.core.results.documents import plain
from services.machines.drilling import quarry, records
from services.machines.drilling.files import metres
from services.machines.drilling.files.columns import UNSCALED, System
from services.machines.drilling.files.folder import read_log
from services.machines.drilling.files.headings import AS_PRESSURE
from services.machines.drilling.files.mending import hole_starts
from services.machines.drilling.files.table import Progress
from services.machines.drilling.plan import DrillPlan, ShiftPlan
from services.machines.drilling.roles import Hydraulics, rig_rows

_BATCH_ROWS = 16_384


@dataclass(frozen=True)
class LogOptions:
    read: ReadOptions = field(default_factory=ReadOptions)
    maps: Sequence[str] = ()
    system: System | None = None
    bit_changes_m: Sequence[float] = ()
    # The holes with which a new bit began.
    bit_changes_at: Sequence[str] = ()
    hydraulics: Hydraulics = field(default_factory=Hydraulics)
    plan: DrillPlan = field(default_factory=DrillPlan)
    plan_path: Path | None = None
    shifts: ShiftPlan = field(default_factory=ShiftPlan)


class LogReading:
    """Reads the whole log when it is made."""

    def __init__(
        self,
        path: Path,
        settings: RigSettings,
        options: LogOptions,
        on_progress: Progress = lambda name, done: None,
    ) -> None:
        self.path, self._options = path, options
        self._table = table = read_log(
            path, options.read, options.maps, options.system, on_progress, options.plan_path
        )
        self._check_factors()
        self._settings = settings = options.hydraulics.applied_to(settings, table.channels)
        rows = rig_rows(table.time_s, table.channels, options.hydraulics)
        self._rows = replace(rows, hole_starts=hole_starts(table))
        shifts = ShiftTally(options.shifts.around if table.dated else one_shift)
        self._watch = watch = RigWatch(
            settings,
            shifts=shifts,
            name_hole=self._name_hole,
            between_holes=self._change_bit_if_due,
        )
        self._plan, self._row = replace(options.plan), 0
        self._unused_m, self._unused_at = sorted(options.bit_changes_m), [*options.bit_changes_at]
        self._new_m = np.zeros(len(rows))
        self._feed()
        self._news = watch.take_news()
        self.runs, last = self._news.runs, watch.run
        if last.metres or last.events or not self.runs:
            self.runs.append(last)
        self.holes = [hole for hole in (*self._news.holes, watch.hole) if hole and hole.metres]
        self._judged = any(run.baseline.time_s or run.events for run in self.runs)

    def clock(self, time_s: float) -> str | None:
        return records.clock(time_s) if self._table.dated else None

    def document(self) -> dict[str, Any]:
        """What `rigpulse drilling --json` prints."""
        table, clock, prices = self._table, self.clock, self._settings.prices
        reconciled = metres.reconcile(table, self.holes)
        shifts = [one for _, one in sorted(self._watch.shifts.shifts.items())]
        hours = {s: sum(one.states_s.get(s, 0.0) for one in shifts) / 3600 for s in STATES}
        # Holes with no dates cannot be laid side by side in time.
        has_shifts = table.dated or not (self.path.is_dir() or math.isnan(table.time_s[0]))
        document = {
            "file": str(self.path),
            "indexed_by": "depth" if table.by_depth else "time",
            "rows": table.rows_read,
            "curves": table.curves,
            "columns": {
                role: {"name": s.name, "unit": s.unit.symbol} for role, s in table.sources.items()
            },
            "hours": {} if table.by_depth else {s: spent for s, spent in hours.items() if spent},
            "metres": reconciled,
            "runs": [records.run_record(run, clock, prices) for run in self.runs],
            "holes": quarry.hole_records(self.holes, clock),
            "holes_not_drilled": self._plan.not_among(hole.name for hole in self.holes),
            "shifts": [quarry.shift_record(one, clock) for one in shifts if has_shifts],
            "connections": [
                {
                    "start": clock(start_s),
                    "end": clock(end_s),
                    "start_s": start_s - table.origin_s,
                    "end_s": end_s - table.origin_s,
                    "depth_m": depth_m,
                }
                for start_s, end_s, depth_m in self._news.connections
            ],
            "judged": self._judged,
            "signs": [
                records.sign_record(event, clock)
                | {"time_s": event.time_s - table.origin_s, "run": number}
                for number, event in self._news.signs
            ],
            "slow_zones": [zone for run in self.runs for zone in records.zone_records(run)],
            "sensor_faults": [f for run in self.runs for f in records.fault_records(run, clock)],
            "notes": [
                *table.notes,
                *metres.metres_notes(table, reconciled),
                *metres.channel_notes(table, self._rows, self._new_m, self._settings),
                *self._caveats(),
            ],
        }
        return plain(document, 8)  # type: ignore[no-any-return]

    def _check_factors(self) -> None:
        hydraulics, sources = self._options.hydraulics, self._table.sources
        for flag, role, factor in (
            ("--feed-kn-per-bar", "feed_pressure", hydraulics.feed_kn_per_bar),
            ("--torque-n-m-per-bar", "torque_pressure", hydraulics.torque_n_m_per_bar),
        ):
            if factor and (role not in sources or sources[role].unit is UNSCALED):
                raise InputError(
                    f"{flag}: {self.path} has no {role.replace('_', ' ')} in a stated unit; "
                    f"give --map {role}=COLUMN:bar"
                )

    def _feed(self) -> None:
        rows, watch, table = self._rows, self._watch, self._table
        by_depth = activities_by_depth(rows, self._settings) if table.by_depth else None
        changes = self._bit_changes()
        starts = np.flatnonzero(hole_starts(table)).tolist()
        cuts = sorted({*range(0, len(rows), _BATCH_ROWS), *changes, *starts, len(rows)})
        for self._row, stop in pairwise(cuts):
            if self._row in changes:
                watch.change_bit(float(rows.time_s[self._row]), "recorded", changes[self._row])
                watch.run.name = self._name("bit")
            batch = slice(self._row, stop)
            self._new_m[batch] = watch.feed(
                rows[batch], by_depth[batch] if by_depth else None
            ).new_m
        watch.finish()

    def _bit_changes(self) -> dict[int, float | None]:
        """The rows at which a new bit began, with its diameter if the log gives it."""
        table, rows = self._table, set[int]()
        deepest_m = np.maximum.accumulate(table.channels[table.position])
        while self._unused_m and self._unused_m[0] < deepest_m[-1]:
            rows.add(int(np.searchsorted(deepest_m, self._unused_m.pop(0), "right")))
        for role, least in (("bit", 0.5), ("diameter", 0.005)):
            if role in table.channels:
                changed = np.abs(np.diff(table.channels[role], prepend=-1.0)) > least
                rows.update(np.flatnonzero(changed).tolist())
        sizes_m = self._rows.or_blank(table.channels.get("diameter"))
        return {row: float(sizes_m[row]) if sizes_m[row] > 0 else None for row in rows}

    def _change_bit_if_due(self, time_s: float) -> None:
        last = self._watch.hole
        name = self._name("hole") or self._plan.next_name or str(last.serial + 1 if last else 1)
        if name in self._unused_at:
            self._unused_at.remove(name)
            self._watch.change_bit(time_s, "recorded")

    def _name(self, role: str) -> str | None:
        table = self._table
        index = table.channels[role][self._row] if role in table.channels else math.nan
        return None if math.isnan(index) else table.names[int(index)]

    def _name_hole(self, hole: HoleLog) -> None:
        channels = self._table.channels
        hole.name = self._name("hole")
        if hole.name:
            hole.pattern = self._table.patterns.get(int(channels["hole"][self._row]))
        self._plan.assign(hole)
        if "planned_depth" in channels:
            after = np.searchsorted(self._table.time_s, hole.started_s, "right")
            row = self._row if hole.name else min(int(after), len(self._rows) - 1)
            # It is NaN in those files of a folder that lack the column.
            if (planned_m := float(channels["planned_depth"][row])) > 0:
                hole.planned_m = planned_m

    def _caveats(self) -> Iterator[str]:
        table, settings, roles = self._table, self._settings, self._table.channels.keys()
        if not self._judged:
            yield "The bit was not judged: the log holds too little rotary drilling with a growing depth."
        if self._unused_m:
            yield f"The log ends above {self._unused_m[0]:g} m, so no bit was changed there."
        for name in self._unused_at:
            yield f"No hole after the first is named '{name}', so no bit was changed there."
        if "speed" not in roles:
            yield "With no rotary speed, there is no depth of cut or specific energy; --map speed=… names it."
        if roles.isdisjoint(("weight", "feed_pressure")):
            yield "With no weight on the bit, a stop cannot be told from a pause, nor easing off from wear."
        if roles.isdisjoint(("torque", "torque_pressure")):
            yield "With no torque, there is no specific energy, aggressiveness or torque evidence."
        for load, relative, flag in (
            ("weight", settings.relative_weight, "--feed-kn-per-bar"),
            ("torque", settings.relative_torque, "--torque-n-m-per-bar"),
        ):
            if relative:
                source = table.sources[AS_PRESSURE[load]]
                yield (
                    f"'{source.name}' is a pressure ({source.unit.symbol}), so the {load} is only "
                    f"compared with itself; {flag} converts it."
                )
        if table.by_depth:
            yield (
                "A log by depth shows no stop or trip; --bit-changes-m says where bits were changed."
            )
        elif len(table.time_s) > 10 and np.median(np.diff(table.time_s)) > THINNED_S:
            yield (
                "Rows are minutes apart, so hours and connections are rough, and "
                "the recorder's own rate is used if it has one."
            )
