"""A guided balancing job, as questions in the terminal."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.textfile import write_new
from services.cli.printing import print_lines, print_table
from services.core.forms import Input, doubtful_comma
from services.core.results.labels import show
from services.machines.balancing.commands.desks import Desk
from services.machines.balancing.setup import AMENDABLE, INPUTS, PAPERWORK

_TEXT = Input("answer", "", "text", optional=True)


def guide(desk: Desk) -> None:
    try:
        while True:
            view = desk.view()
            try:
                if not view["job"]:
                    _start(desk, view)
                elif not _step(desk, view["job"]):
                    return
            except InputError as error:
                print_lines([f"Not done: {error}."])
    except (EOFError, KeyboardInterrupt):
        if desk.view()["taking"]:
            desk.act(action="cancel_run")
        print("\nStopped. An open job is kept, and the same command goes on with it.")


def outcome(job: dict[str, Any]) -> str:
    if job["state"] != "finished":
        return str(job["state"])
    if job["queried"]:
        return "NO PASS, queried"
    return "PASS" if job["passed"] else "FAIL"


def _ask(one: Input, label: str | None = None, default: str | None = None) -> Any:
    default = default or one.default
    choices = f" ({', '.join(one.choices)})" if one.choices else ""
    while True:
        answer = input(show(f"{label or one.label}{choices}{f' [{default}]' if default else ''}: "))
        answer = answer.strip()
        try:
            if one.name == "radii_mm" and (doubt := doubtful_comma(answer)):
                raise ValueError(doubt)
            return one.parse(_completed(answer, one.choices) if answer else default)
        except ValueError as error:
            print_lines([f"  {error}"])


def _completed(answer: str, choices: Sequence[str]) -> str:
    """The first letters of a choice are enough, if no other begins so."""
    begun = [choice for choice in choices if choice.lower().startswith(answer.lower())]
    return begun[0] if len(begun) == 1 else answer


def _choose(label: str, *choices: str) -> str:
    """The first is the default."""
    return str(_ask(Input("choice", label, "choice", choices[0], choices=choices)))


def _start(desk: Desk, view: dict[str, Any]) -> None:
    print_lines([f"A new job on {view['machine']}."])
    if (
        view["rotor_types"]
        and (name := _choose("Rotor type", "new", *view["rotor_types"])) != "new"
    ):
        return desk.act(
            action="start", rotor_type=name, setup={"serial": _ask(_TEXT, "Serial number")}
        )
    offered = {one["name"] for one in view["inputs"]}
    inputs = [one for one in INPUTS if one.name in offered]
    print_lines(
        f"  G{grade:<4g} {kind}" for kind, grade in view.get("usual_grades_mm_s", {}).items()
    )
    setup = {one.name: _ask(one) for one in inputs if not one.advanced}
    if view["hard"] or _choose("More options", "no", "yes") == "yes":
        setup |= {one.name: _ask(one) for one in inputs if one.advanced}
    return desk.act(action="start", setup=setup)


def _step(desk: Desk, job: dict[str, Any]) -> bool:
    """False once the job is closed or left."""
    step, verdict = job["step"], job["verdict"]
    _print_state(job)
    may_finish = job["may_finish"]
    done = may_finish and verdict["passed"]
    if not done:
        _print_task(job)
    options = ["take", "finish"] if may_finish else ["take"]
    if done:
        options = ["finish", "take"]
    taken = [one for one in job["steps"] if one["run"]]
    queries = job.get("queries", [])
    options += ["resolve"] * bool(queries) + ["redo"] * bool(taken) + ["edit"]
    options += ["save-type"] * bool(verdict and not queries)
    answer = _choose("Next", *options, "abandon", "quit")
    if answer == "take":
        if done:
            _print_task(job)
        desk.act(action="take", step=step["id"], weights=[_fitted(one) for one in step["weights"]])
        _wait(desk)
    elif answer == "redo":
        number = int(_choose("Which run", *map(str, range(len(taken), 0, -1))))
        print_lines(["  It is dropped, with later checks and runs that had its weights on."])
        if _choose("Go on", "no", "yes") == "yes":
            desk.act(action="redo", step=taken[number - 1]["id"])
    elif answer == "resolve":
        _resolve(desk, queries[0])
    elif answer == "edit":
        _edit(desk, job)
    elif answer == "save-type":
        desk.act(action="save_type", name=_ask(_TEXT, "Name of the type", job["setup"]["rotor"]))
    elif answer != "quit":
        desk.act(action=answer)
    if answer == "finish":
        closed = {"state": "finished", "queried": queries, "passed": verdict["passed"]}
        print_lines([f"Job {job['id']} is finished: {outcome(closed)}."])
        _save_certificate(desk, job["id"])
    return answer not in ("finish", "abandon", "quit")


def _save_certificate(desk: Desk, job_id: str) -> None:
    while True:
        try:
            path = Path(_ask(_TEXT, "Save the certificate as", f"certificate-{job_id}.html"))
            write_new(path, desk.certificate(job_id))
            return print_lines([f"Saved {path}."])
        except InputError as error:
            print_lines([f"  {error}"])


def _resolve(desk: Desk, query: dict[str, Any]) -> None:
    answers = [
        (slip["message"], {"action": "amend", "weights": slip["weights"]})
        for slip in query["slips"]
        if slip["weights"]
    ]
    if query["confirmation"]:
        answers.append((query["confirmation"], {"action": "confirm", "query": query["id"]}))
    print_lines([query["message"], *(f"  {n}. {text}" for n, (text, _) in enumerate(answers, 1))])
    numbers = [str(number) for number in range(1, len(answers) + 1)]
    if answers and (chosen := _choose("Which is true", "none", *numbers)) != "none":
        desk.act(**answers[int(chosen) - 1][1])
    else:
        print_lines([query["remedy"]])


def _edit(desk: Desk, job: dict[str, Any]) -> None:
    taken = enumerate((one for one in job["steps"] if one["run"]), 1)
    steps = {str(number): one for number, one in taken if one.get("amendable")}
    what = _choose(
        "The rotor's data, the paperwork, or which run's weights", "data", "paperwork", *steps
    )
    if step := steps.get(what):
        weights = [_fitted(one) for one in step["run"]["weights"]]
        planes = [str(plane) for plane in range(1, len(job["setup"]["radii_mm"]) + 1)]
        while (plane := _choose("Another weight, in plane", "none", *planes)) != "none":
            weights.append(_fitted({"plane": int(plane), "mass_g": 0, "angle_deg": 0}))
        return desk.act(action="amend", weights={step["id"]: weights})
    data = [one for one in INPUTS if one.name in AMENDABLE and one not in PAPERWORK]
    setup = {
        one.name: _ask(one, default=_as_typed(job["setup"][one.name]))
        for one in (data if what == "data" else PAPERWORK)
    }
    return desk.act(action="amend", setup=setup)


def _as_typed(value: Any) -> str | None:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return None if value is None else str(value)


def _print_task(job: dict[str, Any]) -> None:
    step = job["step"]
    print_lines(["", step["title"].upper(), *(f"  {line}" for line in step["instructions"])])
    print_lines([f"  {job['convention']}"] if step["weights"] else [])


def _fitted(weight: dict[str, Any]) -> dict[str, Any]:
    sign, done = (-1, "removed") if weight["mass_g"] < 0 else (1, "fitted")
    mass = Input("mass_g", f"  Plane {weight['plane']}: mass {done}, g", sign="not_negative")
    return weight | {
        "mass_g": sign * _ask(mass, default=f"{abs(weight['mass_g']):g}"),
        "angle_deg": _ask(
            Input("angle_deg", "  Its angle, °", sign="any"), default=f"{weight['angle_deg']:g}"
        ),
    }


def _wait(desk: Desk) -> None:
    said = None
    while (view := desk.view())["taking"]:
        text = f"  Waiting: {view['hindrance']}." if view["hindrance"] else "  Measuring…"
        if text != said:
            print(said := show(text), flush=True)
        time.sleep(0.2)


def _print_state(job: dict[str, Any]) -> None:
    def cells(run: dict[str, Any]) -> list[str]:
        pairs = zip(run["readings"], run["scatter"], strict=True)
        return [
            f"{size:.3g} ±{scatter:.1g} at {lag_deg:.0f}°" for (size, lag_deg), scatter in pairs
        ]

    queries = job.get("queries", [])
    print()
    if runs := [one for one in job["steps"] if one["run"]]:
        rows = [
            [n, one["title"], one["run"]["speed_rpm"], *cells(one["run"])]
            for n, one in enumerate(runs, 1)
        ]
        print_table(
            ["", "Run", "rpm", *(show(f"{name}, {job['unit']}") for name in job["sensors"])], rows
        )
        print_lines(
            f"Before run {n}: {one['done']}." for n, one in enumerate(runs, 1) if one["done"]
        )
    if verdict := job["verdict"]:
        for number, plane in enumerate(verdict["planes"], 1):
            print(
                f"Plane {number}: {show(plane['residual_g_mm'][0], 3)} "
                f"±{show(plane['uncertainty_g_mm'], 2)} g·mm; "
                f"{show(plane['permitted_g_mm'], 3)} is permitted."
            )
        word = "Within" if verdict.get("within_grade", verdict["passed"]) else "Outside"
        print(
            f"{word} G{job['setup']['grade_mm_s']:g}{' by the typed figures' * bool(queries)}: the "
            f"rotor stands at G{show(verdict['achieved_mm_s'], 2)}"
            f"{', without its trial weights' * job['trials_on']}."
        )
        print_lines(_vibration(job))
    for query in queries:
        print_lines([f"Query, no PASS until it is resolved: {query['message']}"])
        print_lines(f"  This would explain it: {slip['message']}" for slip in query["slips"])
        print_lines([f"  {query['remedy']}"])
    print_lines(f"Warning: {warning['message']}" for warning in job["warnings"][len(queries) :])


def _vibration(job: dict[str, Any]) -> list[str]:
    verdict, target_mm_s = job["verdict"], job["setup"].get("target_mm_s")
    if verdict.get("order1_mm_s") is None:
        return []
    text = f"The highest 1× is {show(verdict['order1_mm_s'], 3)} mm/s"
    if target_mm_s:
        text += (
            f", {'within' if verdict['within_target'] else 'above'} the target of {target_mm_s:g}"
        )
    return [text + (f"; the vibration is in zone {verdict['zone']}." if verdict["zone"] else ".")]
