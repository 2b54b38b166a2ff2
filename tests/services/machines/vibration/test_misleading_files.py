"""Files whose plainest reading would give a believable, wrong level."""

import numpy as np
import pytest

from daq.errors import InputError
from services.machines.vibration.files.api import analyze
from tests.support.saved_files import G, levels, save, sine_g, three_axes_g, times_s

TIME_S = times_s(500, 4)
AXES_G = three_axes_g(TIME_S)
WAVE = 4 * np.sqrt(2) * np.sin(2 * np.pi * 25 * TIME_S)  # 4 mm/s RMS


def notes(document):
    return " ".join(document["notes"])


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("accel_milli_g", 1e3 * sine_g(TIME_S)),
        ("a (milli-g)", 1e3 * sine_g(TIME_S)),
        ("acc_cm_s2", 100 * G * sine_g(TIME_S)),
        ("vel_mm_per_s", WAVE),
        ("vel_in_per_sec", WAVE / 25.4),
        ("disp_micro_m", 1e3 * WAVE / (2 * np.pi * 25)),
    ],
    ids=range(6),
)
def test_a_unit_of_several_words_is_read_whole(tmp_path, heading, values):
    document = analyze(save(tmp_path / "x.csv", f"t (s),{heading}", TIME_S, values))
    assert levels(document) == pytest.approx([4], rel=0.02)


def test_a_factor_in_a_suffix_is_asked_about(tmp_path):
    with pytest.raises(InputError, match="--scale"):
        analyze(save(tmp_path / "x.csv", "t (s),acc_x1000_g", TIME_S, 1e3 * sine_g(TIME_S)))


@pytest.mark.parametrize(("heading", "names"), [("DeviceName", "AB"), ("sensor_id", "12")])
def test_the_mixed_rows_of_two_sensors_are_refused(tmp_path, heading, names):
    def write(rows):
        (path := tmp_path / "x.csv").write_text(f"t (s),{heading},x (g)\n" + "".join(rows))
        return path

    rows = [
        f"{t + 0.001 * at:.4f},{names[at]},{both[at]:.5f}\n"
        for t, *both in zip(TIME_S, *AXES_G[:2], strict=True)
        for at in (0, 1)
    ]
    with pytest.raises(InputError, match=f"'{heading}' shows .* several sensors"):
        analyze(write(rows))
    assert levels(analyze(write(rows[1::2]))) == pytest.approx([2], rel=0.02)


def test_milliseconds_with_fractions_do_not_pass_for_seconds(tmp_path):
    time_s = times_s(12_800, 1)
    path = save(tmp_path / "x.csv", "time,x (g)", 1e3 * time_s, sine_g(time_s))
    with pytest.raises(InputError, match="12800 Hz; give --time-unit ms"):
        analyze(path)
    assert levels(analyze(path, time_unit="ms")) == pytest.approx([4], rel=0.02)
    time_s = times_s(45_000, 0.05)
    path = save(tmp_path / "x.csv", "time,x (g)", 1e3 * time_s, sine_g(time_s))
    assert "the rate is 45000 Hz" in notes(analyze(path))


def test_no_unit_is_proposed_for_a_timers_ticks(tmp_path):
    path = save(tmp_path / "x.csv", "time (ticks),x (g)", np.round(32768 * TIME_S), AXES_G[0])
    with pytest.raises(InputError, match="give --time-unit, or --rate"):
        analyze(path)


def test_gravity_shows_the_unit_of_a_sensor_that_is_askew(tmp_path):
    askew = [G * (sine_g(TIME_S) + share) for share in (0.55, 0.6, 0.58)]
    with pytest.raises(InputError, match="fits --unit m/s2"):
        analyze(save(tmp_path / "x.csv", "t (s),x,y,z", TIME_S, *askew), unit="g")


def test_an_unnamed_gyroscope_is_pointed_out(tmp_path):
    def read(others):
        return notes(analyze(save(tmp_path / "x.csv", "", *AXES_G, *others), unit="g", rate=500))

    assert "give --channels 0,1,2" in read([WAVE, 2 * WAVE, -WAVE])
    assert "gyroscope" not in read(AXES_G)


def test_runs_too_short_to_judge_are_told_of(tmp_path):
    time_s = times_s(500, 20)
    path = save(tmp_path / "x.csv", "t (s),x (g)", time_s, sine_g(time_s) * (time_s % 5 < 1.1))
    assert "short bursts" in (told := notes(analyze(path, group="II")))
    assert "which is zone C" in told


@pytest.mark.parametrize(
    "form",
    [
        "{} | {}, {}, {}",
        "{} - {},{},{}",
        "{}\t{},{},{}",
        "{} INFO imu: x={} y={} z={}",
        "{}->X{} Y{} Z{}",
        "accountant",
    ],
)
def test_more_spellings_of_a_serial_log(tmp_path, form):
    def cell(value):
        return f"({-value:.4f})" if value < 0 and form == "accountant" else f"{value:.4f}"

    line = form.replace("accountant", "{} -> {},{},{}") + "\n"
    rows = zip(TIME_S, *AXES_G, strict=True)
    (path := tmp_path / "log.txt").write_text(
        "".join(line.format(f"10:00:{t:06.3f}", *map(cell, xyz)) for t, *xyz in rows)
    )
    assert levels(analyze(path, unit="g")) == pytest.approx([1, 2, 4], rel=0.02)


def test_a_channel_that_ends_early_is_pointed_out():
    columns = {"x_g": AXES_G[0], "y_g": np.where(TIME_S < 1, AXES_G[1], np.nan)}
    told = notes(analyze(columns, rate=500))
    assert ("y_g has a value in only 25 %" in told, "x_g has a value" in told) == (True, False)
