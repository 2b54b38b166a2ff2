"""Torque figures, rainflow counts and a safety clutch."""

import math
from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from analysis.loads.rainflow import Rainflow
from daq.simulate.conveyor import Conveyor
from services.core.monitors.registry import Monitors, build_monitors
from services.core.monitors.state import StateStore
from tests.support.sites import (
    cut,
    frames_profile,
    load_site,
    make_block,
    monitor_results,
    write_site,
)

RATE_HZ, RPM = 640, math.pi / 30


@given(loads=st.lists(st.integers(-20, 20), min_size=3, max_size=60), size=st.integers(1, 20))
def test_rainflow_agrees_with_another_program_however_it_is_fed(loads, size):
    counter, expected = Rainflow(), Counter()
    for start in range(0, len(loads), size):
        counter.add(np.array(loads[start : start + size], float))
    for load_range, cycles in rainflow.count_cycles(loads):
        if load_range:
            expected[2 ** (math.ceil(4 * math.log2(load_range)) / 4)] += cycles
    assert dict(counter.spectrum()) == expected


def drive(folder, speeds=True, scale=1):
    text = f"""
        links.l = {{ host = "127.0.0.1", port = 1 }}
        devices.d = {{ link = "l", profile = "p.toml" }}
        [machines.m]
        speed = "d.input"
        torque.shaft = {{ channel = "d.torque", rated_n_m = 450 }}
        clutch = {{ torque = "d.torque", release_n_m = 500{', output_speed = "d.output"' * speeds} }}
    """
    profile = frames_profile(
        RATE_HZ,
        torque=f'unit = "N.m", scale = {scale}',
        input='unit = "rpm"',
        output='unit = "rpm"',
    )
    return load_site(write_site(folder, text, p=profile))


def block(site, torque_n_m, input_rpm=150, output_rpm=150, at_s=0):
    rows = {
        "torque": torque_n_m,
        "input": RPM * input_rpm + 0 * torque_n_m,
        "output": RPM * output_rpm + 0 * torque_n_m,
    }
    return make_block(site, "d", rows, RATE_HZ, at_s)


def test_torque_figures_and_their_count_across_a_restart(tmp_path):
    site, store = drive(tmp_path), StateStore()
    torque_n_m = 400 + 100 * np.sin(2 * np.pi * 5 * np.arange(3 * RATE_HZ) / RATE_HZ)
    for at_s in (0, 10):
        monitors = Monitors(build_monitors(site, store := StateStore(store.take_changes())))
        results = [
            r
            for part in cut(block(site, torque_n_m, at_s=at_s), [100])
            for r in monitors.feed(part)
        ]
        results += monitors.finish()
    fields = [result.fields for result in results if result.measurement == "torque"][-1]
    expected = {
        "mean_n_m": 400,
        "peak_n_m": 500,
        "ripple_rms_n_m": 100 / 2**0.5,
        "power_kw": 2 * math.pi,
        "overloads": 30,
    }
    assert {key: fields[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert monitors.all[0].history.rainflow.spectrum()[-1] == (
        pytest.approx(200, rel=0.1),
        pytest.approx(30, abs=1),
    )


@pytest.mark.parametrize("sizes", [[256], [7, 5000]])
@pytest.mark.parametrize("speeds", [True, False])
def test_trips_and_wear(tmp_path, speeds, sizes):
    site, conveyor = drive(tmp_path, speeds), Conveyor()
    signals = conveyor.signals(np.arange(64 * RATE_HZ) / RATE_HZ, np.random.default_rng(0))
    results = monitor_results(site, cut(block(site, *signals), sizes))
    trips = [result.fields for result in results if result.measurement == "clutch_trip"]
    releases = np.interp(3 + 8 * np.arange(8), conveyor.wear_s, [500, 370])
    assert [trip["release_n_m"] for trip in trips] == pytest.approx(releases, rel=0.01)
    assert trips[0]["impacts"] == pytest.approx(6 * 2.5 * conveyor.slip_s, abs=1)
    assert trips[0]["slip_s"] == pytest.approx(conveyor.slip_s, abs=0.05)
    states = [result.fields for result in results if result.measurement == "clutch"]
    assert [state["state"] for state in states[2:7]] == ["engaged", *["slipping"] * 3, "engaged"]
    assert states[-1]["accuracy"] == pytest.approx(500 / 370, rel=0.02)
    assert states[-1]["stability"] == pytest.approx(370 / 500, rel=0.02)
    assert states[-1]["sensitivity"] == pytest.approx(np.median(220 / releases), rel=0.05)
    assert not any(state["failed_to_release"] for state in states)


@pytest.mark.parametrize(("range_n_m", "quality"), [(450, "clipped"), (600, "good")])
def test_a_release_beyond_the_sensors_range_is_not_good(tmp_path, range_n_m, quality):
    site = drive(tmp_path, scale=range_n_m / 32767)
    torque_n_m, *speeds = Conveyor().signals(
        np.arange(9 * RATE_HZ) / RATE_HZ, np.random.default_rng(0)
    )
    results = monitor_results(site, [block(site, torque_n_m.clip(max=range_n_m), *speeds)])
    (trip,) = (result for result in results if result.measurement == "clutch_trip")
    *_, status = (result for result in results if result.measurement == "clutch")
    assert trip.quality == status.quality == quality
    assert status.fields["release_n_m"] == pytest.approx(min(500, range_n_m), rel=0.01)


@pytest.mark.parametrize("speeds", [True, False])
def test_a_load_that_ends_is_no_trip_and_one_that_is_held_is_a_failure(tmp_path, speeds):
    site, time_s = drive(tmp_path, speeds), np.arange(8 * RATE_HZ) / RATE_HZ
    torque_n_m = np.interp(time_s, [0, 2, 2.01, 4, 5, 5.2, 8], [300, 480, 20, 20, 700, 700, 100])
    states = [
        result.fields for result in monitor_results(site, [block(site, torque_n_m)], "clutch")
    ]
    assert [state["failed_to_release"] for state in states] == [False] * 5 + [True, False]
    assert states[-1]["trips"] == 0
