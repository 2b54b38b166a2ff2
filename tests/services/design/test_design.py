"""The design calculators, against printed figures and against numerical models of their own."""

import math

import numpy as np
import pytest
import scipy.signal
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import brentq

from analysis.design.plate_spring import STEELS
from daq.errors import InputError
from daq.recordings.spectra import read_psd
from services import design as library
from services.design.forms import CALCULATORS

PLATE = "plate-spring --inner-radius-mm 30 --outer-radius-mm 81"
LEAVES = "hammer --leaf-springs 40 --leaf-stiffness-kn-m 2400 --leaves 12 --leaf-length-mm 1000 --leaf-width-mm 100 --leaf-thickness-mm 14"
CLUTCH = "clutch --circle-diameter-mm 120 --ball-diameter-mm 16 --spring-n-mm 150 --preload-mm 12 --shaft-mm 40"
TUBE = "slotted-spring --diameter-mm 180 --wall-mm 20 --load-kn 10 --torque-kn-m 1"


@pytest.fixture
def design(cli):
    return lambda words: cli.json("design", *words.split())


@pytest.mark.parametrize(
    ("thickness_mm", "travel_mm", "stress_mpa"),
    [(15, 40.3, 1959), (20, 17.0, 1102), (25, 8.70, 705), (30, 5.04, 490)],
)
def test_the_printed_plate_spring(design, thickness_mm, travel_mm, stress_mpa):
    stack = f"{PLATE} --plates 20 --thickness-mm {thickness_mm} --load-kn"
    assert design(f"{stack} 300")["travel_mm"] == pytest.approx(travel_mm, rel=0.002)
    found = design(f"{stack} 250")
    assert found["stress_mpa"] == pytest.approx(stress_mpa, rel=0.002)
    assert [row["margin"] for row in found["steels"]] == pytest.approx(
        np.array([1700, 1700, 1600, 1400]) / stress_mpa, rel=0.002
    )
    assert bool(found["warnings"]) == (stress_mpa > 1700)


def test_a_plate_against_its_differential_equation(design):
    a, b, h, mu, load_n = 0.02, 0.09, 0.012, 0.25, 5e4
    rigidity = 200e9 * h**3 / (12 * (1 - mu**2))

    def slopes(r, y):  # travel, slope and curvature
        return [y[1], y[2], -y[2] / r + y[1] / r**2 + load_n / (2 * np.pi * rigidity * r)]

    def ends(inner, outer):  # no radial moment at either edge, and the outer one stays
        return [inner[2] + mu * inner[1] / a, outer[2] + mu * outer[1] / b, outer[0]]

    travel_m, slope, curvature = solve_bvp(
        slopes, ends, np.linspace(a, b, 200), np.zeros((3, 200)), tol=1e-7
    ).sol(a)
    found = design(
        "plate-spring --inner-radius-mm 20 --outer-radius-mm 90 --thickness-mm 12 --plates 1 --load-kn 50 --modulus-gpa 200 --poisson 0.25"
    )
    assert found["travel_mm"] == pytest.approx(1e3 * abs(travel_m), rel=1e-4)
    assert found["stress_mpa"] == pytest.approx(
        6 * rigidity * abs(slope / a + mu * curvature) / h**2 / 1e6, rel=1e-4
    )


def test_mixed_plates_gaps_and_a_parallel_stack(design):
    mm_kn = {15: 40.3 / 20 / 300, 25: 8.70 / 20 / 300}
    mixed = f"{PLATE} --thickness-mm 15,25 --plates 5,10 --gap-mm 1,2 --load-kn"
    assert design(f"{mixed} 100")["travel_mm"] == pytest.approx(
        100 * (5 * mm_kn[15] + 10 * mm_kn[25]), rel=0.002
    )
    closed = design(f"{mixed} 300")
    assert closed["travel_mm"] == pytest.approx(5 + 300 * 10 * mm_kn[25], rel=0.002)
    assert closed["stress_mpa"] == pytest.approx(1959 / 250 / mm_kn[15], rel=0.003)
    solid = design(f"{mixed} 2000")
    assert (solid["travel_mm"], solid["warnings"][-1]["kind"]) == (pytest.approx(25), "solid")
    travel_mm = design(f"{mixed} 400 --parallel-thickness-mm 25 --parallel-plates 30")["travel_mm"]
    assert (travel_mm - 5) / (10 * mm_kn[25]) + travel_mm / (30 * mm_kn[25]) == pytest.approx(
        400, rel=0.003
    )


def test_the_stack_for_a_load_and_travel_is_the_least_that_will_do(design):
    found = design(
        "plate-stack --inner-radius-mm 30 --outer-radius-mm 81 --load-kn 250 --travel-mm 20 --steel 60s2a --margin 1.5"
    )

    def stack(thickness_mm, plates):
        return design(f"{PLATE} --load-kn 250 --thickness-mm {thickness_mm} --plates {plates}")

    thickness_mm, plates = found["thickness_mm"], found["plates"]
    assert (
        stack(thickness_mm, plates)["stress_mpa"]
        <= 1400 / 1.5
        < stack(thickness_mm - 0.5, plates)["stress_mpa"]
    )
    assert (
        stack(thickness_mm, plates)["travel_mm"]
        >= 20
        > stack(thickness_mm, plates - 1)["travel_mm"]
    )
    assert {one.name: one.choices for one in CALCULATORS[1].inputs}["steel"] == tuple(STEELS)


def frame_stiffness(members, moved, direction):
    """A plane frame by the stiffness method. Node 0 is held, and `moved` is pushed without turning.

    A member is two nodes, its reach in x and y, and its EA, EI and shear stiffness.
    """
    matrix = np.zeros((3 * (1 + max(max(m[:2]) for m in members)),) * 2)
    for first, second, dx, dy, axial, bending, shear in members:
        length = math.hypot(dx, dy)
        phi, c, s = 12 * bending / (shear * length**2), dx / length, dy / length
        flex = bending / ((1 + phi) * length**3) * np.array(
            [[12, 6 * length, -12, 6 * length], [6 * length, (4 + phi) * length**2, -6 * length, (2 - phi) * length**2],
             [-12, -6 * length, 12, -6 * length], [6 * length, (2 - phi) * length**2, -6 * length, (4 + phi) * length**2]]
        )  # fmt: skip
        local = np.zeros((6, 6))
        local[np.ix_([0, 3], [0, 3])] = axial / length * np.array([[1, -1], [-1, 1]])
        local[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = flex
        turn = np.kron(np.eye(2), [[c, s, 0], [-s, c, 0], [0, 0, 1]])
        at = [3 * node + k for node in (first, second) for k in range(3)]
        np.add.at(matrix, np.ix_(at, at), turn.T @ local @ turn)
    free = [k for k in range(3, len(matrix)) if k != 3 * moved + 2]
    push = np.array([k == 3 * moved + direction for k in free], float)
    return 1 / (push @ np.linalg.solve(matrix[np.ix_(free, free)], push))


def test_a_slotted_tube_against_its_unrolled_frame(design):
    e, g, wall, ring, bridge, slot, tiers = 211e9, 81e9, 0.02, 0.015, 0.03, 0.02, 30
    quarter = (math.pi * 0.09 - bridge) / 2
    ring_beam, stiff = (e * wall * ring, e * wall * ring**3 / 12, 1e20), (1e14, 1e11, 1e20)
    bridge_beam = (1e14, e * wall * bridge**3 / 12, g * wall * bridge / 1.2)
    members = []
    for tier in range(
        tiers
    ):  # half of the tube: a bridge between two stiff stubs, and then a closed ring
        n = 4 * tier
        members += [
            (n, n + 1, 0, ring / 2, *stiff),
            (n + 1, n + 2, 0, slot, *bridge_beam),
            (n + 2, n + 3, 0, ring / 2, *stiff),
        ]
        members += [(n + 3, n + 4, quarter, 0, *ring_beam), (n + 3, n + 4, -quarter, 0, *ring_beam)]
    # The other half of the tube keeps this one from leaning, so each tier is held upright by a mirror.
    axial_n_m = 2 * frame_stiffness(members[:5], 4, 1) / tiers
    found = design(f"{TUBE} --tiers {tiers} --ring-mm 15 --bridge-mm 30 --slot-mm 20")
    assert found["travel_mm"] == pytest.approx(1e7 / axial_n_m, rel=0.005)
    sideways_n_m = 2 * frame_stiffness(members, 4 * tiers, 0)
    assert found["twist_deg"] == pytest.approx(
        math.degrees(1e3 / (sideways_n_m * 0.09**2)), rel=0.05
    )

    strip = [
        (n, n + 1, 0, 0.04, e * wall * 0.012, e * wall * 0.012**3 / 12, 1e20) for n in range(10)
    ]
    found = design(f"{TUBE} --strips 12 --strip-width-mm 12 --strip-length-mm 400 --plain-mm 500")
    outer, inner = 0.1, 0.08
    ring_m, ring_rad = (
        1e4 * 0.5 / (e * math.pi * (outer**2 - inner**2)),
        1e3 * 0.5 / (g * math.pi / 2 * (outer**4 - inner**4)),
    )
    assert found["travel_mm"] == pytest.approx(
        1e3 * (1e4 / (12 * frame_stiffness(strip, 10, 1)) + ring_m), rel=0.005
    )
    assert found["twist_deg"] == pytest.approx(
        math.degrees(1e3 / (12 * frame_stiffness(strip, 10, 0) * 0.09**2) + ring_rad), rel=0.005
    )


def test_an_absorber_is_chosen_and_checked_against_the_bit(design):
    assert design("absorber --hole-mm 250 --load-kn 240 --torque-kn-m 3")["model"] == "AMK-219"
    assert design("absorber --hole-mm 250 --load-kn 300 --torque-kn-m 6")["model"] == "AS-200-320"
    assert design("absorber --hole-mm 400 --load-kn 240 --torque-kn-m 3")["model"] is None
    found = design("absorber --hole-mm 230 --load-kn 200 --torque-kn-m 5 --mass-kg 8000 --rpm 126")
    assert found["natural_frequency_hz"] == pytest.approx(
        math.sqrt(250e3 / 0.02 / 8000) / (2 * math.pi), rel=1e-4
    )
    assert [warning["kind"] for warning in found["warnings"]] == ["near_resonance"]


def test_the_random_response_against_a_run_in_time(cli, tmp_path):
    rate_hz, omega, damping = 1000, math.sqrt(12.5e6 / 8000), 0.1
    noise = np.random.default_rng(0).normal(0, 20, 600 * rate_hz)
    shaking = scipy.signal.sosfilt(
        scipy.signal.butter(2, [2, 40], "band", fs=rate_hz, output="sos"), noise
    )
    passed = scipy.signal.lfilter(
        *scipy.signal.bilinear(
            [2 * damping * omega, omega**2], [1, 2 * damping * omega, omega**2], rate_hz
        ),
        shaking,
    )
    frequency_hz, psd = scipy.signal.welch(shaking / 9.80665, rate_hz, nperseg=4096)
    np.savetxt(
        path := tmp_path / "psd.csv",
        np.c_[frequency_hz, psd],
        delimiter=";",
        header="frequency (Hz);PSD (g²/Hz)",
        comments="",
        encoding="utf-8",
    )
    flags = "absorber --hole-mm 230 --load-kn 200 --torque-kn-m 5 --mass-kg 8000 --spectrum"
    found = cli.json("design", *flags.split(), path)
    assert [found["input_rms_m_s2"], found["response_rms_m_s2"]] == pytest.approx(
        [shaking.std(), passed.std()], rel=0.02
    )


def test_a_real_spectrum_is_read(cli, field_data):
    flags = "absorber --hole-mm 230 --load-kn 200 --torque-kn-m 5 --mass-kg 8000 --spectrum"
    found = cli.json(
        "design", *flags.split(), field_data / "vibration" / "formats" / "uff58_psd.uff"
    )
    assert found["input_rms_m_s2"] == pytest.approx(
        9.80665 * math.sqrt(9.7804e-05 * 3201), rel=0.01
    )


def test_the_figures_of_the_10_t_hammer(design):
    found = design("hammer")
    assert [found["frequency_hz"], found["second_mode_hz"]] == pytest.approx(
        [3.91, 8.60], abs=0.005
    )
    assert 15 < found["travel_mm"] < 20
    undamped = "hammer --pad-damping 0 --soil-damping 0"
    assert design(undamped)["anvil_speed_after_blow_m_s"] == pytest.approx(0.61, abs=0.005)
    assert design(f"{undamped} --restitution 1")["anvil_speed_after_blow_m_s"] == pytest.approx(
        0.68, abs=0.005
    )
    for damping, travel_mm in ((0, 24.3), (0.2, 18)):
        on_rock = design(f"hammer --pad-mn-m 126.33 --soil-mn-m 1e7 --pad-damping {damping}")
        assert on_rock["travel_mm"] == pytest.approx(travel_mm, rel=0.025)


def test_a_soft_blow_against_a_general_integrator(design):
    pad, soil = 2 * 0.2 * math.sqrt(1.26e8 * 2e5), 2 * 0.2 * math.sqrt(3.75e9 * 1.34e6)

    def newton(t, y):
        forging_n = 1e8 * max(0.0, y[0] - y[1]) * (t < 0.1)
        pad_n, soil_n = 1.26e8 * (y[1] - y[2]) + pad * (y[4] - y[5]), 3.75e9 * y[2] + soil * y[5]
        return [*y[3:], -forging_n / 12e3, (forging_n - pad_n) / 2e5, (pad_n - soil_n) / 1.34e6]

    peaks = 1e3 * np.abs(solve_ivp(newton, (0, 0.7), [0, 0, 0, 6, 0, 0], max_step=2e-4).y).max(
        axis=1
    )
    found = design("hammer --forging-mn-m 100 --restitution 1")
    keys = ("travel_mm", "foundation_travel_mm", "foundation_velocity_mm_s")
    assert [found[key] for key in keys] == pytest.approx(peaks[[1, 2, 5]], rel=0.002)


def test_the_findings_on_soft_and_hard_blows_and_on_the_pad(design):
    runs = [design(f"hammer --forging-mn-m {mn_m}") for mn_m in (10, 100, 1000, 10_000)]
    anvil, ground, travel = (
        [run[key] for run in runs]
        for key in ("anvil_speed_after_blow_m_s", "foundation_speed_after_blow_mm_s", "travel_mm")
    )
    assert anvil == sorted(anvil) and ground[1:] == sorted(ground[1:], reverse=True)
    assert min(ground[:2]) > 5 * ground[3] and ground[3] < 0.003 * 1e3 * anvil[3]
    assert travel[2] == pytest.approx(travel[3], rel=0.005) and travel[0] < 0.9 * travel[3]
    by_pad = {row["pad_mn_m"]: row["travel_mm"] for row in runs[3]["pad_sweep"]}
    assert by_pad[40] - by_pad[500] > 4 * (by_pad[500] - by_pad[2000])


def test_the_finding_on_air_springs(design):
    bare, *aired = (
        design(f"{LEAVES} --air-springs {count} --air-pressure-kpa 720 --soil-mn-m 1e6")
        for count in (0, 4, 6, 8)
    )
    assert all(3.8 <= one["frequency_hz"] <= 4.15 for one in aired)
    assert 1 - aired[-1]["leaf_stress_mpa"] / bare["leaf_stress_mpa"] == pytest.approx(
        0.19, abs=0.03
    )
    assert [one["kind"] for one in bare["warnings"]] == ["air_ignored"]
    stresses = [row["leaf_stress_mpa"] for row in aired[0]["air_sweep"]]
    assert stresses == sorted(stresses, reverse=True) and stresses[0] == bare["leaf_stress_mpa"]


def test_a_clutch_against_the_balance_of_its_forces_and_a_flight_in_time(design):
    radius, ball, pocket, rate, preload, friction = (
        0.06,
        0.008,
        0.002,
        150e3,
        0.012,
        math.tan(math.radians(6)),
    )

    def torque_n_m(lift, slope):
        """Unknowns: the normal force and the torque. The spline's friction adds to the springs."""
        axial, along = (
            math.cos(slope) - friction * math.sin(slope),
            math.sin(slope) + friction * math.cos(slope),
        )
        return np.linalg.solve(
            [[axial, -0.1 / 0.02], [along * radius, -1]], [rate * (preload + lift), 0]
        )[1]

    found, slope = (
        design(f"{CLUTCH} --pocket-depth-mm 2 --ramp-deg 10 --ramp-mm 1.5 --moving-kg 4"),
        math.radians(10),
    )
    half_length = math.sqrt(ball**2 - (ball - pocket) ** 2)
    for row in found["leaving_the_pocket"]:
        left = max(0.0, half_length - radius * math.radians(row["turn_deg"]))
        lift = math.sqrt(ball**2 - left**2) - (ball - pocket)
        assert row["torque_n_m"] == pytest.approx(
            torque_n_m(lift, math.asin(left / ball)), rel=1e-3
        )
    rise = 0.0015 - ball * (1 - math.cos(slope))
    assert found["ramp_torque_n_m"] == pytest.approx(torque_n_m(pocket + rise, slope), rel=1e-4)

    def flight(rpm):
        def landed(_, y):
            return y[0]

        landed.terminal, speed = True, rpm * math.pi / 30 * radius
        path = solve_ivp(
            lambda _, y: [y[1], -rate * (preload + pocket + y[0]) / 4],
            (0, 1),
            [rise, speed * math.tan(slope)],
            events=landed,
            rtol=1e-9,
            atol=1e-12,
        )
        return speed * path.t[-1]

    assert found["clearing_speed_rpm"] == pytest.approx(
        brentq(lambda rpm: flight(rpm) - 2 * half_length, 1, 1e4), rel=1e-4
    )


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (
            "plate-spring --inner-radius-mm 90 --outer-radius-mm 81 --thickness-mm 20 --plates 20 --load-kn 1",
            "inner radius must be smaller",
        ),
        (f"{PLATE} --thickness-mm 20 --plates 2.5 --load-kn 1", "whole"),
        (f"{PLATE} --thickness-mm 20 --plates 2 --load-kn nan", "--load-kn"),
        (f"{PLATE} --thickness-mm -20 --plates 2 --load-kn 1", "--thickness-mm: give more than 0"),
        (f"{PLATE} --thickness-mm 10,20,30 --plates 2,3 --load-kn 1", "each of the 3 kinds"),
        (f"{TUBE} --tiers 4", "also need ring_mm"),
        (f"{TUBE} --strips 40 --strip-width-mm 20 --strip-length-mm 300", "wider than"),
        ("hammer --restitution 1.2", "restitution"),
        ("hammer --air-springs 4", "beside leaf springs"),
        (f"{CLUTCH} --pocket-depth-mm 7", "self-locking"),
        (f"{CLUTCH} --pocket-depth-mm 2 --ramp-deg 10 --ramp-mm 7", "at most 6 mm"),
    ],
)
def test_what_cannot_be_is_refused_with_the_reason(cli, words, reason):
    assert reason in cli.refusal("design", *words.split())


@pytest.mark.parametrize(
    "words",
    [
        f"{PLATE} --thickness-mm 20 --plates 20 --load-kn 250",
        f"{TUBE} --plain-mm 100",
        "absorber --hole-mm 230 --load-kn 200 --torque-kn-m 5",
        f"{LEAVES} --air-springs 6 --air-pressure-kpa 500",
        f"{CLUTCH} --pocket-depth-mm 2",
    ],
)
def test_each_has_a_table_and_a_plot(cli, tmp_path, words):
    assert "───" in cli.text("design", *words.split(), "--plot", tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_each_is_a_library_function(design):
    assert sorted(library.__all__) == sorted(one.name.replace("-", "_") for one in CALCULATORS)
    stack = {"inner_radius_mm": 30, "outer_radius_mm": 81, "plates": 20, "load_kn": 300}
    assert library.plate_spring(**stack, thickness_mm=20)["travel_mm"] == pytest.approx(17.0, 0.002)
    with pytest.raises(InputError, match="thickness_mm: missing"):
        library.plate_spring(**stack)


@pytest.mark.parametrize(("unit", "a_hertz"), [("Hz", 1), ("CPM", 60), ("kHz", 1e-3)])
def test_a_spectrums_frequency_unit_is_read(tmp_path, unit, a_hertz):
    text = f"Frequency ({unit}),PSD (g2/Hz)\n{a_hertz},0.01\n{100 * a_hertz},0.01\n"
    (tmp_path / "psd.csv").write_text(text)
    assert read_psd(tmp_path / "psd.csv", None)[0] == pytest.approx([1, 100])
