"""No PASS rests on typed numbers alone. The rotor is the demo's, read without its waveforms."""

import cmath
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pydantic import TypeAdapter

from daq.errors import InputError
from daq.simulate.stand import Stand
from services.alarms.lifecycle import NotNow
from services.core.monitors.state import StateStore
from services.core.results.model import Place
from services.machines.balancing import monitor, queries
from services.machines.balancing.actions import Action
from services.machines.balancing.commands.job import guide
from services.machines.balancing.job import Job, Remark, Run, Weight
from services.machines.balancing.report import certificate
from services.machines.balancing.setup import read_setup
from services.machines.balancing.solution import Solution
from services.machines.vibration.measurements import VIBRATION
from services.runtime.pipeline import Pipeline
from tests.support import slipped_jobs
from tests.support.sites import START_NS, frames_profile, load_site, write_site

SETUP = {
    "rotor": "Fan", "rotor_mass_kg": 40, "service_rpm": 1500, "grade_mm_s": "G2.5",
    "radii_mm": "100, 100", "rotation": "clockwise",
}  # fmt: skip


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    text = """
        links.l = { host = "127.0.0.1", port = 1 }
        devices.d = { link = "l", profile = "p.toml" }
        [machines.m]
        group = "I"
        tachometer = "d.tach"
        startup_s = 0
        vibration.left = { channel = "d.left" }
        vibration.right = { channel = "d.right" }
    """
    sensor = 'unit = "m/s2"'
    profile = frames_profile(2560, left=sensor, right=sensor, tach='unit = "pulse"')
    return load_site(write_site(tmp_path_factory.mktemp("site"), text, p=profile))


class Desk:
    def __init__(self, site, stored=None, **setup):
        self.pipeline, self.rotor, self.kept = Pipeline(site, StateStore(stored)), Stand(), []
        (self.stand,) = self.pipeline.monitors_of("m", monitor.BalancingStand)
        self.rotor.mount(True, np.random.default_rng(5))
        if not stored:
            self.act(action="start", setup=SETUP | setup)

    @property
    def job(self):
        return self.stand.view()["job"]

    @property
    def queried(self):
        return {query["kind"] for query in self.job["queries"]}

    def act(self, **action):
        return self.stand.act(TypeAdapter(Action).validate_python(action), "Оля", START_NS)

    def run(self, typed=1, fitted=1, also=(), rpm=1488):
        """The step's weights, each multiplied for the record and for the rotor."""
        step = self.job["step"]
        real = [(w["plane"], w["mass_g"] * fitted, -w["angle_deg"]) for w in step["weights"]]
        self.rotor.weights = self.kept + real + list(also)
        self.kept = self.rotor.weights if step["kind"] == "check" else self.kept
        weights = [w | {"mass_g": round(w["mass_g"] * typed, 4)} for w in step["weights"]]
        self.act(action="take", step=step["id"], weights=weights)
        peaks = self.rotor.response_m_s2(self.rotor.unbalance_g_mm(), rpm)
        lags = [(1j * peak.conjugate()) * 1e3 / (rpm * math.pi / 30) / 2**0.5 for peak in peaks]
        readings = [(abs(one), math.degrees(cmath.phase(one)) % 360) for one in lags]
        self.stand.record(
            Run(time="2026-01-01T00:00:00Z", speed_rpm=rpm, readings=readings, scatter=[0.004] * 2, windows=5, first_order_share=1)
        )  # fmt: skip
        return self

    def certificate(self):
        return " ".join(certificate(self.stand.find("000001"), "s").split())

    def left_share(self):
        return np.linalg.norm(self.rotor.unbalance_g_mm()) / np.linalg.norm(self.rotor.hidden_g_mm)


def test_a_trial_mass_typed_ten_times_too_small_gets_no_pass(site):
    desk = Desk(site).run().run(typed=0.1)
    assert desk.queried == {"trial_mass_unusual"}
    desk.run(typed=0.1).run()
    assert desk.left_share() == pytest.approx(0.9, abs=0.01)
    assert desk.queried == {
        "check_disagrees", "trial_mass_unusual", "response_implausible", "zone_contradicts"
    }  # fmt: skip
    with pytest.raises(NotNow, match="query is open"):
        desk.act(action="save_type", name="fan")
    for query in desk.job["queries"][1:]:
        desk.act(action="confirm", query=query["id"])
    with pytest.raises(NotNow, match="cannot be closed by confirming"):
        desk.act(action="confirm", query=desk.job["queries"][0]["id"])
    result = desk.act(action="finish")[0]
    assert (result.quality, result.fields["passed"], result.fields["zone"]) == (
        "queried",
        False,
        "D",
    )
    assert "Fan: NOT CERTIFIED" in desk.certificate() and "zone D" in desk.certificate()


def test_the_named_slip_is_corrected_with_no_new_run(site):
    desk = Desk(site).run().run(typed=0.1).run(typed=0.1).run()
    slip = desk.job["queries"][0]["slips"][0]
    assert slip["message"] == "Every trial weight was ten times as heavy as typed."
    desk.act(action="amend", weights=slip["weights"])
    assert (desk.queried, desk.job["verdict"]["passed"]) == (set(), False)
    assert desk.run().job["verdict"]["passed"] and desk.left_share() < 0.02
    for (mass_g, _), hidden in zip(desk.job["summed"], desk.rotor.hidden_g_mm, strict=True):
        assert 100 * mass_g == pytest.approx(abs(hidden), rel=0.02)
    desk.act(action="finish")
    assert "+7.9 g at 0° in plane 1, not +0.79 g at 0° in plane 1" in desk.certificate()


def test_a_heavy_correction_is_queried_before_it_is_fitted(site):
    desk = Desk(site).run().run(typed=10).run(typed=10)
    assert desk.queried == {"trial_mass_unusual", "correction_heavy"}


def test_a_trial_weight_left_on_is_named_and_no_trim_hides_it(site):
    desk = Desk(site).run().run().run(also=[(1, 7.9, 0)]).run().run()
    (query,) = desk.job["queries"]
    assert desk.left_share() < 0.03 and not desk.job["verdict"]["passed"]
    assert "plane 1 was left on for the next trial run" in query["slips"][0]["message"]
    desk.act(action="amend", weights=query["slips"][0]["weights"])
    before = [plane["initial_g_mm"][0] for plane in desk.job["verdict"]["planes"]]
    assert before == pytest.approx(np.abs(desk.rotor.hidden_g_mm), rel=0.01)
    assert desk.job["verdict"]["passed"]


@pytest.mark.parametrize("times", [0.1, 8])
def test_an_unusual_but_honest_trial_mass_passes_with_no_confirmation(site, times):
    desk = Desk(site).run().run(times, times).run(times, times).run()
    desk.act(action="save_type", name="fan")
    assert desk.act(action="finish")[0].fields["passed"]


def test_a_check_run_refines_the_coefficients(site):
    """Trial weights 12 % heavy leave 11 %. Trimming by the trials alone would leave 11 % of that."""
    desk = Desk(site).run().run(fitted=1.12).run(fitted=1.12).run()
    assert not desk.queried and desk.left_share() == pytest.approx(0.107, abs=0.01)
    assert desk.run().left_share() < 0.9 * 0.107**2


def test_a_slow_check_run_gets_no_pass(site):
    assert "check_off_speed" in Desk(site).run().run().run().run(rpm=1200).queried


def test_a_service_speed_far_below_the_runs_gets_no_pass(site):
    """150 for 1500 rpm permits ten times the unbalance."""
    desk = Desk(site, service_rpm=150, grade_mm_s=0.4).run().run().run().run(fitted=0.92)
    assert desk.job["verdict"]["within_grade"] and not desk.job["verdict"]["passed"]
    (query,) = desk.job["queries"]
    assert query["kind"] == "faster_than_service"
    desk.act(action="confirm", query=query["id"])
    assert desk.job["verdict"]["passed"]
    desk.act(action="amend", setup={"service_rpm": 1500})
    assert not (desk.queried or desk.job["verdict"]["passed"])
    assert Desk(site, service_rpm=500).run().run().run().run().job["verdict"]["passed"]


def test_a_confirmation_lapses_with_the_trial_weight_that_it_was_of(site):
    desk = Desk(site).run().run(typed=0.1).run(typed=0.1)
    for query in desk.job["queries"]:
        desk.act(action="confirm", query=query["id"])
    assert not desk.queried
    desk.act(action="amend", weights={"trial-1-1": [{"plane": 1, "mass_g": 0.08, "angle_deg": 0}]})
    assert "response_implausible" in desk.queried


def test_the_target_in_mm_s_counts_and_the_data_can_be_corrected(site):
    desk = Desk(site, target_mm_s=0.2).run().run().run().run(fitted=0.95)
    assert (desk.job["verdict"]["within_grade"], desk.job["verdict"]["passed"]) == (True, False)
    for setup in ({"rotation": "anticlockwise"}, {"radii_mm": "100"}, {"rotor_mass_kg": "x"}):
        with pytest.raises(InputError):
            desk.act(action="amend", setup=setup)
    desk.act(action="amend", setup={"target_mm_s": 1, "customer": "Mill"})
    assert desk.act(action="finish")[0].fields["passed"]
    assert "mm/s RMS: 1, not 0.2." in desk.certificate()
    assert [len(desk.stand.jobs(text)) for text in ("mill", "mine")] == [1, 0]


def test_an_uncalibrated_stand_balances_with_no_zone_or_target(tmp_path):
    text = """
        links.card = { audio = "USB Audio" }
        devices.d = { link = "card", profile = "p.toml" }
        machines.m = { group = "I", tachometer = "d.tach", balancing.sensors = ["d.left", "d.right"] }
    """
    profile = """
        format = 1
        description = "Three inputs"
        protocol = "audio"
        sample_rate_hz = 48000
        audio = { raw = "fraction", range = 0.98 }
        channels.left = { input = 1, connected = "uncalibrated" }
        channels.right = { input = 2, connected = "uncalibrated" }
        channels.tach = { input = 3, connected = "pulse" }
    """
    site = load_site(write_site(tmp_path, text, p=profile))
    with pytest.raises(InputError, match="does not measure in mm/s"):
        Desk(site, target_mm_s=1)
    desk = Desk(site).run().run().run().run()
    assert (desk.job["unit"], desk.job["verdict"]["zone"]) == ("relative units", None)
    assert desk.act(action="finish")[0].fields["passed"] and "mm/s" not in desk.certificate()


def test_no_weight_is_smaller_than_its_uncertainty(site):
    desk, ordered = Desk(site, holes=12).run().run().run(), []
    for _ in range(4):
        told = " ".join(desk.job["step"]["instructions"])
        ordered += re.findall(r"add ([\d.]+) g .*?±([\d.]+) g", told)
        desk.run()
    assert ordered and all(float(mass_g) > float(doubt_g) for mass_g, doubt_g in ordered)
    desk = Desk(site)
    desk.rotor.mount(True, np.random.default_rng(0))
    desk.rotor.weights = desk.kept = [
        (2, -abs(own := desk.rotor.hidden_g_mm[1]) / 100, math.degrees(cmath.phase(own)))
    ]
    step = desk.run().run().run().job["step"]
    assert [weight["plane"] for weight in step["weights"]] == [1]
    assert "Plane 2 gets no weight" in step["instructions"][2]


@pytest.mark.parametrize(
    ("span", "planes", "centre", "bearings", "shares"),
    [
        (400, "-200 600", 200, [0.5, 0.5], [0.25, 0.25]),
        (1000, "250 750", 500, [0.5, 0.5], [0.5, 0.5]),
        (1000, "1200 1400", 1300, [0.3, 1.3], [0.5, 0.5]),
        # Opposed residuals load the far bearing with 0.1 + 0.9 of each, where 0.3 is allowed.
        (1000, "1100 1900", 1200, [0.3, 1.2], [0.7 * 0.3 / 0.34, 0.3 * 0.3 / 0.34]),
    ],
)
def test_tolerances_are_carried_from_the_bearings(
    cli, site, span, planes, centre, bearings, shares
):
    total = 1000 * 2.5 * 40 / (50 * math.pi)
    found = cli.json(
        "balance", "grade", "--rotor-mass-kg", 40, "--rpm", 1500, "--grade-mm-s", "G2.5",
        "--span-mm", span, f"--planes-mm={planes}", "--centre-mm", centre,
    )  # fmt: skip
    job = Desk(site, span_mm=span, planes_mm=planes, centre_mm=centre).job
    assert found["u_per_bearing_g_mm"] == pytest.approx(np.multiply(bearings, total), rel=1e-4)
    assert found["u_per_plane_g_mm"] == pytest.approx(np.multiply(shares, total), rel=1e-4)
    assert job["permitted_g_mm"] == found["u_per_plane_g_mm"]


def test_typed_in_readings_give_the_published_two_plane_answer(cli):
    """Brüel & Kjær's example: 1.98 g at 236° and 1.07 g at 122°."""
    runs = {
        "initial": ("170,53", "112,78"),
        "first": ("235,58", "94,68"),
        "second": ("185,77", "115,104"),
    }
    flags = [f"--{run}{end}={one.replace(',', ' ')}" for run, own in runs.items() for end, one in zip(("", "-deg"), own, strict=True)]  # fmt: skip
    found = cli.json("balance", "two-plane", "--trials-g", "1.15 1.15", *flags)
    assert np.ravel(found["correction"]) == pytest.approx([1.98, 236, 1.07, 122], rel=0.01)


def test_the_terminal_resolves_a_query_and_edits_a_weight(site, monkeypatch, capsys):
    desk = Desk(site).run().run(typed=0.1).run(typed=0.1).run()
    desk.view = desk.stand.view
    answers = iter(["resolve", "1", "edit", "2", "8", "", "", "quit"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    guide(desk)
    assert "Query, no PASS until it is resolved" in capsys.readouterr().out
    assert [step["done"][:4] for step in desk.job["steps"][1:3]] == ["+8 g", "+7.9"]
    assert not desk.queried


def test_an_open_job_quiets_all_but_danger_beyond_its_first_run(site):
    desk, clock = Desk(site), iter(range(START_NS, 2 * START_NS, 10**9))

    def events(level_mm_s, seconds=15):
        found = []
        for _ in range(seconds):
            place = Place(site.name, "m", "left")
            result = VIBRATION.result(next(clock), place, "good", velocity_rms_mm_s=level_mm_s)
            desk.stand.see(result)
            found += desk.pipeline.alarms.see(result)
        return [(one.fields["event"], one.fields["level"]) for one in found]

    assert events(9.0) == []
    desk.run()
    assert events(9.5) + events(3.0) == []
    assert events(12.0) == [("raised", "danger")]
    assert events(0.5) == [("returned", "danger")]
    assert events(3.0, seconds=3600) == [("raised", "warning")]
    assert events(0.5)
    desk.act(action="abandon")
    assert events(3.0) == [("raised", "warning")]


def test_what_format_1_stored_opens_goes_on_and_prints(site):
    """Written by 0.1.0: a good job and its type, a false PASS, and a job open after its trials."""
    stored = json.loads((Path(__file__).with_name("format-1.json")).read_text(encoding="utf-8"))
    desk = Desk(site, {json.dumps(key): json.dumps(value) for key, value in stored})
    assert "Fan: PASS" in desk.certificate()
    false_pass = certificate(desk.stand.find("000002"), "s")
    assert "NOT CERTIFIED" in false_pass and "recorded this job as passed" in false_pass
    assert desk.run().act(action="finish")[0].fields["passed"]
    desk.act(action="start", rotor_type="fan", setup={"serial": "2"})
    desk.kept = []
    assert desk.run().run().act(action="finish")[0].fields["passed"] and desk.left_share() < 0.03


def test_the_certificate_of_a_long_job_is_one_a4_page(site, page):
    paperwork = dict.fromkeys(("company", "customer", "order", "instrument"), "Works & Sons " * 4)
    geometry = {"span_mm": 600, "planes_mm": "80 480"}
    desk = Desk(site, holes=12, notes="Blade 3 is worn. " * 29, **paperwork, **geometry)
    desk.run().run(typed=0.1).run().run().run().run().run()
    desk.act(action="amend", setup={"rotor_mass_kg": 41, "service_rpm": 1450})
    desk.act(action="finish")
    page.set_content(desk.certificate())
    expect(page.get_by_text("Works & Sons")).to_have_count(4)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


@pytest.mark.parametrize(("probes", "most_queried"), [([0, 1, 2, 3], 0), ([1, 3], 0), ([0, 2], 2)])
def test_a_real_rotor_with_true_and_mistyped_weights(field_data, probes, most_queried):
    """The two x probes repeat so poorly that alone they give two false queries of seven."""
    case = json.loads((field_data / "balancing" / "rk4_measured_runs.json").read_text())
    by_id = {run["id"]: run for run in case["runs"]}
    setup = read_setup(SETUP | {"radii_mm": "30 30"}, len(probes), hard=False)

    def disagrees(check, typed):
        job = Job(id="1", machine="m", by="", started="", hard=False, sensors=[*map(str, probes)], setup=setup)  # fmt: skip
        for step, name in zip(job.steps(), ("BASE", "A008", "A012", check), strict=True):
            times = typed if step.kind == "trial" else 1
            job.runs[step.id] = Run(
                time="", speed_rpm=by_id[name]["rpm"], windows=5, first_order_share=1,
                readings=[by_id[name]["readings_um"][probe] for probe in probes], scatter=[0] * len(probes),
                weights=[
                    Weight(plane=plane, mass_g=times * size / 30, angle_deg=deg)
                    for plane, (size, deg) in enumerate(by_id[name]["applied_unbalance_g_mm"], 1) if size
                ],
            )  # fmt: skip
        return not Solution(job).agree

    checks = [name for name in by_id if name not in ("BASE", "A008", "A012")]
    assert all(disagrees(name, 0.1) for name in checks)
    assert sum(disagrees(name, 1) for name in checks) <= most_queried


def test_a_short_campaign(tmp_path):
    outcomes = list(slipped_jobs.campaign(slipped_jobs.stand_site(tmp_path), range(24)))
    assert {one.slip for one in outcomes} == set(slipped_jobs.SLIPS)
    assert [one for one in outcomes if one.false_pass and one.revealable] == []
    assert [one for one in outcomes if one.slip == "none" and one.queries] == []


@pytest.mark.parametrize("seed", [(0, 214), (0, 598), (2, 934), (2, 1294)])
def test_a_prediction_too_unsure_to_fail_gives_no_pass(tmp_path, seed):
    """Swapping the sensors after the initial run makes both planes seem to act alike."""
    site = slipped_jobs.stand_site(tmp_path)
    outcome = slipped_jobs.Technician(site, seed, "swapped sensors").work()
    assert outcome.queries & {"check_inconclusive", "slip_fits_better"} and not outcome.false_pass


def test_a_slip_that_fits_better_is_named_and_can_be_ruled_out(tmp_path, monkeypatch):
    monkeypatch.setattr(slipped_jobs, "MOST_CHECKS", 1)
    site = slipped_jobs.stand_site(tmp_path)
    technician = slipped_jobs.Technician(site, (2, 934), "swapped sensors")
    assert technician.work().share_of_tolerance > 3
    job = technician.stand.find("000001")
    (query,) = queries.open_queries(job, Solution(job))
    assert "were swapped before “Trial run, plane 1”" in query.message and not job.passed
    job.confirmations.append(Remark(time="", by="", text=query.confirmation))
    assert queries.open_queries(job, Solution(job)) == []


def test_a_job_that_can_order_no_weight_says_what_to_do(tmp_path):
    """Its overhung planes act so alike that the trial runs fix neither weight."""
    technician = slipped_jobs.Technician(slipped_jobs.stand_site(tmp_path), (101, 56), "none")
    assert not technician.work().passed
    remarks = queries.remarks(Solution(technician.stand.find("000001")))
    assert "heavier weights" in {one.kind: one.message for one in remarks}["no_sure_weight"]


def test_the_campaign_finds_false_passes_once_nothing_is_queried(tmp_path, monkeypatch):
    for name in ("_disagreement", "_trial_masses", "_response", "_zone", "_rival"):
        monkeypatch.setattr(queries, name, lambda *_: ())
    site, slip = slipped_jobs.stand_site(tmp_path), "ounces for grams in the trials"
    outcomes = (slipped_jobs.Technician(site, seed, slip).work() for seed in range(10))
    assert any(one.false_pass and one.revealable for one in outcomes)
