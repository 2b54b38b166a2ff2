"""Simulated rigs, whose rock and bit are known."""

import math
from dataclasses import asdict, replace
from datetime import UTC, datetime, time
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analysis.drilling.activity import STATES
from analysis.drilling.hardness import profile, usual_resistance
from analysis.drilling.live import LiveRig
from analysis.drilling.samples import Prices, RigRows, RigSample, RigSettings
from analysis.drilling.shifts import ShiftTally
from analysis.drilling.watch import RigWatch
from services.machines.drilling.plan import ShiftPlan
from tests.support.drill_rigs import HOUR, STEP_S, bench, watched, well

USUAL = RigSettings(0.25)


def first_signs(rows, **settings):
    """The time of the first sign of each basis and level."""
    first = {}
    for _, event in watched(rows, replace(USUAL, **settings))[1].signs:
        first.setdefault((event.sign.basis, event.sign.level), event.time_s)
    return first


def wearing(t):
    return np.interp(t, [HOUR, 4 * HOUR], [20, 8])


@pytest.mark.parametrize("encoder_m", [0.01, 0.3048])
def test_steady_drilling_gives_its_rate_and_no_sign(encoder_m):
    rows = well(3 * HOUR, 8, encoder_m=encoder_m)
    assert first_signs(rows) == {}
    live = LiveRig(RigWatch(USUAL))
    samples = (
        RigSample(t, d, weight_n=2e5) for t, d in zip(rows.time_s[:600], rows.depth_m, strict=False)
    )
    rates = [live.update(sample).figures.get("rop_m_h") for sample in samples][300:]
    assert 5 < min(rates) < 8 < max(rates) < 11  # the bit itself varies by 30 %


def test_the_figures_are_those_of_the_formulas():
    live = LiveRig(RigWatch(RigSettings(0.2159)))
    for t in range(300):  # 60 ft/h at 30 klbf, 120 rpm and 5000 ft·lbf, on 8.5 in
        torque_n_m = 6779.1 * (1 + 0.4 * math.sin(math.pi * t / 2))
        status = live.update(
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
    assert set(first) == {("stop", "watch"), ("stop", "replace")}
    assert HOUR < first["stop", "watch"] < first["stop", "replace"] < HOUR + 300


@pytest.mark.parametrize("idle", ["weight_n", "rpm"])
def test_a_stop_off_bottom_or_without_rotation_is_no_sign(idle):
    def working(t):
        return (t < HOUR) | (t >= 1.5 * HOUR)

    full = {"weight_n": 200e3, "rpm": 100}[idle]
    rows = well(2 * HOUR, lambda t: 20 * working(t), **{idle: lambda t: full * working(t)})
    assert first_signs(rows) == {}


def test_a_gap_in_the_record_is_no_stop():
    rows = well(1800, 18)
    watch, news = watched(replace(rows, time_s=rows.time_s + 1800 * (rows.time_s > 1200)), USUAL)
    assert not news.signs and watch.judge.collapse.judged


def test_less_weight_is_not_wear():
    def share(t):
        return np.interp(t, [HOUR, 3 * HOUR, 3 * HOUR + 1], [1, 0.5, 0.08])

    rows = well(4 * HOUR, lambda t: 20 * share(t), lambda t: 200e3 * share(t))
    assert first_signs(rows, uniform_rock=True) == {}


@pytest.mark.parametrize(
    ("torque_n_m", "uniform_rock", "signs"),
    [
        (None, False, []),
        (None, True, [("uniform_rock", "watch"), ("uniform_rock", "replace")]),
        # Off bottom for the first minutes, which shows the string's own 2 kN·m.
        (lambda t: 2000 + 6000 * (t > 300), False, []),
        (lambda t: 2000 + 300 * wearing(t) * (t > 300), False, [("torque", "replace")]),
    ],
)
def test_a_steady_fall_is_rock_unless_there_is_more_evidence(torque_n_m, uniform_rock, signs):
    rows = well(
        4.2 * HOUR, lambda t: wearing(t) * (t > 300), lambda t: 2e5 * (t > 300), 100, torque_n_m
    )
    assert list(first_signs(rows, uniform_rock=uniform_rock)) == signs
    assert signs or watched(rows, USUAL)[0].run.slow_zones


@pytest.mark.parametrize("until_h", [2.5, 5])
def test_a_hard_streak_or_one_step_into_harder_rock_is_no_steady_fall(until_h):
    rows = well(5 * HOUR, lambda t: np.where((t > 2 * HOUR) & (t < until_h * HOUR), 8, 20))
    assert first_signs(rows, uniform_rock=True) == {}


@pytest.mark.parametrize(("fast_m_h", "slow_m_h"), [(20, 2.5), (20, 6), (90, 3)])
def test_slow_drilling_alone_is_a_slow_zone(fast_m_h, slow_m_h):
    rows = well(2 * HOUR, lambda t: np.where(abs(t - HOUR) < 900, slow_m_h, fast_m_h))
    watch, news = watched(rows, USUAL)
    (zone,) = watch.run.slow_zones
    true_m = rows.depth_m[[(HOUR - 900) // STEP_S, (HOUR + 900) // STEP_S]]
    assert not news.signs and (zone.from_m, zone.to_m) == pytest.approx(true_m, abs=0.25)


@pytest.mark.parametrize(("locked_n_m", "signs"), [(3000, []), (9000, [("torque", "replace")])])
def test_erratic_torque_tells_locked_cones_from_a_hard_streak(locked_n_m, signs):
    rows = well(
        HOUR + 600, lambda t: np.where(t < HOUR, 20, 2.5), torque_n_m=lambda t: np.where(t < HOUR, 5000, locked_n_m * (1 + 0.3 * np.sin(t)))
    )  # fmt: skip
    assert list(first_signs(rows))[-1:] == signs


@pytest.mark.parametrize("prices", [Prices(change_h=4), Prices(3000, 1000, 1)])
def test_cost_per_metre_is_signed_when_it_is_9_percent_above_its_least(prices):
    """60 m in 3 h and then 3 m/h: (7 + t) / (60 + 3t) = 1.09 × 7 / 60 at t = 1.02 h."""
    t = np.arange(0.0, 5 * HOUR, STEP_S)
    depth_m = 500 + np.interp(t, [0, 3 * HOUR, 5 * HOUR], [0, 60, 66])
    rows = RigRows(t, depth_m, weight_n=2e5 + 0 * t)
    ((_, event),) = watched(rows, replace(USUAL, prices=prices))[1].signs
    assert (event.sign.kind, event.sign.level) == ("rop_decline", "watch")
    assert (
        event.time_s / HOUR == pytest.approx(4.02, abs=0.02) and "uneconomic" in event.sign.evidence
    )
    assert first_signs(rows) == {}  # a trip of 24 h is not worth it


def test_a_bit_that_makes_no_hole_from_its_start_is_reported():
    assert list(first_signs(well(900, 0))) == [("no_hole", "watch"), ("no_hole", "replace")]
    assert first_signs(well(900, 0, weight_n=0)) == first_signs(well(900, 0, weight_n=None)) == {}
    watch, _ = watched(well(HOUR, lambda t: 20 * (t > 700)), USUAL)
    assert watch.run.events and not watch.run.standing


@pytest.mark.parametrize("witness", ["block_m", "bit_depth_m", "rop_m_s"])
@pytest.mark.parametrize("rop_m_h", [4, 30])
def test_a_frozen_depth_is_a_sensor_fault_where_another_channel_shows_it(witness, rop_m_h):
    rows = well(HOUR, rop_m_h, encoder_m=1e-3)
    true_m, frozen_m = rows.depth_m, np.minimum(rows.depth_m, rows.depth_m[450])
    other = {
        "block_m": 540 - true_m,
        "bit_depth_m": true_m,
        "rop_m_s": np.gradient(true_m) / STEP_S + 1e-6 * np.sin(rows.time_s),
    }
    watch, news = watched(replace(rows, depth_m=frozen_m, **{witness: other[witness]}), USUAL)
    (fault,) = watch.run.sensor_faults
    assert not news.signs and fault.missed_m == pytest.approx(true_m[-1] - frozen_m[-1], rel=0.05)


def test_blast_holes_are_counted_and_their_bed_is_no_sign():
    rows = bench([1] * 5)
    watch, news = watched(rows, USUAL)
    assert [hole.metres for hole in watch.run.holes] == pytest.approx([20] * 5, abs=0.01)
    assert watch.run.drilling_s == pytest.approx(5 * (18 / 50 + 2 / 6) * HOUR, rel=0.03)
    assert [one.depth_m for one in news.connections] == pytest.approx([8, 16] * 5, abs=0.1)
    states = [STATES[state] for state, _ in groupby(RigWatch(USUAL).feed(rows).did.state)]
    assert states[:6] == ["idle", *["drilling", "connection"] * 2, "drilling"]
    assert "tripping" in states[6:8] and not news.signs
    zones_m = [(zone.from_m, zone.to_m) for zone in watch.run.slow_zones]
    assert np.ravel(zones_m) == pytest.approx([10, 12] * 5, abs=0.25)


def test_the_hardness_profile_finds_the_beds():
    watch, news = watched(
        bench([1, 1], lambda hole, m: 10 if 10 < m - hole < 12 else 150 if m < 2 else 50), USUAL
    )
    holes = [*news.holes, watch.hole]
    for hole, top_m in zip(holes, (10, 11), strict=True):
        layers = profile(hole, usual_resistance(holes))
        hard = [layer for layer in layers if layer.rock == "very hard"]
        assert (hard[0].from_m, hard[-1].to_m, len(layers)) == (top_m, top_m + 2, 40)
        assert hard[1].hardness == pytest.approx(5, rel=0.01) and layers[1].rock == "very soft"


@pytest.mark.parametrize(
    ("sharpness", "level"), [([1, 1, 1, 0.85, 0.72, 0.6, 0.48, 0.4], "replace"), ([1, 1, 1, 0.45, 0.45, 0.45], "watch")]
)  # fmt: skip
def test_neighbouring_holes_tell_wear_from_a_move_to_harder_rock(sharpness, level):
    assert watched(bench(sharpness), USUAL)[0].run.standing["rop_decline"].level == level


@pytest.mark.parametrize(("dip_m", "signs"), [(0.7, []), (-7, [("neighbours", "watch")])])
def test_a_collapse_is_a_sign_only_where_the_neighbours_had_none(dip_m, signs):
    rows = bench([1] * 3, lambda hole, m: 6 if 10 < m - dip_m * (hole == 2) < 12 else 50)
    assert list(first_signs(rows)) == signs


def test_a_bits_last_hole_keeps_its_pace_when_the_bit_is_changed_before_the_next():
    watch, rows = RigWatch(USUAL), bench([1, 1, 0.7], lambda *_: 90)
    watch.feed(rows)
    watch.change_bit(rows.time_s[-1], "recorded")
    watch.feed(bench([1], lambda *_: 90, rows.time_s[-1] + STEP_S))
    assert watch.take_news().holes[-1].bit_share == pytest.approx(0.7, abs=0.01)


def test_going_back_into_a_hole_or_over_the_same_depth_adds_no_hole_and_no_metres():
    path = [
        (0, 6, 600, 1e5),
        (6, 0, 10, 0),
        (0, 6, 10, 0),
        (6, 9, 300, 1e5),
        (9, 7, 5, 0),
        (7, 10, 300, 1e5),
    ]
    depth_m = np.concatenate([np.linspace(a, b, n) for a, b, n, _ in path])
    weight_n = np.concatenate([np.full(n, w) for *_, n, w in path])
    watch, news = watched(RigRows(np.arange(len(depth_m)) * 2.0, depth_m, weight_n=weight_n), USUAL)
    assert not news.holes and watch.hole.metres == pytest.approx(10)


def test_shifts_follow_the_local_clock_through_a_change_to_summer_time():
    plan = ShiftPlan((time(6), time(22)), ZoneInfo("Europe/Oslo"))
    start_s, end_s = plan.around(datetime(2026, 3, 29, 0, tzinfo=UTC).timestamp())
    assert (datetime.fromtimestamp(end_s, UTC).hour, (end_s - start_s) / HOUR) == (4, 7)
    # Each hole takes 1800 s of drilling and 420 s besides, and the third begins in the next shift.
    rows = bench([1] * 4, lambda *_: 40, end_s - 2 * 2220 - 2)
    watch, _ = watched(rows, USUAL, shifts=ShiftTally(plan.around))
    assert len(watch.shifts.shifts) == 2
    for shift in watch.shifts.shifts.values():
        assert (shift.holes, shift.rod_changes, shift.metres) == (2, 4, pytest.approx(40))
        assert shift.cycles_s / shift.cycles == pytest.approx(2220, abs=15)
        assert shift.states_s["drilling"] == pytest.approx(3600, rel=0.015)


def test_a_full_trip_begins_a_run_and_a_short_one_does_not():
    path = []
    for hole_m, up_to_m in ((1000, 700), (1010, 0), (1020, 1020)):
        path += [(d, d, 1e5) for d in np.linspace(hole_m, hole_m + 10, 200)]
        trip_m = (*np.linspace(hole_m, up_to_m, 50), *np.linspace(up_to_m, hole_m, 50))
        path += [(hole_m + 10, d, 0) for d in trip_m]
    depth_m, bit_m, weight_n = np.transpose(path)
    rows = RigRows(
        10.0 * np.arange(len(path)), depth_m, bit_m, weight_n=weight_n, speed_rpm=weight_n / 1e3
    )
    watch, news = watched(rows, USUAL)
    assert ([run.metres for run in news.runs], watch.run.cause) == ([pytest.approx(20)], "trip")


def flat(value):
    if isinstance(value, dict):
        value = sorted(value.items())
    return (
        [leaf for item in value for leaf in flat(item)]
        if isinstance(value, list | tuple)
        else [value]
    )


@pytest.mark.parametrize("batch", [1, 7, 500])
def test_the_answer_is_the_same_however_the_rows_are_cut(batch):
    rows = bench([1, 1, 0.7, 0.5], lambda _, m: 40 if 10 < m < 12 else 250)
    noise = np.random.default_rng(1)
    blank = np.where(noise.random(len(rows)) < 0.03, np.nan, 1)
    rows = replace(
        rows,
        time_s=rows.time_s + 300 * (rows.time_s > 2000),
        speed_rpm=rows.speed_rpm * blank,
        torque_n_m=noise.normal(3000, 300, len(rows)),
    )

    def answer(size):
        watch, news = watched(rows, USUAL, size)
        assert news.signs and len(news.connections) >= 8
        return flat(
            [asdict(one) for one in (watch.run, watch.hole, news, *watch.shifts.shifts.values())]
        )

    whole = [pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for v in answer(10**9)]
    assert answer(batch) == whole
