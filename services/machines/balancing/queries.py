"""Second looks at a job. While one of them disagrees there is no PASS, and no rotor type is saved."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from analysis.balancing import agreement
from analysis.balancing.cautions import Caution
from analysis.balancing.weights import force_share, free_velocity_mm_s
from services.machines.balancing.job import Job
from services.machines.balancing.slips import rivals
from services.machines.balancing.solution import Solution, Verdict

# Trial weights from a fifth to three times the suggested one are usual; a decimal place is not.
FAR_TRIAL = 5.0
MOST_FORCE_SHARE = 0.6
MOST_SPEED_DIFFERENCE = 0.05
# A rotor is seldom balanced at this many times its highest service speed.
FAR_ABOVE_SERVICE = 1.5
# A check run that misses by more than this share bears nothing out, however unsure its prediction.
MOST_MISS = 0.4
# A slip is asked about once it makes the check runs this many times as likely.
LEAST_ODDS = 5.0
# Times the velocity of a rotor that nothing holds. Rocking on a soft stand gives the first, an
# overhung rotor there the second, and only a resonance the third.
USUAL_RESPONSE, OVERHUNG_RESPONSE, MOST_RESPONSE = 3.0, 5.0, 10.0


@dataclass(frozen=True)
class Query:
    """`confirmation` is what an operator may state to close it."""

    kind: str
    message: str
    remedy: str
    confirmation: str | None = None
    runs_disagree: bool = False

    @property
    def id(self) -> str:
        return f"{self.kind}-{zlib.crc32(self.message.encode()):08x}"


def open_queries(job: Job, solution: Solution | None) -> list[Query]:
    found = list(_trial_masses(job, solution))
    if solution:
        found = [*_disagreement(solution), *found, *_response(solution), *_force(solution)]
        found += [*_inconclusive(solution), *_zone(solution), *_speed(solution)]
        found += _service_speed(solution)
    found = [query for query in found if not _confirmed(job, query)]
    # The search for a rival is costly, and matters only to a pass that nothing else withholds.
    return found or (list(_rival(solution)) if solution else [])


def final_verdict(solution: Solution, queries: list[Query]) -> Verdict:
    return replace(solution.verdict, passed=solution.verdict.passed and not queries)


def light_trial(job: Job) -> float:
    """By how much the job's unbalance is too small, if its unconfirmed trial masses are slips."""
    return max([1.0, *(times for times, query in _far_trials(job) if not _confirmed(job, query))])


def remarks(solution: Solution) -> Iterator[Caution]:
    """What withholds no PASS, but belongs beside it."""
    job, verdict = solution.job, solution.verdict
    if solution.agree and solution.set_aside:
        yield Caution(
            "run_set_aside",
            f"The weights of {_stage_name(solution, solution.set_aside[0])} did not act as typed. "
            "The other runs agree with each other, and the result rests on them."
            + "".join(
                f" Likely cause: {slip.message}" for slip in solution.slips[:1] if slip.weights
            ),
        )
    for times, query in _far_trials(job):
        if _harmless(solution, times) and not (_confirmed(job, query) or solution.set_aside):
            yield Caution(
                query.kind,
                f"{query.message} The g·mm would then be wrong, but no pass depends on it.",
            )
    if (heavy := _heavy_correction(solution)) and heavy[1]:
        yield Caution("correction_heavy", f"{heavy[0]} The readings bear that out; fix it firmly.")
    if solution.agree and not verdict.passed and (setback := solution.setback()):
        yield setback
    if solution.agree and not verdict.passed and not solution.weights_to_add().any():
        yield Caution(
            "no_sure_weight",
            "The rotor does not pass, but every weight would be smaller than its uncertainty, so "
            "another check run will not help. "
            + (
                "Redo the trial runs with heavier weights, or use planes that lie further apart."
                if job.trial_planes
                else "Look for what makes the readings unsteady, or choose a coarser grade."
            ),
        )
    if verdict.passed and verdict.zone in ("C", "D") and not any(_zone(solution)):
        yield Caution(
            "still_rough",
            f"The unbalance is within the grade, but the vibration is in zone {verdict.zone}. "
            "A finer grade may be needed, or the cause is not unbalance.",
        )


def _confirmed(job: Job, query: Query) -> bool:
    return any(remark.text == query.confirmation for remark in job.confirmations)


def _stage_name(solution: Solution, index: int) -> str:
    steps = solution.job.weighted_steps()
    number = index - (len(solution.runs.stages) - len(steps))
    return f"“{solution.job.title(steps[number])}”" if number >= 0 else "the known coefficients"


def _disagreement(solution: Solution) -> Iterator[Query]:
    if solution.agree:
        return
    job, runs, index = solution.job, solution.runs, solution.set_aside[0]
    typed = runs.stages[index].by_plane(runs.planes)
    shown = agreement.shown_weights(runs, solution.influence.matrix, runs.stages[index])
    acts = [
        f"in plane {plane + 1}, {_weight(job, typed[plane])} acted like {_weight(job, shown[plane])}"
        for plane in job.setup.planes
    ]
    message = f"{_stage_name(solution, index)} is not as predicted: {'; '.join(acts)}."
    setback = solution.setback()
    yield Query(
        setback.kind if setback else "check_disagrees",
        f"{message} {setback.message}" if setback else message,
        "Look at the rotor. Correct what was typed, or put the rotor right and redo the run. If "
        "you find no slip, trim once more, or start a new job on the rotor as it is.",
        runs_disagree=True,
    )


def _inconclusive(solution: Solution) -> Iterator[Query]:
    """Large opposed weights make a prediction so unsure that any check run would agree with it."""
    job, runs = solution.job, solution.runs
    if not (job.checks and solution.agree and solution.verdict.passed):
        return
    first, last = np.linalg.norm(runs.readings[[0, -1]], axis=1)
    missed = last > MOST_MISS * first and agreement.worst_miss(runs) > MOST_MISS
    if missed and any(job.summed_weights()) and not _harmless(solution, 10):
        yield Query(
            "check_inconclusive",
            f"The corrections have left {last / first:.0%} of the vibration, so no run has borne the "
            "coefficients out. Small trial weights would explain it, or planes that act alike, or "
            "sensors that were swapped after the initial run.",
            "Trim once more, or redo the runs with heavier trial weights.",
        )


def _rival(solution: Solution) -> Iterator[Query]:
    """Runs that agree with the record may agree better with a slip, by which the rotor fails."""
    job = solution.job
    if not (job.checks and solution.verdict.passed):
        return
    for log_odds, account in rivals(job, solution.runs):
        if log_odds < math.log(LEAST_ODDS):
            return
        share, slip = solution.share_of_tolerance(account.runs), account.slip
        query = Query(
            "slip_fits_better",
            f"The figures pass, but a slip fits the runs better, and would leave {share:.0%} of "
            f"what is permitted: {slip.message}",
            "Look at the rotor and the stand. If that happened, correct the weights or redo the "
            "runs. If not, confirm it.",
            f"This was checked, and did not happen: {slip.what}",
        )
        if share > 1 and not _confirmed(job, query):
            yield query
            return


def _weight(job: Job, weight: complex) -> str:
    mass_g, angle_deg = job.setup.to_polar(weight)
    return f"{mass_g:.3g} g at {round(angle_deg) % 360}°" if mass_g else "no weight"


def _harmless(solution: Solution | None, times: float) -> bool:
    """Whether the runs agree, and a slip that hid `times` the unbalance would change no pass."""
    if not (solution and solution.agree and solution.job.may_finish):
        return False
    return times <= 1 or solution.verdict.achieved_mm_s * times <= solution.job.setup.grade_mm_s


def _far_trials(job: Job) -> Iterator[tuple[float, Query]]:
    """Each with the suggested mass over the typed one."""
    remedy = "Weigh it again. Correct that run's weight if it was mistyped, or else confirm it."
    if job.rotor_type and (times := job.rotor_type.light_trial) > 1:
        message = f"This type's trial weights were typed {times:.0f} times lighter than suggested."
        confirmation = "The trial weights of the rotor type were right."
        remedy = "Confirm that they were right, or start a job with new trial runs."
        yield times, Query("trial_mass_unusual", message, remedy, confirmation)
    for step in job.weighted_steps():
        if step.kind != "trial":
            continue
        typed = job.runs[step.id].weights[0]
        mass_g, suggested_g = abs(typed.mass_g), job.suggested_trial_g(typed.plane)
        if not 1 / FAR_TRIAL <= (times := suggested_g / mass_g) <= FAR_TRIAL:
            slip = "Ounces typed as grams" if 18 < times < 45 else "A slipped decimal point"
            message = (
                f"The trial weight in plane {typed.plane} was typed as {mass_g:g} g, where "
                f"{suggested_g:g} g was suggested. {slip} would explain it."
            )
            confirmation = f"The trial weight in plane {typed.plane} was {mass_g:g} g."
            yield times, Query("trial_mass_unusual", message, remedy, confirmation)


def _trial_masses(job: Job, solution: Solution | None) -> Iterator[Query]:
    return (query for times, query in _far_trials(job) if not _harmless(solution, times))


def _response(solution: Solution) -> Iterator[Query]:
    """A rotor's own mass limits how far a gram can shake it, whatever was typed of the gram."""
    job, setup = solution.job, solution.job.setup
    if not job.in_mm_s:
        return
    rpm = np.repeat([run.speed_rpm for run in job.taken("initial")], len(job.sensors))
    free = np.outer(rpm, setup.radii_mm) * free_velocity_mm_s(1, setup.rotor_mass_kg, 1)
    times = float((np.abs(solution.influence.matrix) / free).max())
    if times > MOST_RESPONSE and not _harmless(solution, times / USUAL_RESPONSE):
        yield Query(
            "response_implausible",
            f"A weight shakes this rotor {times:.0f} times as much as it would shake a free mass "
            f"of {setup.rotor_mass_kg:g} kg. A trial mass or radius typed too small would explain "
            "it, or a rotor mass typed too large, or a speed near a resonance.",
            "Correct the figure that is wrong, or confirm them all.",
            f"{_trial_data(job)}, {_rotor_data(job)} are right.",
        )


def _trial_data(job: Job) -> str:
    trials = [job.runs[step.id] for step in job.weighted_steps() if step.kind == "trial"]
    masses = " and ".join(f"{abs(one.mass_g):g}" for run in trials for one in run.weights)
    return f"The trial weights of {masses} g" if masses else "The trial weights"


def _rotor_data(job: Job) -> str:
    radii = " and ".join(f"{radius_mm:g}" for radius_mm in job.setup.radii_mm)
    return f"the rotor's mass of {job.setup.rotor_mass_kg:g} kg and the radius of {radii} mm"


def _heavy_correction(solution: Solution) -> tuple[str, bool] | None:
    """What to say of it, and whether the rotor shakes enough to bear such an unbalance out."""
    job, setup = solution.job, solution.job.setup
    masses_g = np.abs(solution.weights_to_add())
    plane = int(np.argmax(masses_g * setup.radii_mm))
    unbalance = (masses_g[plane] * setup.radii_mm[plane], setup.rotor_mass_kg)
    rpm = max(run.speed_rpm for run in job.latest())
    share = force_share(*unbalance, rpm)
    if share <= MOST_FORCE_SHARE or solution.verdict.passed:
        return None
    level_mm_s = solution.verdict.order1_mm_s or 0
    return (
        f"At {rpm:.0f} rpm, the {masses_g[plane]:.3g} g for plane {plane + 1} would pull with "
        f"{share:.0%} of the rotor's weight.",
        job.hard or level_mm_s > free_velocity_mm_s(*unbalance, rpm),
    )


def _force(solution: Solution) -> Iterator[Query]:
    """Asked before the weight is fitted. Afterwards, its check run is the judge."""
    if (heavy := _heavy_correction(solution)) and not heavy[1]:
        yield Query(
            "correction_heavy",
            f"{heavy[0]} A trial mass typed too large would explain it, or a rotor mass typed too small.",
            "Check both before you fit it: if it is wrong, the next run is dangerous.",
            f"{heavy[0]} That is as expected.",
        )


def _zone(solution: Solution) -> Iterator[Query]:
    """Only the 1× counts, since balancing removes nothing else. A coarse grade allows zone C."""
    job, setup, verdict = solution.job, solution.job.setup, solution.verdict
    zone, level_mm_s = solution.zone(first_order_only=True), verdict.order1_mm_s
    if not (verdict.passed and job.may_finish and level_mm_s):
        return
    rpm = max(run.speed_rpm for run in job.latest())
    free_mm_s = free_velocity_mm_s(setup.total_permitted_g_mm, setup.rotor_mass_kg, rpm)
    if zone == "D" or (zone == "C" and level_mm_s > OVERHUNG_RESPONSE * free_mm_s):
        yield Query(
            "zone_contradicts",
            f"The figures are within G{setup.grade_mm_s:g}, but the 1× vibration of "
            f"{level_mm_s:.3g} mm/s is in zone {zone}. A trial mass or radius typed too small would "
            "explain it, or a rotor mass or grade typed too large.",
            "Trim further, or correct the figure that is wrong. On a very soft stand, confirm them.",
            f"{level_mm_s:.3g} mm/s in zone {zone} is accepted; {_rotor_data(job)} are right.",
        )


def _speed(solution: Solution) -> Iterator[Query]:
    if (difference := solution.speed_difference()) > MOST_SPEED_DIFFERENCE:
        yield Query(
            "check_off_speed",
            f"The last run's speed is {difference:.0%} from that at which the coefficients hold.",
            "Redo it at that speed.",
        )


def _service_speed(solution: Solution) -> Iterator[Query]:
    """The tolerance grows as the typed speed falls, and the tachometer is a second look at it."""
    job, service_rpm = solution.job, solution.job.setup.service_rpm
    rpm = max(run.speed_rpm for run in job.latest())
    passes = solution.verdict.passed and solution.agree and job.may_finish
    times = rpm / service_rpm
    if passes and times > FAR_ABOVE_SERVICE and not _harmless(solution, times):
        yield Query(
            "faster_than_service",
            f"The rotor ran at {rpm:.0f} rpm, but its highest service speed was typed as "
            f"{service_rpm:g} rpm. At the measured speed it would be outside its grade.",
            "Correct the service speed, or confirm it. Check too that the tachometer sees only "
            "one mark.",
            f"The highest service speed is {service_rpm:g} rpm, below the balancing speed.",
        )
