"""A job in words: what to do now. The dashboard, the terminal and the certificate all show this."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from analysis.balancing import weights as arithmetic
from analysis.balancing.cautions import Caution
from services.core.results.documents import plain
from services.machines.balancing.job import Job, Step, Weight
from services.machines.balancing.queries import Query, final_verdict, open_queries, remarks
from services.machines.balancing.runs import run_warnings
from services.machines.balancing.setup import Setup
from services.machines.balancing.slips import Slip
from services.machines.balancing.solution import Solution

_SLIPS = TypeAdapter(list[Slip])
_UNSHOWN = {"rotor_type", "runs", "first_levels"}


def describe(job: Job, explain: bool = True) -> dict[str, Any]:
    """With `explain`, runs that disagree get their likely slips. That search takes the most time."""
    step, setup, warnings = job.step, job.setup, list(run_warnings(job))
    solution, weights, doubts, blocked = None, [], dict[int, str](), False
    if step.kind == "trial" and step.speed == 1:
        weights = [
            Weight(plane=step.number, mass_g=job.suggested_trial_g(step.number), angle_deg=0)
        ]
    elif step.kind == "check":
        try:
            solution = Solution(job)
        except ValueError as error:
            warnings.append(Caution("unsolvable", f"{str(error).capitalize()}."))
            blocked = True
    if solution:
        warnings += [*solution.warnings(), *remarks(solution)]
        if step.speed == 1:
            weights, doubts = (job.unchecked, {}) if job.unchecked else _correction(setup, solution)
    queries = open_queries(job, solution)
    slips = solution.slips if explain and solution and not solution.agree else []
    document = job.model_dump(exclude=_UNSHOWN) | {
        "unit": job.unit,
        "counting": setup.counting,
        "convention": setup.convention,
        "permitted_g_mm": setup.permitted_g_mm(),
        "checks": job.checks,
        "may_finish": bool(solution) and job.may_finish,
        # The verdict is of the bare rotor, while the correction allows for its trial weights.
        "trials_on": setup.trials == "left_on" and bool(job.trial_planes) and not job.checks,
        "steps": [
            {
                "id": one.id,
                "title": job.title(one),
                "amendable": one in job.weighted_steps(),
                "run": run and run.model_dump(),
                "done": ", ".join(map(str, run.weights)) if run else "",
            }
            for one in job.steps()
            if (run := job.runs.get(one.id)) or job.state == "open"
        ],
        "step": {
            "id": step.id,
            "kind": step.kind,
            "title": job.title(step),
            "blocked": blocked,
            "instructions": [] if blocked else list(_instructions(job, step, weights, doubts)),
            "weights": [weight.model_dump() for weight in weights],
        },
        "verdict": solution and final_verdict(solution, queries),
        "summed": [setup.to_polar(weight) for weight in job.summed_weights()],
        "queries": [_query_document(query, slips) for query in queries],
        # A client that knows no queries still shows each as a warning.
        "warnings": [*(Caution(query.kind, query.message) for query in queries), *warnings],
    }
    return plain(document)  # type: ignore[no-any-return]


def _query_document(query: Query, slips: list[Slip]) -> dict[str, Any]:
    own = _SLIPS.dump_python(slips) if query.runs_disagree else []
    return {"id": query.id, **asdict(query), "slips": own}


def _weight_text(setup: Setup, weight: Weight) -> str:
    text = (
        f"Plane {weight.plane}: {'add' if weight.mass_g >= 0 else 'remove'} {abs(weight.mass_g):g} g at "
        f"{weight.angle_deg:g}° {setup.counting}, at a radius of {setup.radii_mm[weight.plane - 1]:g} mm"
    )
    if setup.holes:
        number = weight.angle_deg * setup.holes / 360
        text += (
            f" (number {round(number) % setup.holes + 1})"
            if abs(number - round(number)) < 0.02
            else ""
        )
    if weight.mass_g < 0 and setup.drill_mm:
        depth_mm = arithmetic.drill_depth_mm(-weight.mass_g, setup.drill_mm, setup.density_kg_m3)
        text += f": drill ⌀{setup.drill_mm:g} mm, {depth_mm:.3g} mm deep to a flat bottom"
    return text


def _correction(setup: Setup, solution: Solution) -> tuple[list[Weight], dict[int, str]]:
    """The weights as they can be fitted, and each plane's uncertainty in words."""
    weights, doubts, sign = [], {}, 1 if setup.material == "added" else -1
    for plane, weight in enumerate(solution.weights_to_add(), 1):
        mass_g, angle_deg = setup.to_polar(sign * complex(weight))
        doubt_g = float(solution.correction.uncertainty[plane - 1])
        if not mass_g:
            continue
        doubt_deg = math.degrees(math.asin(doubt_g / mass_g))
        doubts[plane] = f"±{doubt_g:.2g} g, ±{math.ceil(doubt_deg)}°"
        weights += [
            Weight(
                plane=plane,
                mass_g=sign * float(f"{min(part_g, 9e6):.3g}"),
                angle_deg=round(at_deg, 1),
            )
            for part_g, at_deg in _parts(setup, mass_g, angle_deg, doubt_g)
        ]
    return weights, doubts


def _parts(
    setup: Setup, mass_g: float, angle_deg: float, doubt_g: float
) -> list[tuple[float, float]]:
    """Mass and angle at each hole. A part below the uncertainty is left to the nearer hole."""
    if not setup.holes:
        return [(mass_g, round(angle_deg) % 360)]
    parts = [part[1:] for part in arithmetic.split(mass_g, angle_deg, setup.holes)]
    if min(parts)[0] > doubt_g:
        return parts
    nearer_deg = max(parts)[1]
    nearer_g = mass_g * math.cos(math.radians(angle_deg - nearer_deg))
    return [(nearer_g, nearer_deg)] if nearer_g > doubt_g else []


def _instructions(
    job: Job, step: Step, weights: list[Weight], doubts: dict[int, str]
) -> Iterator[str]:
    setup = job.setup
    if step.speed > 1:
        yield "Leave the rotor as it is."
    elif step.kind == "initial":
        yield "Take off any weight that this job has added." if job.redone else _zero_mark(job)
    elif step.kind == "indexed":
        yield "Stop the rotor. With no weight added, turn it by 180° on its tooling."
    elif job.unchecked:
        done = ", ".join(map(str, job.unchecked))
        yield f"Leave the rotor as it is. It already has {done}; do not do that again."
    else:
        yield f"Stop the rotor. {_weights_to_keep(job, step)}".strip()
        for plane in range(1, len(setup.planes) + 1):
            own = [weight for weight in weights if weight.plane == plane]
            for weight in own:
                yield _weight_text(setup, weight) + (f" ({doubts[plane]})." if doubts else ".")
            if step.kind == "check" and not own:
                yield f"Plane {plane} gets no weight: it would be smaller than its own uncertainty."
    earlier = job.runs.get(Step("initial", 1, step.speed).id)
    known = setup.speeds_rpm or (job.rotor_type.speeds_rpm if job.rotor_type else None)
    rpm = earlier.speed_rpm if earlier else known and known[step.speed - 1]
    yield (
        f"Run it {setup.rotation} at {f'{rpm:.0f} rpm' if rpm else 'the balancing speed'}, "
        "and take the run."
    )


def _zero_mark(job: Job) -> str:
    if job.hard:
        return "The zero mark is the tachometer's mark."
    if job.rotor_type:
        return "Put the zero mark and the tachometer's mark where they were on the first rotor of this type."
    return "Draw a zero mark along the rotor. Leave it, the tachometer and the sensors in place from now on."


def _weights_to_keep(job: Job, step: Step) -> str:
    if step.kind == "check" and step.number > 1:
        return "Leave the corrections so far on, and no trial weight that was taken off."
    turn_back = (
        "Turn it back to where it first stood on its tooling. "
        if job.setup.indexing != "no"
        else ""
    )
    earlier = [plane for plane in job.trial_planes if step.kind == "check" or plane < step.number]
    if job.setup.trials == "left_on" and earlier:
        listed = " and ".join(map(str, earlier))
        return (
            f"{turn_back}Have the trial weight on in plane {listed}, as "
            "before, and no other weight of this job."
        )
    has_weights = job.redone or any(run.weights for run in job.runs.values())
    return turn_back + ("Take off every weight that this job has added." if has_weights else "")
