"""Findings in full, baselines and run-ups."""

from typing import Any

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from analysis.vibration.resonance import Shaft
from services.machines.vibration.config import VibrationTables
from services.machines.vibration.diagnosis.records import finding_record
from services.machines.vibration.monitor import WaveformMonitor
from services.machines.vibration.point_monitor import PointMonitor
from services.runtime.service import Service
from services.web.dependencies import MachineName, Operator, Running

router = APIRouter()


class Knowledge(BaseModel):
    point: str = Field(description="As in its `diagnosis` results.")
    findings: list[dict[str, Any]] = Field(description="As `analyze --json` gives them.")
    learning_left_s: float
    baselines: list[dict[str, Any]]
    critical_rpm: list[float]
    shaft: Shaft | None = Field(description="At the machine's nominal speed.")
    sweep: dict[str, Any] | None = Field(description="The last run-up or coast-down.")


class Learnt(BaseModel):
    objections: list[str] = Field(description="Why the machine should not be learnt as it is now.")
    learning_left_s: float
    learning_stopped: list[str] = Field(description="The objections that ended the last learning.")
    health_baselines: dict[str, list[dict[str, Any]]] = Field(
        description="By point. `by` is null for one that the service learnt unasked."
    )


class OnMachine(BaseModel):
    machine: str


class Learning(OnMachine):
    duration_s: float = Field(60, gt=0, le=3600, description="Of steady running.")
    anyway: bool = Field(False, description="Overrule the objections.")


@router.get("/diagnosis")
def get_knowledge(machine: MachineName, service: Running) -> list[Knowledge]:
    rpm, found = service.site.machine(machine, VibrationTables).rpm, []
    with service.pipeline.turn():
        monitors = service.pipeline.monitors_of(machine, WaveformMonitor)
        for one in (monitor.diagnoser for monitor in monitors if monitor.diagnoser):
            found.append(
                Knowledge(
                    point=one.place.point,
                    findings=[finding_record(finding) for finding in one.findings],
                    learning_left_s=one.baselines.learning_left_s,
                    baselines=one.baselines.stored,
                    critical_rpm=one.critical_rpm,
                    shaft=one.sweeps.shaft_at(rpm, one.critical_rpm) if rpm else None,
                    sweep=one.sweeps.last,
                )
            )
    if not found:
        raise HTTPException(404, f"'{machine}' is no machine with a waveform and a speed")
    return found


@router.get("/diagnosis/learning")
def get_learning(machine: MachineName, service: Running) -> Learnt:
    """How learning stands, and whether it would be objected to."""
    with service.pipeline.turn():
        monitors = _monitors(service, machine)
        return Learnt(
            objections=_objections(monitors),
            learning_left_s=max(one.learning_left_s for one in monitors),
            learning_stopped=[why for one in monitors for why in one.learning_stopped],
            health_baselines={n: w.stored for one in monitors for n, w in one.health.items()},
        )


@router.post("/diagnosis/learn", status_code=204)
def learn(learning: Learning, user: Operator, service: Running) -> None:
    """Learn a baseline for each speed at which the machine now runs. 409 if it seems unsound."""
    with service.pipeline.turn():
        monitors = _monitors(service, learning.machine)
        if (objections := _objections(monitors)) and not learning.anyway:
            raise HTTPException(
                409,
                f"a baseline must be of a sound machine, but {'; '.join(objections)}. "
                "Mend that first, or choose to learn anyway",
            )
        for one in monitors:
            one.learn(user.name, learning.duration_s, learning.anyway)


@router.post("/diagnosis/forget", status_code=204)
def forget(target: OnMachine, _: Operator, service: Running) -> None:
    """Drop all of a machine's baselines."""
    with service.pipeline.turn():
        for one in _monitors(service, target.machine):
            one.forget()


def _monitors(service: Service, machine: str) -> list[PointMonitor]:
    monitors = service.pipeline.monitors_of(machine, PointMonitor)  # type: ignore[type-abstract]
    if not any(one.health or isinstance(one, WaveformMonitor) for one in monitors):
        raise HTTPException(404, f"'{machine}' has no waveform or RMS acceleration to learn from")
    return monitors


def _objections(monitors: list[PointMonitor]) -> list[str]:
    return list(dict.fromkeys(why for one in monitors for why in one.objections()))
