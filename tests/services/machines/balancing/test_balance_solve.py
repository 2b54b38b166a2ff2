"""Typed-in readings and the workshop methods, through the command."""

import cmath
import json
import math

import numpy as np
import pytest


def z(size, angle_deg):
    return cmath.rect(size, math.radians(angle_deg))


def pair(value):
    return [abs(value), math.degrees(cmath.phase(value))]


def weights(document, key="correction"):
    return [z(*weight) for weight in document[key]]


def kinds(document):
    return [warning["kind"] for warning in document["warnings"]]


@pytest.fixture
def solve(cli, tmp_path):
    def run(job, how="json"):
        (tmp_path / "job.json").write_text(json.dumps(job))
        return getattr(cli, how)("balance", "solve", tmp_path / "job.json")

    return run


INFLUENCE = np.array([[z(3, 20), z(1, 200)], [z(0.8, 170), z(2.5, 40)], [z(1, 0), z(1, 90)]])
HIDDEN, TRIALS = np.array([z(4, 75), z(6, 310)]), np.array([z(3, 10), z(4, 120)])


def job(left_on=False, extra=0, mirror=False):
    def run(added):
        readings = INFLUENCE @ (HIDDEN + added) + extra
        return [pair(one.conjugate() if mirror else one) for one in readings]

    added = [TRIALS * [1, 0], TRIALS * [left_on, 1]]
    return {
        "initial": run(0),
        "trial_weights": [*map(pair, TRIALS)],
        "trial_runs": [*map(run, added)],
    }


def test_the_published_cases(solve, field_data):
    for case in json.loads((field_data / "balancing" / "published_cases.json").read_text())[
        "cases"
    ]:
        found, expected = solve(case), case["recomputed"]
        if case["kind"] == "balance_quality_grade":
            assert {key: found[key] for key in expected} == {
                k: pytest.approx(v, rel=0.01) for k, v in expected.items()
            }
        elif case["kind"] == "four_run_amplitude_only":
            assert weights(found) == pytest.approx(weights(case, "published_correction"), rel=0.07)
        elif case["objective"] == "min_max":
            assert found["residual_max"] == pytest.approx(expected["residual_max"], rel=0.01)
        else:
            assert weights(found) == pytest.approx(weights(expected), rel=0.01), case["id"]
        assert ("planes_not_independent" in kinds(found)) == (
            case["id"] == "darlow_dependent_planes"
        ), case["id"]
        assert not {"trial_too_small", "unknown_key"} & {*kinds(found)}, case["id"]


def test_the_rk4_planes_cannot_be_told_apart_but_their_sum_can(solve, field_data):
    runs = json.loads((field_data / "balancing" / "rk4_measured_runs.json").read_text())["runs"]
    base, first, second = (
        next(r for r in runs if r["id"] == name)["readings_um"] for name in ("BASE", "A008", "A012")
    )
    trials = {"initial": base, "trial_runs": [first, second], "trial_weights": [[60, 0], [24, 0]]}
    influence = solve(trials)
    assert "planes_not_independent" in kinds(influence)
    for run in runs[1:]:
        found = solve(
            {"initial": run["readings_um"], "runout": base, "influence": influence["influence"]}
        )
        assert [-w for w in weights(found)] == pytest.approx(
            weights(run, "recomputed_unbalance_g_mm"), rel=0.01, abs=0.05
        )


def test_trial_weights_removed_left_on_or_counted_the_other_way(solve):
    assert weights(found := solve(job())) == pytest.approx(-HIDDEN, rel=1e-4)
    assert kinds(found) == []
    assert z(*found["static"]) == pytest.approx(-HIDDEN.sum(), rel=1e-4)
    found = solve(job(left_on=True) | {"trial_weights_left_on": True})
    assert weights(found) == pytest.approx(-HIDDEN, rel=1e-4)
    assert weights(found, "to_add_with_trial_weights_left_on") == pytest.approx(
        -HIDDEN - TRIALS, rel=1e-4
    )
    assert weights(solve(job(mirror=True) | {"angle_sense": "opposite"})) == pytest.approx(
        -HIDDEN, rel=1e-4
    )
    for key in ("trial_weight_left_on", "left_on", "sense", "Angle-Sense"):
        assert kinds(solve(job() | {key: True})) == ["unknown_key"]
    assert kinds(solve(job() | {"comment": "", "rpm": 1500, "rotor": "fan"})) == []


@pytest.mark.parametrize(("mark_on", "sign"), [("tooling", 1), ("rotor", -1)])
def test_indexing_removes_the_tooling(solve, mark_on, sign):
    tooling = np.array([z(5, 100), z(4, 10), z(2, 0)])
    indexed = [*map(pair, sign * (tooling - INFLUENCE @ HIDDEN))]
    found = solve(job(extra=tooling) | {"indexed": indexed, "mark_on": mark_on})
    assert weights(found) == pytest.approx(-HIDDEN, rel=1e-4)


def test_objectives_weights_and_limits_against_a_grid_search(solve):
    initial, influence = (
        np.array([z(4, 0), z(3, 100), z(6, 20)]),
        np.array([z(1, 0), z(2, 30), z(0.5, 80)]),
    )
    base = {"initial": [*map(pair, initial)], "influence": [[pair(one)] for one in influence]}
    axis = np.arange(-12, 12, 0.02)
    grid = (axis[:, None] + 1j * axis).ravel()
    for keys, cost in (
        ({"objective": "min_max"}, lambda left, w: left.max(axis=1)),
        ({"reading_weights": [1, 0.2, 3]}, lambda left, w: ((left * [1, 0.2, 3]) ** 2).sum(axis=1)),
        ({"mass_limits": [1]}, lambda left, w: (left**2).sum(axis=1) + 1e9 * (np.abs(w) > 1.0001)),
    ):
        tried = np.array([*weights(solve(base | keys)), *grid])
        found, *searched = cost(np.abs(initial + tried[:, None] * influence), tried)
        assert found == pytest.approx(min(searched), rel=0.005)


def test_the_uncertainty_holds_the_truth_19_times_in_20():
    from analysis.balancing.influence import influence_from_trials, solve

    chance, held = np.random.default_rng(9), []
    exact = np.array(
        [INFLUENCE @ (HIDDEN + added) for added in (0, TRIALS * [1, 0], TRIALS * [0, 1])]
    )
    for _ in range(150):
        runs = exact + 0.5 * (
            chance.normal(size=(3, 3)) + 1j * chance.normal(size=(3, 3))
        ) / np.sqrt(2)
        errors = np.full((3, 3), 0.5)
        found = solve(influence_from_trials(runs, errors, TRIALS, False), runs[0], errors[0])
        held += list(np.abs(found.weights + HIDDEN) <= found.uncertainty)
    assert 0.9 <= np.mean(held) < 1


def test_misspelt_angles_of_a_four_run_job_are_not_replaced_in_silence(solve):
    amplitudes = [abs(z(10, 100) + z(6, at)) for at in (0, 240, 120)]
    runs = {"initial_amplitude": 10, "trial_weight": 6, "trial_amplitudes": amplitudes}
    found = solve(runs | {"trial_angles_deg": [0, 240, 120], "comment": ""})
    assert (weights(found), kinds(found)) == (pytest.approx([-z(10, 100)], rel=1e-3), [])
    for key in ("trial_angles", "angles_deg"):
        assert kinds(solve(runs | {key: [0, 240, 120]})) == ["unknown_key"]


def test_warnings(solve):
    small = {
        "initial": [[10, 0]],
        "trial_weights": [[1, 0]],
        "trial_runs": [[[10.5, 3]]],
        "run_rpm": [1480, 1530],
    }
    assert {"trial_too_small", "speed_differs"} <= {*kinds(solve(small))}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"trial_runs": [[[1, 0]], [[2, 0]]]}, "trial_runs[0]: it has 1 entries; give 3"),
        ({"trial_weights": [[0, 0], [1, 0]]}, "trial weight of 0"),
        ({"trial_runs": [job()["initial"], job()["trial_runs"][1]]}, "plane 1 changed nothing"),
        ({"initial": [[float("nan"), 0]]}, "initial[0][0]"),
        ({"objective": "minmax"}, "did you mean 'min_max'"),
        ({"reading_weights": [1, 0, 0]}, "2 planes need 2 readings"),
    ],
)
def test_bad_jobs(solve, change, cause):
    assert cause in solve(job() | change, "refusal")


TABLE = "Fan 3\n\nrun,mass,mass_deg,left,left_deg,right,right_deg\ninitial,,,170,112,53,78\ntrial 1,1.15,0,235,94,58,68\nTrial 2,1.15,0,185,115,77,104\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", ";").replace(".", ","), "utf-16"),
        ("initial = [[170, 112], [53, 78]]\ntrial_weights = [[1.15, 0], [1.15, 0]]\ntrial_runs = [[[235, 94], [58, 68]], [[185, 115], [77, 104]]]", "cp1252"),
    ],
)  # fmt: skip
def test_csv_and_toml_give_the_answer_of_bruel_and_kjaer(cli, tmp_path, text, encoding):
    (path := tmp_path / "job.txt").write_text(text, encoding, newline="\r\n")
    assert weights(cli.json("balance", "solve", path)) == pytest.approx(
        [z(1.98, 236.2), z(1.07, 121.8)], rel=0.005
    )
    assert "236.2" in cli.text("balance", "solve", path)


def listed(values):
    return ",".join(f"{value:.6f}" for value in values)


def test_workshop_methods_find_a_hidden_unbalance(cli):
    hidden_g, per_gram = z(12, 100), z(0.7, 33)

    def correction(*arguments):
        return weights(cli.json("balance", *arguments))

    # On prisms, the mark's mass and the unbalance's level part together overcome friction.
    starting_g = [40 - (hidden_g / z(1, at)).real for at in range(0, 360, 60)]
    assert correction("prisms", "--masses-g", listed(starting_g)) == pytest.approx(
        [-hidden_g], rel=1e-4
    )
    flags = ("--sinking-g", 9, "--added-g", 6, "--diameter-mm", 400, "--radius-mm", 100)
    assert cli.json("balance", "rollers", *flags)["correction"][0][0] == pytest.approx(24)
    for name, step in (("trial-round", 45), ("four-run", 120)):
        for trial_g in (5, 30):  # the second outweighs the unbalance
            amplitudes = [abs(per_gram * (hidden_g + z(trial_g, at))) for at in range(0, 360, step)]
            flags = (
                "--initial-amplitude",
                8.4,
                "--trial-g",
                trial_g,
                "--amplitudes",
                listed(amplitudes),
            )
            assert correction(name, *flags) == pytest.approx([-hidden_g], rel=1e-3)
    size, mark_deg = pair(per_gram * (hidden_g + z(8, 200)))
    flags = ("--initial-amplitude", 8.4, "--mark-deg", 133, "--trial-g", 8, "--trial-deg", 200)
    flags += ("--trial-amplitude", size, "--trial-mark-deg", mark_deg)
    assert correction("max-marks", *flags) == pytest.approx([-hidden_g], rel=1e-4)


def test_a_transfer_weight_leaves_no_force_on_either_bearing(cli):
    planes, span, unbalance = np.array([150, 700]), 1000, np.array([z(9, 30), z(5, 250)])
    first = -(unbalance @ (span - planes)) / (span - planes[0])  # pivoted at the far bearing
    left = unbalance + np.array([first, 0])
    mass_g, angle_deg = pair(-(left @ planes) / planes[1])
    flags = (
        "--mass-g",
        mass_g,
        "--angle-deg",
        angle_deg,
        "--planes-mm",
        "150,700",
        "--span-mm",
        span,
    )
    left += weights(cli.json("balance", "transfer", *flags))
    assert [left.sum(), left @ planes / span] == pytest.approx([0, 0], abs=1e-3)


def test_weight_arithmetic(cli):
    parts = cli.json("balance", "split", "--mass-g", "10,5", "--angle-deg", 350, "--holes", 7)
    assert (sum(weights(parts)), parts["holes"]) == (pytest.approx(z(10.5, 350), rel=1e-4), [7, 1])
    flags = (
        "--masses-g",
        "3 4",
        "--angles-deg",
        "0,90",
        "--radii-mm",
        "100;100",
        "--to-radius-mm",
        50,
    )
    assert weights(cli.json("balance", "combine", *flags)) == pytest.approx([6 + 8j], rel=1e-4)
    flags = ("balance", "drill", "--mass-g", 6.165, "--diameter-mm", 10)
    assert cli.json(*flags)["depth_mm"] == pytest.approx(10, rel=1e-3)
    depth_mm = cli.json(*flags, "--radius-mm", 50)["depth_mm"]
    assert depth_mm * (50 - depth_mm / 2) == pytest.approx(10 * 50, rel=1e-3)
    assert "cannot remove so much" in cli.refusal(*flags, "--radius-mm", 15)
    assert "2005.4 g·mm" in cli.text("balance", "grade", "--rotor-mass-kg", 100, "--rpm", 3000)
    assert "--rpm: missing" in cli.refusal("balance", "grade", "--rotor-mass-kg", 100)
    assert "as 3000 or as 3.000" in cli.refusal(
        "balance", "grade", "--rotor-mass-kg", 1, "--rpm", "3,000"
    )


def test_a_column_of_remarks_is_passed_over(cli, tmp_path):
    rows = ["run,mass,mass_deg,left,left_deg,Remarks", "initial,,,10,0,cold", "trial 1,5,0,20,0,"]
    (tmp_path / "job.csv").write_text("\n".join(rows))
    (correction,) = cli.json("balance", "solve", tmp_path / "job.csv")["correction"]
    assert correction == pytest.approx([5, 180])
