"""The standing alarms as the page shows them: with present values, and grouped by cause."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field

from services.alarms.causes import Symptom, group_numbers
from services.alarms.judge import evidence_in
from services.alarms.lifecycle import Note
from services.core.results.labels import label_and_unit
from services.core.results.measurements import HEALTH
from services.core.results.model import Place, Result, Series, Value
from services.core.results.timestamps import parse_time_ms
from services.runtime.service import Service
from services.runtime.status import is_current


class Now(BaseModel):
    """The latest result of the alarm's point."""

    value: Value | None = Field(description="Of the alarm's field; null if stale or not measured.")
    quality: str | None
    stale: bool
    evidence: str | None = Field(description="For a field that is no number.")


class StandingAlarm(BaseModel):
    """The fields of the `alarm` measurement, and whether its cause is still `present`."""

    machine: str
    point: str
    measurement: str
    measured_point: str
    field: str
    present: bool
    state: str
    level: str | None
    message: str
    evidence: str
    advice: str
    value: float | None
    raised_at: str | None
    by: str | None
    by_at: str | None
    comment: str | None
    shelved_until: str | None
    capture: str | None
    now: Now
    worst: float | None = Field(description="Furthest past the limit since it was raised.")
    worst_at: str | None
    worst_off_scale: bool = Field(description="The value went beyond the device's range.")
    limit: float | None = Field(description="That of its level, for a field that is a number.")
    warning_limit: float | None
    direction: str
    label: str
    unit: str
    notes: list[Note] = Field(description="What people did and wrote, oldest first.")
    group: int = Field(description="Equal for alarms that probably have one cause. Not lasting.")


def standing_alarms(service: Service) -> list[StandingAlarm]:
    with service.pipeline.turn():
        alarms, latest = service.pipeline.alarms.standing(), service.latest()
    monitors = {series: one for one in service.pipeline.monitors for series in one.series}
    symptoms = []
    for alarm in alarms:
        place = Place(service.site.name, alarm["machine"], alarm["measured_point"])
        series = Series(place, alarm["measurement"])
        monitor, result = monitors.get(series), latest.get(series)
        current = is_current(service, monitor, series, result) if monitor else result is not None
        alarm["now"] = _now(alarm["field"], result, current)
        alarm["label"], alarm["unit"] = label_and_unit(alarm["field"])
        declared = service.site.kinds.measurements[series.measurement].field(alarm["field"])
        alarm["label"] = (declared and declared.label) or alarm["label"]
        symptoms.append(_symptom(alarm, monitor.devices if monitor else frozenset()))
    link_of = {device.name: link.name for link in service.site.links for device in link.devices}
    groups = group_numbers(symptoms, link_of)
    return [StandingAlarm(**alarm, group=n) for alarm, n in zip(alarms, groups, strict=True)]


def _now(field: str, result: Result | None, current: bool) -> Now:
    if result is None or not current:
        return Now(
            value=None, quality=result.quality if result else None, stale=True, evidence=None
        )
    return Now(
        value=result.quality if field == "quality" else result.fields.get(field),
        quality=result.quality,
        stale=False,
        evidence=evidence_in(result, field),
    )


def _symptom(alarm: Mapping[str, Any], devices: frozenset[str]) -> Symptom:
    of_device = alarm["measurement"] == HEALTH.name
    return Symptom(
        alarm["machine"],
        frozenset({alarm["measured_point"]}) if of_device else devices,
        parse_time_ms(alarm["raised_at"]) / 1000 if alarm["raised_at"] else 0.0,
        about_signal=of_device or alarm["field"] == "quality",
        offline=of_device and alarm["field"] == "online",
        shelved=alarm["state"] == "shelved",
    )
