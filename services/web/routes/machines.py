"""Machines as they are now."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from daq.quality import Quality
from services.labels import label_and_unit
from services.measurements import MEASUREMENTS
from services.web.dependencies import MachineName, Running
from services.web.overview import Overview, overview

router = APIRouter()


class FieldInfo(BaseModel):
    label: str
    unit: str
    numeric: bool
    whole: bool
    meaning: str


class Glossary(BaseModel):
    measurements: dict[str, dict[str, FieldInfo]]
    qualities: dict[str, str]


@router.get("/overview")
def get_overview(service: Running) -> Overview:
    """Every machine with its latest results, and the standing alarms."""
    return overview(service)


@router.get("/glossary")
def get_glossary(_: Running) -> Glossary:
    """The words and unit of every field, and the meaning of every quality."""

    def info(name: str, kind: type, meaning: str) -> FieldInfo:
        label, unit = label_and_unit(name)
        return FieldInfo(
            label=label, unit=unit, numeric=kind in (float, int), whole=kind is int, meaning=meaning
        )

    return Glossary(
        measurements={
            measurement.name: {n: info(n, f.type, f.meaning) for n, f in measurement.fields.items()}
            for measurement in MEASUREMENTS.values()
        },
        qualities={quality: quality.meaning for quality in Quality},
    )


@router.get("/rules")
def get_rules(machine: MachineName, service: Running) -> list[dict[str, Any]]:
    """A machine's alarm rules, with their limits in each field's own unit."""
    with service.pipeline.turn():
        return service.pipeline.alarms.rules(machine)
