"""Which of a log's columns holds what, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from daq.block import Floats
from daq.errors import InputError, suggest
from daq.recordings import Recording
from daq.units import Unit, find_unit, require_unit
from services.machines.drilling.files.headings import (
    AS_PRESSURE,
    POSITIONS,
    ROLES,
    roles_named,
    split_heading,
)
from services.machines.drilling.files.spellings import DrillTime, drilling_unit

System = Literal["metric", "oilfield"]
Choice = tuple[int, Unit | None]
# A pressure in no stated unit, sized as if it were in bar.
UNSCALED = Unit("no unit", "pressure", 1e5)
_UNSTATED = {"speed": "rpm", "rods": "1", "hole": "1", "bit": "1"}
_ALIASES = {
    "hole_depth": "depth", "wob": "weight", "rpm": "speed", "hookload": "hook_load",
    "spp": "pressure", "thrust": "weight", "hole_id": "hole",
}  # fmt: skip


@dataclass(frozen=True)
class Source:
    index: int
    name: str
    unit: Unit
    plausible: tuple[float, float]

    def si(self, stored: Floats) -> Floats:
        """NaN for what no rig can do."""
        with np.errstate(divide="ignore", over="ignore"):
            inverse = isinstance(self.unit, DrillTime)
            found = self.unit.factor / stored if inverse else stored * self.unit.factor
        return np.where((found >= self.plausible[0]) & (found <= self.plausible[1]), found, np.nan)


class ColumnFinder:
    """Says from the headings which columns are worth reading, and then chooses among them."""

    def __init__(self, recording: Recording, maps: Sequence[str]) -> None:
        self._recording = recording
        self._stated = dict(_read_map(recording, text) for text in maps)
        self._ranks = [roles_named(column) for column in recording.columns]
        mapped = {choice[0] for choice in self._stated.values() if choice}
        self.wanted = sorted(mapped | {index for index, ranks in enumerate(self._ranks) if ranks})

    def choose(
        self, values: Mapping[int, Floats], timed: bool, system: System | None, notes: list[str]
    ) -> dict[str, Source]:
        """`values` holds the wanted columns as stored, with NaN for nulls."""
        recording, stated = self._recording, self._stated
        chosen = {role: choice for role, choice in stated.items() if choice}
        counts = {index: int(np.isfinite(column).sum()) for index, column in values.items()}
        typical = {index: _typical_size(column) for index, column in values.items()}
        settled = {*stated, *(AS_PRESSURE.get(role) for role in stated)}
        settled |= {load for load, pressure in AS_PRESSURE.items() if pressure in chosen}
        for role in (role for role in ROLES if role not in settled):
            taken = {index for index, _ in chosen.values()}
            named = [i for i in values if role in self._ranks[i] and i not in taken]
            filled = [index for index in named if counts[index]]
            filled.sort(
                key=lambda i: (self._ranks[i][role], _is_averaged(recording.columns[i].name))
            )
            if role == "depth" and not timed:  # the depth that the rows go by is on every row
                filled.sort(
                    key=lambda index: counts[index] < 0.5 * max(map(counts.__getitem__, named))
                )
            if choice := self._first_that_fits(role, filled, notes):
                chosen[role] = choice
            elif named and not filled and role in ("weight", "speed", "torque", "rop"):
                notes.append(f"'{recording.columns[named[0]].name}' is blank throughout.")
        for load, pressure in AS_PRESSURE.items():
            if load in chosen and pressure not in stated:
                chosen.pop(pressure, None)
        sources, too_large = {}, []
        for role, unit in _fill_units(recording, chosen, typical, system, notes).items():
            index, (_, most) = chosen[role][0], ROLES[role].plausible
            name = recording.columns[index].name
            if typical[index] * unit.factor > most and not isinstance(unit, DrillTime):
                too_large.append(
                    f"'{name}' is too large to be in {unit.symbol}, and is "
                    f"left out; --map {role}=… gives its unit."
                )
            else:
                sources[role] = Source(index, name, unit, ROLES[role].plausible)
        notes += too_large
        if sources.keys().isdisjoint(POSITIONS):
            names = ", ".join(column.name for column in recording.columns[:30])
            raise InputError(
                f"{recording.path}: no depth or block position with values is among {names}, in a "
                f"known unit; give --map depth=COLUMN:m{''.join('. ' + text for text in too_large)}"
            )
        return sources

    def _first_that_fits(self, role: str, indexes: list[int], notes: list[str]) -> Choice | None:
        misfit, quantity = None, ROLES[role].quantity
        for index in indexes:
            column = self._recording.columns[index]
            spelt = re.sub(r"^1 ?(?=m$|ft$)", "", split_heading(column)[1])
            if role == "rop" and drilling_unit(spelt, "length"):  # as in 'ROP (1 ft)'
                notes.append(f"'{column.name}' was read in {spelt}/h.")
                spelt += "/h"
            if (unit := drilling_unit(spelt, quantity)) or not spelt:
                return index, unit
            if quantity != "number" and AS_PRESSURE.get(role) not in self._ranks[index]:
                misfit = misfit or (
                    f"'{column.name}' is in {spelt}, which is no known unit of "
                    f"{quantity}, and is left out; --map {role}=COLUMN:UNIT gives its unit."
                )
        notes += filter(None, [misfit])
        return None


def read_role(text: str) -> tuple[str, str]:
    """The role of a ROLE=COLUMN:UNIT, and the rest."""
    role, equals, rest = text.partition("=")
    role = _ALIASES.get(role := role.strip().lower().replace("-", "_"), role)
    if not equals or role not in ROLES:
        raise InputError(
            f"--map {text}: write ROLE=COLUMN:UNIT; for the role, {suggest(role, ROLES)}"
        )
    return role, rest


def _read_map(recording: Recording, text: str) -> tuple[str, Choice | None]:
    """With no column, the role is left out."""
    role, rest = read_role(text)
    if not rest:
        return role, None
    names = [column.name for column in recording.columns]
    name, _, spelt = (rest, "", "") if rest in names or ":" not in rest else rest.rpartition(":")
    if name not in names and re.fullmatch(r"ch\d+", name):  # as columns with no heading are named
        name = name[2:]
    index = recording.index(" ".join(name.split()))
    own = split_heading(recording.columns[index])[1]
    if role in AS_PRESSURE and drilling_unit(spelt or own, "pressure"):
        role = AS_PRESSURE[role]
    quantity = ROLES[role].quantity
    try:
        unit = drilling_unit(spelt, quantity) or require_unit(spelt, quantity) if spelt else None
    except ValueError as error:
        raise InputError(f"--map {text}: {error}") from None
    if own and quantity != "number" and not (unit := unit or drilling_unit(own, quantity)):
        raise InputError(f"--map {text}: '{own}' is not a known unit of {quantity}; add :UNIT")
    return role, (index, unit)


def _is_averaged(heading: str) -> bool:
    """As in 'ROP (5 ft avg)', which lags behind its plain twin."""
    return bool(re.search(r"\(\d[^()]*(avg|average|mean)\)", heading, re.I))


def _typical_size(values: Floats) -> float:
    """A column's usual size while it is not zero."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.partition(sizes, at := 3 * len(sizes) // 4)[at]) if len(sizes) else 0.0


def _fill_units(
    recording: Recording,
    chosen: Mapping[str, Choice],
    typical: Mapping[int, float],
    system: System | None,
    notes: list[str],
) -> dict[str, Unit]:
    units = {role: unit or find_unit(_UNSTATED.get(role, "")) for role, (_, unit) in chosen.items()}
    if not system:  # a pressure with no unit still serves for ratios
        units |= {role: units[role] or UNSCALED for role in AS_PRESSURE.values() if role in units}
    depth = units.get("depth")
    if "rop" in units and not units["rop"] and depth and depth.symbol in ("m", "ft") and not system:
        units["rop"] = find_unit(f"{depth.symbol}/h")
        notes.append(
            f"The penetration rate states no unit, and was read in {depth.symbol}/h like the depth."
        )
    missing = [role for role, unit in units.items() if unit is None]
    # No mud pump gives 2000 gal/min or 10,000 psi.
    proof = [
        r
        for r, most in (("flow", 2000), ("pressure", 10_000))
        if r in missing and typical[chosen[r][0]] > most
    ]
    if missing and not (system or proof):
        names = ", ".join(recording.columns[chosen[role][0]].name for role in missing)
        raise InputError(
            f"{recording.path}: no unit is stated for {names}; give --units "
            "metric or oilfield, or --map ROLE=COLUMN:UNIT"
        )
    spelt = {role: getattr(ROLES[role], system or "metric") for role in missing}
    if spelt:
        why = "" if system else f", since its {proof[0]} is possible only in those"
        notes.append(
            f"Read in {system or 'metric'} units{why}: {', '.join(f'{r} in {u}' for r, u in spelt.items())}."
        )
    return {
        role: unit or require_unit(spelt[role], ROLES[role].quantity)
        for role, unit in units.items()
    }
