"""Guided balancing jobs."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse

from services.machines.balancing.actions import Action
from services.machines.balancing.monitor import BalancingStand
from services.runtime.service import Service
from services.web.dependencies import MachineName, Operator, Running
from services.web.printable import printable

router = APIRouter()


@router.get("/balancing")
def get_stand(machine: MachineName, service: Running, request: Request) -> dict[str, Any]:
    """The open job with what to do next, the live 1× vectors, and past jobs."""
    with service.pipeline.turn():
        view = _stand(service, machine).view()
    return view | {"simulated": machine == getattr(request.app.state, "simulated_stand", None)}


@router.post("/balancing", status_code=204)
def act(machine: MachineName, action: Action, user: Operator, service: Running) -> None:
    with service.pipeline.turn() as results:
        results += _stand(service, machine).act(action, user.name, time.time_ns())


@router.get("/balancing/jobs")
def get_jobs(
    machine: MachineName,
    service: Running,
    search: Annotated[str, Query(max_length=100)] = "",
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
) -> list[dict[str, Any]]:
    """Newest first. `search` is looked for in the number, date, operator, rotor and paperwork."""
    with service.pipeline.turn():
        return _stand(service, machine).jobs(search, limit)


@router.get("/balancing/certificate", response_class=HTMLResponse)
def get_certificate(machine: MachineName, job: str, service: Running) -> HTMLResponse:
    from services.machines.balancing.report import certificate

    with service.pipeline.turn():
        found = _stand(service, machine).find(job)
    if found is None or found.state != "finished":
        raise HTTPException(404, f"no finished job '{job}'")
    page = certificate(found, service.site.name)
    return printable(page)


def _stand(service: Service, machine: str) -> BalancingStand:
    for stand in service.pipeline.monitors_of(machine, BalancingStand):
        return stand
    raise HTTPException(404, f"'{machine}' has no tachometer on the device of its sensors")
