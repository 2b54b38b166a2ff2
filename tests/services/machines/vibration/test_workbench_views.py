"""The numbers of the analysis page's views, against sines of known size."""

import numpy as np
import pytest

from services.machines.vibration.routes.uploads import ReportAddress, get_report
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.bench import Bench
from services.machines.vibration.workbench.records import Record, Signal, trace_of
from services.machines.vibration.workbench.series import band_trend, runup_view, waterfall_view
from services.machines.vibration.workbench.waves import orbit_view, waveform_view
from tests.support.machines import rotor_m_s2, shaft_turns
from tests.support.sites import sine_m_s2


@pytest.mark.parametrize("top_hz", [100, 1000])
def test_a_sine_between_two_lines_has_its_true_height(top_hz):
    address = Address(top_hz=top_hz)
    records = [
        Record({"x": Signal(sine_m_s2(hz, 3.0, 2560, 4) + 9.81)}, 2560)
        for hz in (10.25, 24.6, 50.0, 77.74)
    ]
    view = waterfall_view([(trace_of(one, "x", address), {}) for one in records], address)
    assert np.nanmax(view["levels"], axis=1) == pytest.approx(3.0, rel=0.01)


def test_a_clipped_snapshot_is_marked_in_a_waterfall_and_in_a_bands_trend():
    address, sine = Address(band="40,60"), sine_m_s2(50.3, 3.0, 2560, 2)
    rows = [
        (trace_of(Record({"x": Signal(samples)}, 2560), "x", address), {"time": ""})
        for samples in (sine, np.clip(sine, -0.5, 0.5), sine)
    ]
    assert band_trend(rows, address)["doubtful"] == [False, True, False]
    (caution,) = waterfall_view(rows, address)["cautions"]
    assert caution.startswith("In 1 of 3 spectra") and "sensor's range" in caution


def test_the_ends_that_cannot_be_integrated_have_no_level():
    record = Record({"x": Signal(sine_m_s2(50, 3.0, 2560, 4))}, 2560)
    middle, end = (
        waveform_view(record, "x", Address(quantity="velocity", zoom=zoom))
        for zoom in ("1,2", "0,0.1")
    )
    assert middle["rms"] == pytest.approx(3, rel=0.01)
    assert (end["rms"], end["peak"]) == (None, None)


def circling(start_rpm, end_rpm, duration_s, stated_rpm):
    """Two accelerometers, and no tachometer, on a circle of 80 µm across."""
    turns, shaft_hz = shaft_turns(start_rpm, end_rpm, 2560, duration_s)
    path = -((2 * np.pi * shaft_hz) ** 2) * 40e-6 * np.exp(2j * np.pi * turns)
    path += np.random.default_rng(1).normal(0, 0.01, (len(turns), 2)) @ [1, 1j]
    return Record({"x": Signal(path.real), "y": Signal(path.imag)}, 2560, stated_rpm, "nominal")


@pytest.mark.parametrize(
    "record",
    [circling(1480, 1480, 4, 1500), circling(1478, 1484, 60, 1481)],
    ids=["a nameplate's speed", "a speed that drifts"],
)
def test_an_orbit_with_no_tachometer_has_its_true_size(record):
    view = orbit_view(record, "x", Address())
    assert (view["major"], view["minor"]) == pytest.approx((80, 80), rel=0.01)
    assert view["cautions"] == []


def test_an_orbit_at_a_speed_that_no_line_shows_is_doubted():
    (caution,) = orbit_view(circling(1480, 1480, 4, 2100), "x", Address())["cautions"]
    assert "2100 rpm" in caution


def test_a_report_reads_its_baseline_with_that_files_own_settings(tmp_path):
    bench = Bench(None)

    def opened(name, mm_s, m_s2_a_unit, **options):
        samples = rotor_m_s2(*shaft_turns(2980, 2980, options["rate"], 2), {1: mm_s})
        np.savetxt(tmp_path / name, samples / m_s2_a_unit, "%.6f")
        file = bench.uploads.add_own(tmp_path / name, options)
        bench.uploads.read(file, options)
        return file.id

    now = opened("now.csv", 3, 1, rate=2560, unit="m/s2", rpm=3000)
    sound = opened("sound.csv", 1, 9.80665, rate=5120, unit="g")
    report = get_report(ReportAddress(file=now, compare=sound), bench)
    assert b"3.0 times the baseline" in report.body


@pytest.mark.parametrize("missing_rpm", [0, 200])
def test_a_critical_speed_whose_top_is_missing_has_no_height_or_damping(missing_rpm):
    speed_rpm = np.geomspace(400, 3000, 200)
    speed_rpm = speed_rpm[abs(speed_rpm - 1700) > missing_rpm]
    ratio = speed_rpm / 1700
    vector = ratio**3 / (1 - ratio**2 + 0.1j * ratio)  # a damping ratio of 0.05
    curve = {"order1_rms_mm_s": abs(vector), "phase_lag_deg": -np.angle(vector, deg=True)}
    view = runup_view(curve | {"speed_rpm": speed_rpm}, (400, 3000), Address())
    (critical,) = view["critical_speeds"]
    figures = [critical["level"], critical["damping_ratio"]]
    assert figures == ([None, None] if missing_rpm else pytest.approx([10, 0.05], rel=0.05))
    assert len(view["cautions"]) == bool(missing_rpm)
