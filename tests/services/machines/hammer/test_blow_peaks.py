"""A blow's peaks over its whole length, and the qualities that doubt them."""

import numpy as np
import pytest

from services.machines.hammer.files import analyze_blows
from tests.support.blows import hammer_record, struck


def sensed(*blow):
    """With a sensor's offset and noise on the acceleration."""
    motion = struck(*blow)
    motion[0] += 0.4 + np.random.default_rng(0).normal(0, 0.01, motion.shape[1])
    return motion


def measured(tmp_path, rows, rate_hz, **options):
    np.save(tmp_path / "x.npy", rows)
    (blow,) = analyze_blows(tmp_path / "x.npy", rate_hz=rate_hz, unit="m/s2", **options)["blows"]
    return blow


@pytest.mark.parametrize(
    ("modes", "rate_hz", "contact_s", "duration_s"),
    [
        ([(600, 0.03, 1)], 25_600, 0.002, 0.3),
        ([(250, 0.02, 1), (900, 0.05, 0.7)], 25_600, 0.003, 0.5),
        ([(6, 0.01, 0.3), (37, 0.01, -0.5), (105, 0.008, 0.6), (210, 0.01, 0.5)], 4096, 0.002, 3),
        ([(11, 0.02, 1), (68, 0.01, 1), (190, 0.01, -1)], 4096, 0.003, 3),
    ],
)
def test_peaks_within_the_contact_and_under_higher_modes(
    tmp_path, modes, rate_hz, contact_s, duration_s
):
    motion = sensed(modes, rate_hz, contact_s, duration_s)
    blow = measured(tmp_path, motion[0], rate_hz)
    assert blow["quality"] == "good"
    assert [blow["peak_velocity_mm_s"], blow["peak_displacement_mm"]] == pytest.approx(
        1e3 * np.abs(motion[1:]).max(axis=1), rel=0.1
    )


@pytest.mark.parametrize(
    "modes", [[(222, 0.01, 1)], [(270, 0.01, 1)], [(12, 0.1, 1), (243, 0.01, 1)]]
)
def test_ringing_near_250_hz_is_not_aliased_into_a_slow_swing(tmp_path, modes):
    motion = sensed(modes, 10_240, 0.001, 2)
    blow = measured(tmp_path, motion[0], 10_240)
    assert blow["frequency_hz"] == pytest.approx(modes[0][0], rel=0.01)
    assert blow["peak_displacement_mm"] == pytest.approx(1e3 * np.abs(motion[2]).max(), rel=0.05)


@pytest.mark.parametrize(
    "modes",
    [
        [(35, 0.19, 1), (221, 0.011, 0.43)],
        [(3.2, 0.21, 1), (6.4, 0.013, -0.26), (27.8, 0.047, -1.37)],
        [(8.7, 0.14, 1), (23.4, 0.018, -1.25)],
    ],
)
def test_a_slow_mode_that_dies_early_is_not_passed_off_as_drift(tmp_path, modes):
    motion = sensed(modes, 4096, 0.006, 2.5)
    blow = measured(tmp_path, motion[0], 4096)
    right = blow["peak_displacement_mm"] == pytest.approx(1e3 * np.abs(motion[2]).max(), rel=0.1)
    assert blow["quality"] == ("good" if right else "motion_unsure")


def test_a_part_that_flies_on_is_not_called_good(tmp_path):
    """It rings, but most of its velocity is that of the whole body, which no decay describes."""
    motion = sensed([(600, 0.03, 1), (0.01, 0.01, 0.5)], 25_600, 0.001, 0.3)
    assert measured(tmp_path, motion[0], 25_600)["quality"] == "motion_unsure"


def test_a_shock_of_which_the_sensor_lost_half_is_not_called_good(tmp_path):
    anvil = hammer_record(ringing_m_s2=0)[0][0]
    anvil[5120:5162] /= 2
    assert measured(tmp_path, anvil, 10_240)["quality"] == "motion_unsure"


def test_one_sample_at_the_rail_is_named(tmp_path):
    anvil = hammer_record()[0][0]
    rail = np.sort(anvil)[-2:].mean()
    other = np.roll(-1.5 * anvil, 3).clip(-rail, rail)
    touched, other = anvil.clip(-rail, rail), other.round(4)
    options = {"channels": ["0"], "no_gravity": True}
    assert measured(tmp_path, [touched, other], 10_240, **options)["quality"] == "touched_rail"
    assert measured(tmp_path, [anvil, anvil], 10_240, **options)["quality"] == "good"
    at_16_g = touched * 16 * 9.80665 / rail
    assert measured(tmp_path, at_16_g, 10_240, **options)["quality"] == "touched_rail"


@pytest.mark.parametrize(
    ("name", "channel", "quality", "velocity_mm_s", "displacement_mm"),
    [
        ("tap_test_1khz.txt", "1", "good", 106, (0.026, 0.038)),
        ("steel_beam_blow.csv", "0", "touched_rail", 32, (0.22, 0.31)),
        ("steel_beam_blow.csv", "1", "touched_rail", 48.5, (0.95, 0.99)),
    ],
)
def test_real_impacts(field_data, name, channel, quality, velocity_mm_s, displacement_mm):
    path = impact(field_data, name)
    (blow,) = analyze_blows(path, unit="m/s2", channels=[channel])["blows"]
    assert blow["quality"] == quality
    assert blow["peak_velocity_mm_s"] == pytest.approx(velocity_mm_s, rel=0.05)
    assert displacement_mm[0] <= blow["peak_displacement_mm"] <= displacement_mm[1]


def test_an_accelerometer_in_kilo_g_is_no_force(field_data):
    path = impact(field_data, "drop_tower_kilo_g.csv")
    (blow,) = analyze_blows(path, unit="g", scale=1000, channels=["0"])["blows"]
    assert blow["peak_force_kn"] is None
    assert blow["peak_acceleration_m_s2"] == pytest.approx(209_900, rel=0.001)


def impact(field_data, name):
    if not (path := field_data.parent / "cases" / "drilling-and-blows" / name).exists():
        pytest.skip(f"no recorded impact at {path}")
    return path
