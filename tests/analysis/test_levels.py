import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import analysis.vibration.levels
from analysis import velocity_rms
from analysis.vibration.bands import band_for_speed, covered_band
from analysis.vibration.clipping import looks_clipped
from analysis.vibration.levels import measure_levels
from analysis.vibration.spectrum import detrend, power_spectrum
from tests.support.sites import sine_m_s2

G = 9.80665


@given(
    frequency_hz=st.floats(12, 900),
    phase_deg=st.floats(0, 360),
    rate_hz=st.sampled_from([2048, 2560, 3072.1, 20_000, 25_600]),
    duration_s=st.sampled_from([1, 1.37, 2, 5.3]),
    dtype=st.sampled_from([np.float32, np.float64]),
    rms_mm_s=st.sampled_from([0.1, 4.5, 100]),
)
def test_any_sine_with_gravity_and_drift(
    frequency_hz, phase_deg, rate_hz, duration_s, dtype, rms_mm_s
):
    samples = sine_m_s2(frequency_hz, rms_mm_s, rate_hz, duration_s, phase_deg)
    samples += G + np.linspace(0, 0.5 * G, len(samples))
    assert velocity_rms(samples.astype(dtype), rate_hz) == pytest.approx(rms_mm_s, rel=0.01)


def test_a_sweep_on_and_between_bins_is_vectorised():
    frequencies_hz = np.concatenate([np.arange(12, 20, 0.05), np.arange(20, 900.1, 2.5)])
    samples = np.stack([sine_m_s2(f, 2.0, 2560, 1, 37 * f) + G for f in frequencies_hz])
    assert velocity_rms(samples, 2560) == pytest.approx(2.0, rel=0.001)
    assert velocity_rms(samples[:6].reshape(2, 3, -1), 2560).shape == (2, 3)


def test_the_example_in_the_docstring():
    assert doctest.testmod(analysis.vibration.levels) == (0, 2)


@pytest.mark.parametrize(
    ("frequency_hz", "share"),
    [
        (5, 0),
        (8, 0),
        (9, 0.367),
        (10, 0.891),
        (11, 1),
        (999, 1),
        (1000, 0.913),
        (1001, 0.408),
        (1002, 0),
    ],
)
def test_the_edges_of_a_one_second_window(frequency_hz, share):
    # Hann puts 1/6, 2/3 and 1/6 of a line's power in three bins; those from 10 to 1000 count,
    # each integrated at its own frequency.
    found = velocity_rms(sine_m_s2(frequency_hz, 1.0, 4096, 1), 4096)
    assert found == pytest.approx(share, abs=0.006)


def test_a_slow_machine_needs_the_low_band():
    samples = sine_m_s2(3.3, 5.0, 2560, 4) + G
    assert velocity_rms(samples, 2560, band_for_speed(198)) == pytest.approx(5.0, rel=0.01)
    assert velocity_rms(samples, 2560) < 0.01
    assert (band_for_speed(599), band_for_speed(600)) == ((2, 1000), (10, 1000))


def test_noise_agrees_with_scipy_welch():
    samples = np.random.default_rng(0).normal(0, 3, 5120 * 20)
    frequencies_hz, density = signal.welch(samples, 5120, nperseg=10240)
    inside = (frequencies_hz >= 10) & (frequencies_hz <= 1000)
    expected = 1e3 * np.sqrt(
        np.sum(density[inside] / (2 * np.pi * frequencies_hz[inside]) ** 2) * 0.5
    )
    assert velocity_rms(samples, 5120) == pytest.approx(expected, rel=0.002)


def test_a_long_record_is_not_judged_by_its_middle():
    samples = sine_m_s2(50, 8.0, 2560, 60)
    samples[: 45 * 2560] = 0
    assert velocity_rms(samples, 2560) == pytest.approx(8.0 * np.sqrt(15 / 60), rel=0.02)


def test_the_other_levels_of_a_sine():
    omega = 2 * np.pi * 12.3
    steady = detrend(sine_m_s2(12.3, 4.0, 5120, 4) + G + np.linspace(0, 1, 20480))
    levels = measure_levels(steady, power_spectrum(steady, 5120, 1000), (10.0, 1000.0))
    assert levels.displacement_rms_um == pytest.approx(4000 / omega, rel=0.002)
    assert levels.acceleration_rms_m_s2 == pytest.approx(0.004 * omega, rel=0.002)
    assert levels.acceleration_peak_m_s2 == pytest.approx(0.004 * omega * np.sqrt(2), rel=0.002)
    assert (levels.crest_factor, levels.kurtosis) == pytest.approx((np.sqrt(2), 1.5), rel=0.003)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_spoils_only_its_channel(bad):
    samples = np.stack([sine_m_s2(50, 1.0, 2560, 1)] * 2)
    samples[0, 7] = bad
    found = velocity_rms(samples, 2560)
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(1.0, rel=0.001)


@pytest.mark.parametrize(
    ("count", "rate_hz", "band_hz", "message"),
    [
        (100, 2560, (10, 1000), "too short"),
        (0, 2560, (10, 1000), "too short"),
        (100, 11, (10, 1000), "sample faster"),
        (2560, 0, (10, 1000), "positive"),
        (2560, 2560, (100, 10), "low < high"),
    ],
)
def test_impossible_requests_are_refused(count, rate_hz, band_hz, message):
    with pytest.raises(ValueError, match=message):
        velocity_rms(np.zeros(count), rate_hz, band_hz)


def test_the_covered_band():
    assert covered_band((10, 1000), 200, 200) == (10, 100)
    assert covered_band((10, 1000), 200, 200, bandwidth_hz=44) == (10, 44)
    assert covered_band((10, 1000), 5000, 1000) == (20, 1000)
    assert covered_band((10, 1000), 11, 1000) is None


@given(
    frequency_hz=st.floats(3, 1200), counts=st.floats(3, 30_000), noise=st.sampled_from([0, 0.7])
)
def test_a_rounded_sine_is_not_called_clipped(frequency_hz, counts, noise):
    angle = 2 * np.pi * frequency_hz * np.arange(5120) / 5120
    hiss = np.random.default_rng(1).normal(0, noise, 5120)
    assert not looks_clipped(np.round(counts * np.sin(angle + 0.3) + hiss) * 0.0047)


@pytest.mark.parametrize("frequency_hz", [12.3, 50, 256, 333.3])
@pytest.mark.parametrize("limits", [(-0.8, 0.8), (-2, 0.5), (-0.85, 2)])
def test_a_cut_sine_is_called_clipped(frequency_hz, limits):
    assert looks_clipped(
        np.clip(np.sin(2 * np.pi * frequency_hz * np.arange(5120) / 5120), *limits)
    )


@pytest.mark.parametrize("rate_hz", [10_000, 12_000, 25_600, 48_000, 51_200, 102_400])
def test_strong_tones_above_the_band_do_not_fold_into_it(rate_hz):
    time_s = np.arange(rate_hz) / rate_hz
    tones_hz = np.r_[np.arange(1020.3, rate_hz / 2, rate_hz / 200), rate_hz / np.arange(3, 10) - 11]
    tones = (100 * np.sin(2 * np.pi * tones_hz[:, None] * time_s)).astype(np.float32)
    assert velocity_rms(tones, rate_hz).max() < 0.02
