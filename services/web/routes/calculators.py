"""The calculators, as forms."""

from typing import Any

from fastapi import APIRouter, HTTPException

from services.calculators.catalogue import GROUPS
from services.documents import plain
from services.web.dependencies import Running

router = APIRouter()


@router.get("/calculators")
def get_calculators(_: Running) -> dict[str, list[dict[str, Any]]]:
    """Each group's calculators, with their inputs."""
    return {
        group: [{"name": one.name, "about": one.about, "inputs": plain(one.inputs)} for one in own]
        for group, own in GROUPS.items()
    }


@router.post("/calculators/{group}/{name}")
def calculate(group: str, name: str, values: dict[str, Any], _: Running) -> dict[str, Any]:
    """The same document as the command's `--json`. It changes nothing, so a viewer may."""
    for calculator in GROUPS.get(group, ()):
        if calculator.name == name:
            return calculator.run(values)
    raise HTTPException(404, f"no calculator '{group}/{name}'")
