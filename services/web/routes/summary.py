"""What happened to every machine in a period, such as a shift."""

import time
from collections import defaultdict
from statistics import fmean
from typing import Any

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from analysis.vibration.severity import Boundaries
from services.alarms.occurrences import Occurrence, events_of, occurrences, seconds_in_alarm
from services.core.results.labels import label_and_unit
from services.core.results.model import Place, Result, Series
from services.core.results.timestamps import NS_PER_MS, rfc3339
from services.runtime.service import Service
from services.web.dependencies import Period, Running

router = APIRouter()

_MINUTE_MS, _HOUR_MS, _DAY_MS = 60_000, 3_600_000, 86_400_000
MOST_DAYS = 366
MOST_LISTED = 1000


class PointSummary(BaseModel):
    """Of a point's leading figure. The values are null if it has none in the period."""

    measurement: str
    point: str
    field: str
    lowest: float | None = None
    mean: float | None = None
    highest: float | None = None
    highest_zone: str | None = Field(None, description="Never A or B if that value is in doubt.")
    measured_percent: float = Field(0, description="The share of the steps that hold a value.")
    doubtful: bool = Field(False, description="Whether any value's quality was other than good.")
    coarse: bool = Field(False, description="Only hours are kept, so the period's ends are rough.")


class MachineSummary(BaseModel):
    name: str
    alarms_raised: int
    warning_s: float = Field(description="While its worst unshelved alarm was a warning.")
    danger_s: float
    points: list[PointSummary]


class ListedAlarm(BaseModel):
    occurrence: Occurrence
    unit: str


class Summary(BaseModel):
    site: str
    start: str = Field(description="Widened to a whole step, as is `end`, which stops at now.")
    end: str
    step_s: int
    machines: list[MachineSummary] = Field(description="Worst first.")
    alarms: list[ListedAlarm] = Field(description="Oldest first.")
    alarms_left_out: int = Field(description=f"Beyond {MOST_LISTED}; ended warnings go first.")


@router.get("/summary")
def get_summary(service: Running, period: Period) -> Summary:
    """Alarms, comments and levels of all machines. By default, of the last eight hours."""
    now_ms = time.time_ns() // NS_PER_MS
    start_ms, end_ms, step_ms = _steps(*period, now_ms)
    until_ms = min(end_ms, now_ms)
    events = events_of(service.history, start_ms, end_ms)
    found = occurrences(events, start_ms)
    if end_ms >= now_ms:
        _bring_up_to_date(service, found)
    events_by_machine: dict[str, list[Result]] = defaultdict(list)
    for event in events:
        events_by_machine[event.place.machine].append(event)
    points: dict[str, list[PointSummary]] = {name: [] for name in service.site.config.machines}
    for monitor in service.pipeline.monitors:
        for series in monitor.series:
            if not service.site.kinds.measurements[series.measurement].minor:
                zones = monitor.zone_boundaries(series)
                point = _point(service, series, zones, start_ms, end_ms, step_ms)
                points[series.place.machine].append(point)
    machines = []
    for name, own in points.items():
        warning_s, danger_s = seconds_in_alarm(events_by_machine[name], start_ms, until_ms)
        raised = sum(one.machine == name and not one.carried_over for one in found)
        machines.append(
            MachineSummary(
                name=name, alarms_raised=raised, warning_s=warning_s, danger_s=danger_s, points=own
            )
        )
    machines.sort(key=lambda one: (-one.danger_s, -one.warning_s, one.name))
    return Summary(
        site=service.site.name,
        start=rfc3339(start_ms * NS_PER_MS),
        end=rfc3339(until_ms * NS_PER_MS),
        step_s=step_ms // 1000,
        machines=machines,
        alarms=_listed(service, found),
        alarms_left_out=max(0, len(found) - MOST_LISTED),
    )


def _steps(start_ms: int | None, end_ms: int | None, now_ms: int) -> tuple[int, int, int]:
    """The period in the whole minutes or hours by which the journal is rolled up, and that step."""
    end_ms = now_ms if end_ms is None else min(end_ms, now_ms)
    start_ms = end_ms - 8 * _HOUR_MS if start_ms is None else start_ms
    if start_ms >= end_ms:
        raise HTTPException(422, "the start must lie before the end, and in the past")
    if end_ms - start_ms > MOST_DAYS * _DAY_MS:
        raise HTTPException(422, f"a summary covers at most {MOST_DAYS} days; choose fewer")
    step_ms = _MINUTE_MS if end_ms - start_ms <= 2 * _DAY_MS else _HOUR_MS
    return start_ms - start_ms % step_ms, end_ms + -end_ms % step_ms, step_ms


def _bring_up_to_date(service: Service, found: list[Occurrence]) -> None:
    """A value that worsens makes no event, so only the engine knows the worst so far."""
    with service.pipeline.turn():
        standing = service.pipeline.alarms.standing()
    worst = {(one["machine"], one["point"], one["raised_at"]): one["worst"] for one in standing}
    for one in found:
        one.worst = worst.get((one.machine, one.point, one.raised_at), one.worst)


def _listed(service: Service, found: list[Occurrence]) -> list[ListedAlarm]:
    watched = service.pipeline.alarms.watched()
    by_weight = sorted(found, key=lambda one: (not one.ended_at, one.level == "danger"))
    listed = []
    for one in sorted(by_weight[-MOST_LISTED:], key=lambda one: one.raised_at or ""):
        rule = watched.get(Place(service.site.name, one.machine, one.point))
        one.worst = one.worst if rule else None  # its unit left with its rule
        listed.append(ListedAlarm(occurrence=one, unit=label_and_unit(rule[1])[1] if rule else ""))
    return listed


def _zone(value: float, doubtful: bool, zones: Boundaries | None, field: str) -> str | None:
    """As for a live value: a level in doubt may condemn a machine, but never clears it."""
    if not (zones and field.endswith("_mm_s")):
        return None
    zone = "ABCD"[sum(value > edge for edge in zones)]
    return None if doubtful and zone in "AB" else zone


def _point(
    service: Service,
    series: Series,
    zones: Boundaries | None,
    start_ms: int,
    end_ms: int,
    step_ms: int,
) -> PointSummary:
    declared = service.site.kinds.measurements[series.measurement]
    numbers = [name for name, field in declared.fields.items() if field.type in (float, int)]
    leads = list(dict.fromkeys(declared.look.lead or numbers[:1]))
    names: dict[str, Any] = {"measurement": series.measurement, "point": series.place.point}
    steps = (end_ms - start_ms) // step_ms
    for field in leads:
        found_ms, rows = service.history.trend(series, field, start_ms, end_ms, steps)
        if rows:
            _, lows, highs, means, doubts = zip(*rows, strict=True)
            zone = _zone(*max(zip(highs, doubts, strict=True)), zones, field)
            # A second's mean hides a blow, so the extremes come from the fields that keep them.
            if field.startswith("mean_") and f"max_{field[5:]}" in declared.fields:
                period = start_ms, end_ms, steps
                lows += tuple(
                    r[1] for r in service.history.trend(series, f"min_{field[5:]}", *period)[1]
                )
                highs += tuple(
                    r[2] for r in service.history.trend(series, f"max_{field[5:]}", *period)[1]
                )
            return PointSummary(
                **names,
                field=field,
                lowest=min(lows),
                mean=fmean(means),
                highest=max(highs),
                highest_zone=zone,
                measured_percent=min(100, 100 * len(rows) * found_ms / (end_ms - start_ms)),
                doubtful=any(doubts),
                coarse=found_ms > step_ms,
            )
    return PointSummary(**names, field=leads[-1] if leads else "")
