"""The calculators, as forms."""

from typing import Any

from fastapi import APIRouter, HTTPException

from services.calculators.catalogue import GROUPS
from services.documents import plain
from services.labels import heading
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
    """The command's `--json`, with its tables' `labels`. It changes nothing, so a viewer may."""
    for calculator in GROUPS.get(group, ()):
        if calculator.name == name:
            document = calculator.run(values)
            tables = (rows for rows in document.values() if isinstance(rows, list) and rows)
            keys = [key for rows in tables if isinstance(rows[0], dict) for key in rows[0]]
            return document | {"labels": {key: heading(key) for key in keys}}
    raise HTTPException(404, f"no calculator '{group}/{name}'")
