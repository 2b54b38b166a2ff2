"""What was planned: the holes of a pattern, and the times of the shifts."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from analysis.drilling.hole_log import HoleLog

MOST_PLANNED = 2000
LONGEST_NAME = 40
_DEPTH = re.compile(r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?(m|ft)?")
_DEEPEST_M = 50_000
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
# The surest first.
_DEPTH_HEADINGS = ("(plan|design|target).*(depth|length)", "depth", "length", "plan")
_OTHER_LENGTHS = "diam|^(plan(ned)?.?)?(stem|sub|charge|collar)"


@dataclass
class DrillPlan:
    """`holes` gives each name and depth in the order of drilling. `usual_m` is for all others."""

    pattern: str | None = None
    holes: list[tuple[str, float]] = field(default_factory=list)
    usual_m: float | None = None
    # The index of the hole that comes next.
    next: int = 0

    @property
    def next_name(self) -> str | None:
        return self.holes[self.next][0] if self.next < len(self.holes) else None

    def assign(self, hole: HoleLog) -> None:
        """Give a hole its planned depth, and the next name if it has none."""
        names = [name.casefold() for name, _ in self.holes]
        at = self.next
        if hole.name:
            at = names.index(hole.name.casefold()) if hole.name.casefold() in names else len(names)
        hole.pattern, hole.planned_m = hole.pattern or self.pattern, self.usual_m
        if at < len(names):
            hole.name, hole.planned_m = hole.name or self.holes[at][0], self.holes[at][1]
            self.next = at + 1

    def has(self, name: str) -> bool:
        return any(name.casefold() == own.casefold() for own, _ in self.holes)

    def not_among(self, drilled: Iterable[str | None]) -> list[str]:
        done = {name.casefold() for name in drilled if name}
        return [name for name, _ in self.holes if name.casefold() not in done]


def parse_plan(text: str) -> list[tuple[str, float]]:
    """A line for each hole, with its name and depth. A heading may pick those from more columns."""
    mark, rows = _rows(text)
    # A title may stand above the heading, but a hole whose depth is spoilt is neither.
    heading_at = next((at for at, (_, cells) in enumerate(rows[:10]) if _is_heading(cells)), -1)
    heading = rows[heading_at][1] if heading_at >= 0 else []
    name_at = _column(heading, [r"hole|name|\bid\b"], "depth|length|diam") or 0
    named_at = _column(heading, _DEPTH_HEADINGS, _OTHER_LENGTHS)
    depth_at = 1 if named_at is None else named_at
    stated = re.search(r"(?:\b|_)(ft|feet|cm|mm)\b", "".join(heading[depth_at:][:1]).lower())
    usual_unit = stated[1] if stated else "m"
    holes: dict[str, tuple[str, float]] = {}
    for number, cells in rows[heading_at + 1 :]:
        if named_at is None:
            cells = _name_and_depth(number, cells, may_be_split=mark == "," and not heading)
        name, cell = (cells[at] if at < len(cells) else "" for at in (name_at, depth_at))
        if name.casefold() in ("total", "sum"):
            continue
        found = _DEPTH.fullmatch(unicodedata.normalize("NFKC", cell))
        depth_m = 0.0
        if found:
            depth_m = float(found[1].replace(",", ".")) * _METRES[found[2] or usual_unit]
        if not (0 < depth_m < _DEEPEST_M and 0 < len(name) <= LONGEST_NAME):
            raise ValueError(f"line {number} is no hole; write its name and depth, as in A1, 12.5")
        if name.casefold() in holes:
            raise ValueError(f"line {number} names '{name}' again; give each hole one line")
        holes[name.casefold()] = name, depth_m
    if not 0 < len(holes) <= MOST_PLANNED:
        raise ValueError(f"give 1 to {MOST_PLANNED} holes, each on a line such as A1, 12.5")
    return list(holes.values())


def _name_and_depth(number: int, cells: list[str], may_be_split: bool) -> list[str]:
    """Where no heading names the depth, a second number might be the depth as well."""
    if not any(map(_DEPTH.fullmatch, cells[2:])):
        return cells
    if may_be_split and cells[1].isdigit() and cells[2].isdigit() and not any(cells[3:]):
        return [cells[0], f"{cells[1]}.{cells[2]}"]  # as in A1,12,5
    raise ValueError(
        f"line {number} holds several numbers; begin with a heading such as Hole, Row, Depth"
    )


def _rows(text: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the number and cells of each line that is not empty."""
    lines = {n: line for n, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;\ufeff")}
    last = next(reversed(lines.values()), "")
    mark = next((one for one in "\t;," if one in last), " ")
    split = (
        csv.reader([line[:2000]], delimiter=mark, skipinitialspace=True) for line in lines.values()
    )
    return mark, [
        (n, [cell.strip() for cell in next(cells)]) for n, cells in zip(lines, split, strict=True)
    ]


def _is_heading(cells: Sequence[str]) -> bool:
    named = [cell for cell in cells if cell]
    return len(named) > 1 and not any(re.search(r"\d", cell) for cell in named)


def _column(cells: Sequence[str], wanted: Sequence[str], unwanted: str) -> int | None:
    for pattern in wanted:
        for at, cell in enumerate(cells):
            if re.search(pattern, cell, re.I) and not re.search(unwanted, cell, re.I):
                return at
    return None


@dataclass(frozen=True)
class ShiftPlan:
    """The times of day at which shifts begin."""

    starts: Sequence[time] = (time(6), time(18))
    zone: tzinfo = UTC

    def around(self, time_s: float) -> tuple[float, float]:
        """The start and end of the shift in which this time lies."""
        today = datetime.fromtimestamp(time_s, self.zone).date()
        edges_s = [
            datetime.combine(today + timedelta(days), start, self.zone).timestamp()
            for days in (-1, 0, 1)
            for start in self.starts
        ]
        return max(s for s in edges_s if s <= time_s), min(s for s in edges_s if s > time_s)


def shift_plan(starts: Sequence[str], zone: str) -> ShiftPlan:
    """Raises ValueError."""
    found = [re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text.strip()) for text in starts]
    if not (0 < len(found) <= 6 and all(found)):
        raise ValueError("give 1 to 6 times of day at which shifts start, such as 06:00 and 18:00")
    times = sorted({time(int(one[1]), int(one[2] or 0)) for one in found if one})
    try:
        return ShiftPlan(times, UTC if zone == "UTC" else ZoneInfo(zone))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{zone}' is no time zone; write one such as Europe/Oslo") from None
