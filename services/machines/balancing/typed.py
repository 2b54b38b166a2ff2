"""Solve a job whose readings were typed in."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from analysis.balancing import cautions
from analysis.balancing import influence as method
from analysis.balancing.vectors import Vectors, polar, static_and_couple, vector
from daq.errors import InputError
from daq.tomlfile import BadKey, validate
from services.core.results.documents import plain
from services.machines.balancing import calculators
from services.machines.balancing.files import read_job

Size = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(ge=1e-9, le=1e12)]
Row = Annotated[list[tuple[Size, float]], Field(min_length=1, max_length=200)]
Rows = Annotated[list[Row], Field(min_length=1, max_length=200)]


class _Typed(BaseModel):
    """Unknown keys are ignored, so that a case may carry its source and its answer."""

    model_config = ConfigDict(allow_inf_nan=False, hide_input_in_errors=True)


class FourRun(_Typed):
    initial_amplitude: Positive
    trial_weight: Positive
    trial_amplitudes: list[Size]
    trial_angles_deg: list[float] = [0, 120, 240]


class Grade(_Typed):
    rotor_mass_kg: Positive
    rpm: Positive
    grade_mm_s: Positive
    plane_distances_from_mass_centre_mm: list[Size] | None = None
    span_mm: Positive | None = None
    planes_mm: list[float] | None = None
    centre_mm: float | None = None


class Readings(_Typed):
    initial: Row
    influence: Rows | None = None
    trial_weights: Row | None = None
    trial_runs: Rows | None = None
    trial_weights_left_on: bool = False
    objective: method.Objective = "least_squares"
    reading_weights: list[Size] | None = None
    mass_limits: list[Size] | None = None
    runout: Row | None = None
    indexed: Row | None = None
    mark_on: Literal["tooling", "rotor"] = "tooling"
    angle_sense: Literal["same", "opposite"] = "same"
    reading_error_percent: Annotated[float, Field(ge=0, le=100)] = 2.0
    run_rpm: list[Positive] = []
    weight_unit: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.influence) == bool(self.trial_runs):
            raise BadKey(["trial_runs"], "give either this with trial_weights, or influence")
        if self.runout and self.indexed:
            raise BadKey(["runout"], "indexing removes the run-out too; keep one of them")
        readings = len(self.initial)
        planes = len(self.influence[0] if self.influence else self.trial_runs or ())
        counts: list[tuple[list[str | int], Any, int, str]] = [
            (["influence"], self.influence, readings, "reading"),
            (
                ["trial_weights"],
                self.trial_runs and (self.trial_weights or []),
                planes,
                "trial run",
            ),
            (["mass_limits"], self.mass_limits, planes, "plane"),
        ]
        counts += [
            ([k], getattr(self, k), readings, "reading")
            for k in ("reading_weights", "runout", "indexed")
        ]
        counts += [
            (["influence", i], row, planes, "plane") for i, row in enumerate(self.influence or ())
        ]
        counts += [
            (["trial_runs", i], row, readings, "reading")
            for i, row in enumerate(self.trial_runs or ())
        ]
        for key, values, count, each in counts:
            if values is not None and len(values) != count:
                raise BadKey(
                    key, f"it has {len(values)} entries; give {count}, one for each {each}"
                )
        if planes > 20:
            raise ValueError("at most 20 planes are solved for")
        return self

    def read(self, row: Row) -> Vectors:
        """In the weights' sense."""
        sign = 1 if self.angle_sense == "same" else -1
        return np.array([vector(size, sign * angle_deg) for size, angle_deg in row])


# The keys that change the weights.
_WEIGHTY = [
    name
    for name in Readings.model_fields
    if name not in ("reading_error_percent", "run_rpm", "weight_unit")
]


def solve_file(path: Path, /, *, left_on: bool = False, **keys: Any) -> dict[str, Any]:
    """The document that `rigpulse balance solve --json` prints. `keys` override the file's."""
    keys = {key: one for key, one in keys.items() if one is not None}
    if left_on:
        keys["trial_weights_left_on"] = True
    return solve_readings(read_job(path) | keys, path)


def solve_readings(data: Mapping[str, Any], path: Path = Path("readings")) -> dict[str, Any]:
    """The same, from the keys of such a file. Raises InputError, whose message names `path`."""
    try:
        if "trial_amplitudes" in data or data.get("kind") == "four_run_amplitude_only":
            run = validate(FourRun, {**data}, path)
            found = calculators.four_run(
                run.initial_amplitude, run.trial_weight, run.trial_amplitudes, run.trial_angles_deg
            )
            found["warnings"] += _misspelt(data, FourRun, ["trial_angles_deg"])
        elif "initial" not in data and "grade_mm_s" in data:
            found = calculators.grade(**validate(Grade, {**data}, path).model_dump())
        else:
            found = _solve(validate(Readings, {**data}, path))
            found["warnings"] += _misspelt(data, Readings, _WEIGHTY)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return plain({"warnings": []} | found)  # type: ignore[no-any-return]


def _misspelt(
    data: Mapping[str, Any], model: type[_Typed], weighty: Sequence[str]
) -> list[cautions.Caution]:
    """An ignored `trial_weight_left_on` would give a believable wrong weight.

    Of the keys that are `weighty`, a shortened form is caught as well.
    """
    from difflib import get_close_matches

    known, found = list(model.model_fields), []
    for key in sorted(data.keys() - known):
        spelt = re.sub(r"[\s-]+", "_", key.lower())
        holding = [name for name in weighty if {*spelt.split("_")} <= {*name.split("_")}]
        if near := get_close_matches(spelt, known, 1, 0.8) or holding:
            message = (
                f"'{key}' was ignored, and the weights may be wrong; did you mean '{near[0]}'?"
            )
            found.append(cautions.Caution("unknown_key", message))
    return found


def _solve(job: Readings) -> dict[str, Any]:
    initial, share = job.read(job.initial), job.reading_error_percent / 100
    warnings = list(cautions.differing_speeds(job.run_rpm))
    trials = np.array([vector(*weight) for weight in job.trial_weights or ()])
    if job.trial_runs:
        runs = np.array([initial, *map(job.read, job.trial_runs)])
        left_on = job.trial_weights_left_on
        influence = method.influence_from_trials(runs, share * np.abs(runs), trials, left_on)
        for plane in range(len(trials)):
            warnings += cautions.small_trial(plane, runs[plane if left_on else 0], runs[plane + 1])
    else:
        matrix = np.array([job.read(row) for row in job.influence or ()])
        influence = method.known_influence(matrix, share * np.abs(matrix))
    error = share * np.abs(initial)
    if job.indexed:
        initial = initial - method.tooling_error(
            initial, job.read(job.indexed), job.mark_on == "rotor"
        )
    elif job.runout:
        initial = initial - job.read(job.runout)
    found = method.solve(
        influence, initial, error, job.objective, job.reading_weights, job.mass_limits
    )
    warnings += [*cautions.dependent_planes(influence.matrix), *cautions.unsure_correction(found)]
    warnings += cautions.at_mass_limit(found.weights, job.mass_limits)
    left = found.weights - trials if job.trial_runs and job.trial_weights_left_on else None
    parts = static_and_couple(*found.weights) if len(found.weights) == 2 else None
    sense = "the same direction as" if job.angle_sense == "same" else "the opposite direction to"
    return {
        "correction": [polar(weight) for weight in found.weights],
        "uncertainty": found.uncertainty,
        "weight_unit": job.weight_unit,
        "to_add_with_trial_weights_left_on": None if left is None else [polar(one) for one in left],
        "static": parts and polar(parts[0]),
        "couple": parts and polar(parts[1]),
        "residual": [polar(one) for one in found.residual],
        "residual_max": np.abs(found.residual).max(),
        "residual_rms": np.sqrt(np.mean(np.abs(found.residual) ** 2)),
        "influence": [[polar(one) for one in row] for row in influence.matrix],
        "summary": [
            "Add these with all trial weights taken off, at their radius and counting angles as for them.",
            *(
                "If the trial weights stay on, add {:.4g} at {:.1f}° in plane {} instead.".format(
                    *polar(one), plane
                )
                for plane, one in enumerate(() if left is None else left, 1)
            ),
            f"This takes it that phase counts in {sense} the weights' angles. If it does not, the result "
            "is mirrored: choose the other direction (angle_sense).",
        ],
        "warnings": warnings,
    }
