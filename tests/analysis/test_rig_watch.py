"""Simulated rigs, whose rock and bit are known."""

import math
from itertools import groupby

import numpy as np
import pytest

from analysis.drilling.samples import RigSample, RigSettings
from analysis.drilling.watch import RigWatch

HOUR, STEP_S = 3600, 4


def well(duration_s, rop_m_h, weight_n=200e3, rpm=100, torque_n_m=None, encoder_m=0.01, **settings):
    """Each load is a number or a function of time. The depth is a little jerky, as real ones are."""
    watch, depth_m, statuses = RigWatch(RigSettings(0.25, **settings)), 500.0, []
    noise = np.random.default_rng(0).uniform(0.7, 1.3, duration_s // 60 + 1)
    for t in range(0, duration_s, STEP_S):
        rop, weight, speed, torque = (
            v(t) if callable(v) else v for v in (rop_m_h, weight_n, rpm, torque_n_m)
        )
        depth_m += rop / HOUR * STEP_S * noise[t // 60]
        read_m = math.floor(depth_m / encoder_m) * encoder_m
        statuses.append(
            watch.update(RigSample(t, read_m, weight_n=weight, speed_rpm=speed, torque_n_m=torque))
        )
    return statuses


def first_signs(statuses):
    first = {}
    for event in (event for status in statuses for event in status.events):
        first.setdefault((event.sign.kind, event.sign.level), event.time_s)
    return first


def wearing(t):
    return np.interp(t, [HOUR, 4 * HOUR], [20, 8])


@pytest.mark.parametrize("encoder_m", [0.01, 0.3048])
def test_steady_drilling_gives_its_rate_and_no_sign(encoder_m):
    statuses = well(3 * HOUR, 8, encoder_m=encoder_m)
    assert first_signs(statuses) == {}
    rates = [status.figures["rop_m_h"] for status in statuses[300:]]
    assert 5 < min(rates) < 8 < max(rates) < 11  # the bit itself varies by 30 %


def test_the_figures_are_those_of_the_formulas():
    watch = RigWatch(RigSettings(0.2159))
    for t in range(300):  # 60 ft/h at 30 klbf, 120 rpm and 5000 ft·lbf, on 8.5 in
        torque_n_m = 6779.1 * (1 + 0.4 * math.sin(math.pi * t / 2))
        status = watch.update(
            RigSample(
                t, 900 + t * 18.288 / HOUR, weight_n=133_447, speed_rpm=120, torque_n_m=torque_n_m
            )
        )
    area_in2 = math.pi * 8.5**2 / 4
    psi = 30_000 / area_in2 + 120 * math.pi * 120 * 5000 / (area_in2 * 60)
    expected = {
        "rop_m_h": 18.288,
        "depth_of_cut_mm": 2.54,
        "specific_energy_mpa": psi * 0.006894757,
    }
    expected |= {"aggressiveness": 36 * 5000 / (8.5 * 30_000), "stick_slip_index": 0.8}
    assert status.figures == pytest.approx(expected, rel=0.02)


def test_a_stop_under_load_is_watched_and_then_condemned():
    first = first_signs(well(2 * HOUR, lambda t: 20 * (t < HOUR)))
    assert set(first) == {("rop_collapse", "watch"), ("rop_collapse", "replace")}
    assert HOUR < first["rop_collapse", "watch"] < first["rop_collapse", "replace"] < HOUR + 300


@pytest.mark.parametrize("idle", ["weight_n", "rpm"])
def test_a_stop_off_bottom_or_without_rotation_is_no_sign(idle):
    def working(t):
        return not HOUR <= t < 1.5 * HOUR

    full = {"weight_n": 200e3, "rpm": 100}[idle]
    assert (
        first_signs(
            well(2 * HOUR, lambda t: 20 * working(t), **{idle: lambda t: full * working(t)})
        )
        == {}
    )


def test_a_gap_in_the_record_is_no_stop():
    watch = RigWatch(RigSettings())
    times_s = [*range(0, 1200, 4), *range(3000, 3600, 4)]
    statuses = [
        watch.update(RigSample(t, 500 + 0.02 * n, weight_n=1e5, speed_rpm=90))
        for n, t in enumerate(times_s)
    ]
    assert first_signs(statuses) == {} and statuses[-1].judged


def test_less_weight_is_not_wear():
    def share(t):
        return np.interp(t, [HOUR, 3 * HOUR, 3 * HOUR + 1], [1, 0.5, 0.08])

    assert first_signs(well(4 * HOUR, lambda t: 20 * share(t), lambda t: 200e3 * share(t))) == {}


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({}, ["watch"]),
        ({"uniform_rock": True}, ["watch", "replace"]),
        # Off bottom for the first minutes, which shows the string's own 2 kN·m.
        ({"weight_n": lambda t: 200e3 * (t > 300), "torque_n_m": lambda t: 2000 + 6000 * (t > 300)}, ["watch"]),
        ({"weight_n": lambda t: 200e3 * (t > 300), "torque_n_m": lambda t: 2000 + 300 * wearing(t) * (t > 300)}, ["watch", "replace"]),
    ],
)  # fmt: skip
def test_a_steady_fall_condemns_only_with_more_evidence(options, levels):
    statuses = well(int(4.2 * HOUR), lambda t: wearing(t) * (t > 300), **options)
    assert list(first_signs(statuses)) == [("rop_decline", level) for level in levels]


@pytest.mark.parametrize("until_h", [2.5, 5])
def test_a_hard_streak_or_one_step_into_harder_rock_is_no_steady_fall(until_h):
    assert (
        first_signs(
            well(5 * HOUR, lambda t: 8 if 2 < t / HOUR < until_h else 20, uniform_rock=True)
        )
        == {}
    )


@pytest.mark.parametrize(("locked_n_m", "level"), [(3000, "watch"), (9000, "replace")])
def test_erratic_torque_tells_locked_cones_from_a_hard_streak(locked_n_m, level):
    statuses = well(
        HOUR + 600, lambda t: 20 if t < HOUR else 2.5, torque_n_m=lambda t: 5000 if t < HOUR else locked_n_m * (1 + 0.3 * math.sin(t))
    )  # fmt: skip
    assert list(first_signs(statuses))[-1] == ("rop_collapse", level)


def bench(sharpness):
    """Holes of 20 m in 8 m rods, each with a hard bed from 10 to 12 m. The depth follows the bit."""
    watch, statuses = RigWatch(RigSettings()), []

    def sample(depth_m, weight_n, rpm):
        statuses.append(
            watch.update(
                RigSample(STEP_S * len(statuses), depth_m, weight_n=weight_n, speed_rpm=rpm)
            )
        )

    for sharp in sharpness:
        depth_m = 0.0
        for rod_end_m in (8, 16, 20):
            for _ in range(25):
                sample(depth_m, 0, 0)
            while depth_m < rod_end_m:
                depth_m += sharp * (6 if 10 < depth_m < 12 else 50) / HOUR * STEP_S
                sample(depth_m, 250e3, 110)
        for up_m in np.linspace(depth_m, 0, 30):
            sample(up_m, 0, 30)
    return watch.run, statuses


def test_blast_holes_are_counted_and_their_known_bed_is_no_sign():
    run, statuses = bench([1] * 5)
    assert [hole.metres for hole in run.holes if hole.metres] == pytest.approx([20] * 5, abs=0.1)
    assert run.drilling_s == pytest.approx(5 * (18 / 50 + 2 / 6) * HOUR, rel=0.03)
    assert sum(bool(status.activity.connection_s) for status in statuses) == 10
    states = [state for state, _ in groupby(status.activity.state for status in statuses)]
    assert states[:8] == [
        "idle",
        *["drilling", "connection"] * 2,
        "drilling",
        "off_bottom",
        "tripping",
    ]
    # Only the first hole has no neighbour to go by.
    assert {(event.sign.level, event.metres < 20) for event in run.events} == {("watch", True)}


@pytest.mark.parametrize(
    ("sharpness", "level"), [([1, 1, 1, 0.85, 0.72, 0.6, 0.48, 0.4], "replace"), ([1, 1, 1, 0.45, 0.45, 0.45], "watch")]
)  # fmt: skip
def test_neighbouring_holes_tell_wear_from_a_move_to_harder_rock(sharpness, level):
    assert bench(sharpness)[0].standing["rop_decline"].level == level


def test_a_full_trip_begins_a_run_and_a_short_one_does_not():
    watch, time_s, ended = RigWatch(RigSettings()), 0, []
    for hole_m, up_to_m in ((1000, 700), (1010, 0), (1020, 1020)):
        path = [(d, d, 1e5) for d in np.linspace(hole_m, hole_m + 10, 200)]
        path += [
            (hole_m + 10, d, 0)
            for d in (*np.linspace(hole_m, up_to_m, 50), *np.linspace(up_to_m, hole_m, 50))
        ]
        for depth_m, bit_m, weight_n in path:
            time_s += 10
            ended += filter(
                None,
                [
                    watch.update(
                        RigSample(
                            time_s, depth_m, bit_m, weight_n=weight_n, speed_rpm=weight_n / 1e3
                        )
                    ).ended
                ],
            )
    assert ([run.metres for run in ended], watch.run.cause) == ([pytest.approx(20)], "trip")
