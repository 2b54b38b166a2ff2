"""Holes, hardness, shifts and bits on paper."""

import math
from collections.abc import Mapping
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M
from services.core.reports.page import render

_TEMPLATE = Path(__file__).with_name("templates") / "quarry.html"
# Darker is harder, so that it survives a printer with no colour.
_SHADES = {
    "very soft": "#f6f1e4", "soft": "#dcd3bd", "medium": "#aaa596", "hard": "#646a70",
    "very hard": "#1f262e",
}  # fmt: skip
_SIDE_BY_SIDE, _MOST_DRAWN = 16, 480


def quarry_report(machine: str, document: Mapping[str, Any], zone: tzinfo) -> str:
    return render(_TEMPLATE, name=machine, log=document, **sheet(document, zone))


def sheet(document: Mapping[str, Any], zone: tzinfo) -> dict[str, Any]:
    """What the template `quarry_parts.html` needs besides the document."""

    def local(time: str | None) -> str:
        return f"{datetime.fromisoformat(time).astimezone(zone):%Y-%m-%d %H:%M}" if time else "–"

    drawn = [
        hole
        for hole in document["holes"]
        if hole["profile"] and hole["depth_m"] < DEEPEST_BLAST_HOLE_M
    ]
    drawn = drawn[-_MOST_DRAWN:]
    deepest_m = max((max(hole["depth_m"], hole["planned_m"] or 0) for hole in drawn), default=1)
    step_m = next((step for step in (1, 2, 5, 10) if deepest_m <= 10 * step), 20)
    return {
        "local": local,
        "zone": str(zone),
        "shades": _SHADES,
        "panels": [drawn[at : at + _SIDE_BY_SIDE] for at in range(0, len(drawn), _SIDE_BY_SIDE)],
        "ticks_m": range(0, step_m * math.ceil(deepest_m / step_m) + 1, step_m),
    }
