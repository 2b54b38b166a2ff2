import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.vibration.first_order import first_order_of, refine_frequency_hz, steady_rotation
from analysis.vibration.orders import order_lines
from analysis.vibration.spectrum import detrend, power_spectrum
from analysis.vibration.tachometer import fit_rotation, pulse_times_s
from tests.support.sites import sine_m_s2

RATE_HZ = 5120
TIME_S = np.arange(2 * RATE_HZ) / RATE_HZ


def first_order(detrended, rotation):
    return first_order_of(order_lines(detrended, rotation, [1])[0], rotation)


def rotation_of(level, edge="rising"):
    return fit_rotation(pulse_times_s(level, RATE_HZ, edge), len(level), RATE_HZ)


def turn_apart_deg(a, b):
    return abs((a - b + 180) % 360 - 180)


@given(frequency_hz=st.floats(4, 60), lag_deg=st.floats(0, 360), falling=st.booleans())
def test_amplitude_and_phase_against_a_tachometer(frequency_hz, lag_deg, falling):
    turns = frequency_hz * TIME_S + 0.37
    pulse = (turns % 1 < 0.08).astype(float)
    samples = 2 * np.cos(2 * np.pi * turns - np.radians(lag_deg)) + np.cos(4 * np.pi * turns) + 9.8
    rotation = rotation_of(5 - 5 * pulse, "falling") if falling else rotation_of(pulse)
    found = first_order(detrend(samples), rotation)
    assert rotation.frequency_hz == pytest.approx(frequency_hz, rel=1e-3)
    assert found.velocity_rms_mm_s == pytest.approx(
        2e3 / (2 * np.pi * frequency_hz * 2**0.5), rel=0.005
    )
    # A square edge is known to half a sample.
    assert (
        turn_apart_deg(found.acceleration_phase_lag_deg, lag_deg)
        < 0.3 + 180 * frequency_hz / RATE_HZ
    )
    assert (
        turn_apart_deg(found.velocity_phase_lag_deg, found.acceleration_phase_lag_deg + 90) < 1e-6
    )


def test_noise_on_a_slow_edge_makes_one_pulse():
    level = np.sin(2 * np.pi * 10 * TIME_S - 1) + np.random.default_rng(0).normal(
        0, 0.05, len(TIME_S)
    )
    assert len(pulse_times_s(level, RATE_HZ, "rising")) == 20


def test_pulses_that_no_shaft_explains_give_no_rotation():
    erratic_s = np.sort(np.random.default_rng(0).uniform(0, 2, 50))
    assert fit_rotation(erratic_s, len(TIME_S), RATE_HZ) is None
    assert fit_rotation(np.arange(20) / 25, len(TIME_S), RATE_HZ) is None  # they stop half way
    assert rotation_of(np.ones(100)) is None


@given(slip=st.floats(0, 0.045), nominal_hz=st.sampled_from([12.5, 25, 50]))
def test_a_nominal_speed_is_refined_on_the_spectrum(slip, nominal_hz):
    true_hz = nominal_hz * (1 - slip)
    noise = np.random.default_rng(2).normal(0, 0.02, len(TIME_S))
    steady = detrend(
        sine_m_s2(true_hz, 3, RATE_HZ, 2) + sine_m_s2(1.3 * nominal_hz, 9, RATE_HZ, 2) + noise
    )
    found_hz = refine_frequency_hz(power_spectrum(steady, RATE_HZ, 1000), nominal_hz)
    assert found_hz == pytest.approx(true_hz, abs=0.01)
    found = first_order(steady, steady_rotation(found_hz, len(steady), RATE_HZ))
    assert found.velocity_rms_mm_s == pytest.approx(3, rel=0.01)


def test_noise_alone_confirms_no_speed():
    noise = np.random.default_rng(3).normal(0, 1, len(TIME_S))
    assert refine_frequency_hz(power_spectrum(noise, RATE_HZ, 1000), 25) is None
