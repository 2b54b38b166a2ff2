"""A rig's holes, plan and shifts: as JSON, as CSV and to print."""

from copy import deepcopy
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse, Response
from pydantic import BaseModel, Field

from services.core.results.documents import plain
from services.machines.drilling import quarry
from services.machines.drilling.plan import LONGEST_NAME, parse_plan
from services.machines.drilling.records import clock
from services.machines.drilling.routes.bits import latest_runs, rig_of
from services.runtime.service import Service
from services.web.dependencies import MachineName, Operator, Running
from services.web.printable import printable

router = APIRouter()

Name = Annotated[str, Field(max_length=LONGEST_NAME)]
Pattern = Annotated[str | None, Query(description="By default, that of the latest hole.")]
_PRINTED_SHIFTS = 14


class Plan(BaseModel):
    pattern: Name | None = None
    holes: str = Field(max_length=60_000, description="A line for each hole: name, depth in m.")


class HoleChange(BaseModel):
    serial: int | None = Field(None, description="By default, the hole that is being drilled.")
    id: Annotated[Name, Field(min_length=1)]
    planned_m: Annotated[float, Field(gt=0, le=20_000)] | None = None


@router.get("/drilling/holes")
def get_holes(
    machine: MachineName,
    service: Running,
    pattern: Pattern = None,
    last: Annotated[int, Query(ge=1, le=1000)] = 1000,
) -> dict[str, Any]:
    """The `last` holes of one pattern, oldest first, each with its hardness profile."""
    document = _holes(service, machine, pattern)
    return dict(plain(document | {"holes": document["holes"][-last:]}))


@router.get("/drilling/shifts")
def get_shifts(machine: MachineName, service: Running) -> list[dict[str, Any]]:
    """Oldest first."""
    with service.pipeline.turn():
        rig = rig_of(service, machine)
        shifts = rig.quarry.shifts(rig.watch.shifts)
        return [plain(quarry.shift_record(shift, clock)) for shift in shifts]


@router.get("/drilling/export")
def export(
    machine: MachineName, service: Running, table: quarry.TableName, pattern: Pattern = None
) -> Response:
    """One table as CSV."""
    disposition = {"content-disposition": f'attachment; filename="{table}.csv"'}
    text = quarry.csv_table(table, _everything(service, machine, pattern))
    return Response(text, media_type="text/csv", headers=disposition)


@router.get("/drilling/report")
def report(machine: MachineName, service: Running, pattern: Pattern = None) -> HTMLResponse:
    """The pattern, the latest shifts and the bits on a page to print."""
    from services.machines.drilling.quarry_sheet import quarry_report

    document = _everything(service, machine, pattern)
    document["shifts"] = document["shifts"][-_PRINTED_SHIFTS:]
    page = quarry_report(machine, document, rig_of(service, machine).shift_plan.zone)
    return printable(page)


@router.post("/drilling/plan", status_code=204)
def set_plan(machine: MachineName, plan: Plan, _: Operator, service: Running) -> None:
    """The holes that are begun from now on take these names and depths, in this order."""
    try:
        holes = parse_plan(plan.holes)
    except ValueError as error:
        raise HTTPException(422, f"In the plan, {error}") from None
    with service.pipeline.turn():
        rig_of(service, machine).quarry.set_plan(plan.pattern or None, holes)


@router.post("/drilling/hole", status_code=204)
def change_hole(machine: MachineName, change: HoleChange, _: Operator, service: Running) -> None:
    """Correct a hole's name or planned depth. After the hole in work, the plan goes on from it."""
    with service.pipeline.turn():
        rig = rig_of(service, machine)
        book, in_work = rig.quarry, rig.watch.hole
        holes = {hole.serial: hole for hole in (*book.holes_before(in_work), in_work) if hole}
        hole = in_work if change.serial is None else holes.get(change.serial)
        if hole is None:
            raise HTTPException(404, "no such hole; it must have been begun")
        hole.name = change.id
        if hole is in_work and book.plan.has(change.id):
            hole.pattern = None
            book.name_hole(hole)
        hole.planned_m = change.planned_m or hole.planned_m
        book.put_hole(hole)


def _holes(service: Service, machine: str, pattern: str | None) -> dict[str, Any]:
    with service.pipeline.turn():
        rig = rig_of(service, machine)
        latest, plan = deepcopy(rig.watch.hole), rig.quarry.plan
        holes = [h for h in (*rig.quarry.holes_before(latest), latest) if h and h.metres]
        in_work = None if rig.watch.position.between_holes else latest
    patterns = list(dict.fromkeys(hole.pattern or "" for hole in holes[::-1]))
    chosen = next(iter(patterns), "") if pattern is None else pattern
    holes = [hole for hole in holes if (hole.pattern or "") == chosen]
    is_planned = chosen == (plan.pattern or "")
    return {
        "pattern": chosen,
        "patterns": patterns,
        "holes": quarry.hole_records(holes, clock, in_work),
        "holes_not_drilled": plan.not_among(hole.name for hole in holes) if is_planned else [],
        "next_hole": plan.next_name,
    }


def _everything(service: Service, machine: str, pattern: str | None) -> dict[str, Any]:
    with service.pipeline.turn():
        runs = plain(latest_runs(rig_of(service, machine))[::-1])
    return _holes(service, machine, pattern) | {
        "runs": runs,
        "shifts": get_shifts(machine, service),
    }
