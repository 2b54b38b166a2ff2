"""Bearing health, learning and its objections, in the live monitors."""

import json

import numpy as np
import pytest

from daq.errors import InputError
from services.core.monitors.registry import Monitors, build_monitors
from services.core.monitors.state import StateStore
from services.machines.vibration.files.api import analyze
from services.machines.vibration.measurements import VIBRATION
from tests.support.machines import knocks_m_s2, rotor_m_s2, shaft_turns
from tests.support.sites import frames_profile, load_site, make_block, write_site

RATE_HZ = 5120
TURNS, SHAFT_HZ = shaft_turns(1785, 1785, RATE_HZ, 10)
KNOCKS = knocks_m_s2(TURNS, 3.5848, RATE_HZ, ring_hz=1700)
LEVELS = frames_profile(
    1, a='unit = "m/s2", statistic = "rms"', v='unit = "mm/s", statistic = "rms"'
)


def rotor(mm_s):
    return rotor_m_s2(TURNS, SHAFT_HZ, {1: mm_s})


class Pump:
    def __init__(self, folder, keys='rpm = 1800\nvibration.x.channel = "daq.x"', store=None):
        text = f"""
            links.l = {{ host = "127.0.0.1", port = 1 }}
            links.m = {{ host = "127.0.0.1", port = 2 }}
            devices.daq = {{ link = "l", profile = "p.toml" }}
            devices.own = {{ link = "m", profile = "q.toml" }}
            [machines.pump]
            group = "II"
            {keys}
        """
        waves = frames_profile(RATE_HZ, x='unit = "m/s2"', v='unit = "mm/s"', d='unit = "um"')
        self.site, self.at_s = load_site(write_site(folder, text, p=waves, q=LEVELS)), 0
        self.monitors = Monitors(build_monitors(self.site, store or StateStore()))
        self.monitor = self.monitors.all[0]

    def run(self, signal, channel="x", **others):
        rows = dict.fromkeys("xvd", signal * 0) | {channel: signal} | others
        return self._last(make_block(self.site, "daq", rows, RATE_HZ, self.at_s), 10)

    def read(self, m_s2, mm_s=1.0, after_s=60):
        rows = {"a": m_s2, "v": mm_s / 1e3}
        return self._last(make_block(self.site, "own", rows, at_s=self.at_s), after_s)

    def _last(self, block, span_s):
        self.at_s += span_s
        return {one.measurement: one.fields for one in self.monitors.feed(block)}


def test_live_and_file_agree(tmp_path):
    pump = Pump(tmp_path, 'rpm = 1800\nvibration.x = { channel = "daq.x", bearing = "6205" }')
    pump.monitor.learn("shift", 10)
    assert pump.run(rotor(1))["bearing_health"]["health_ratio"] == pytest.approx(1, abs=0.01)
    live = pump.run(rotor(1) + 0.1 * KNOCKS)
    options = {"rate": RATE_HZ, "unit": "m/s2", "rpm": 1800, "bearing": "6205"}
    document = analyze(rotor(1) + 0.1 * KNOCKS, baseline=rotor(1), **options)
    (finding,), (channel,) = document["findings"], document["channels"]
    assert (finding["kind"], live["diagnosis"]["bearing_outer"]) == ("bearing_outer", "found")
    assert live["diagnosis"]["bearing_outer_severity"] == finding["severity"]
    assert live["bearing_health"]["health_ratio"] == pytest.approx(
        channel["health_ratio"], rel=0.03
    )
    assert live["vibration"]["condition"] == "good"


@pytest.mark.parametrize(
    ("signal", "objection", "kind"),
    [(rotor(9), "x is in zone D", "imbalance"), (rotor(1) + KNOCKS, "a finding stands", "bearing")],
)
def test_learning_objects_and_never_ends_a_plain_finding(tmp_path, signal, objection, kind):
    pump = Pump(tmp_path)
    pump.monitor.learn("shift", 10)  # at rest, when nothing spoke against it
    assert "baseline_rpm" not in pump.run(signal)["diagnosis"]
    assert objection in pump.monitor.learning_stopped[0] and not pump.monitor.learning_left_s

    pump.monitor.learn("shift", 10, anyway=True)
    pump.run(signal)
    found = pump.run(signal)["diagnosis"]
    assert (found[kind], round(found["baseline_rpm"])) == ("found", 1785)
    assert objection in pump.monitor.diagnoser.baselines.stored[0]["despite"][0]


def test_a_baseline_of_the_first_release_is_used(tmp_path):
    impacts = {
        "order": 3.57,
        "depth": 0.03,
        "prominence": 2.1,
        "band_hz": [500, 2304],
        "whitened": False,
    }
    point = {
        "speed_rpm": 1785.0, "overall_mm_s": 1.0, "orders_mm_s": [1.0, *[0.002] * 8, None],
        "half_orders_mm_s": [0.01, 0.004, 0.002], "subsynchronous_mm_s": 0.0,
        "subsynchronous_order": 0.3, "impacts": {"bearing_outer": impacts},
    }  # fmt: skip
    stored = [
        {"speed_rpm": 1785.0, "by": "", "time": "2026-01-01T00:00:00Z", "points": {"x": point}}
    ]
    store = StateStore({'["signatures", "s", "pump", "daq"]': json.dumps(stored)})
    pump = Pump(tmp_path, store=store)
    assert pump.run(rotor(1))["diagnosis"]["imbalance"] == "none"
    assert "2.5 times the baseline" in pump.run(rotor(2.5))["diagnosis"]["imbalance_evidence"]


OWN = 'stopped_below_mm_s = 0.2\nvibration.a.channel = "own.a"\nvibration.v.channel = "own.v"'


def test_a_sensor_of_rms_acceleration_learns_unasked_but_not_at_rest(tmp_path):
    pump = Pump(tmp_path, OWN, store := StateStore())
    for _ in range(15):
        assert "health_ratio" not in pump.read(0.2, mm_s=0.05)["bearing_health"]
    for _ in range(12):
        pump.read(2.0)
    pump = Pump(tmp_path, OWN, StateStore(store.take_changes()))
    assert pump.read(5.0)["bearing_health"]["health_ratio"] == 2.5
    (rule,) = (rule for rule in pump.monitor.rules if rule.field == "health_ratio")
    assert rule.warning < 2.5 < rule.danger


def test_the_forecast_follows_the_bearing_while_velocity_stays_low(tmp_path):
    pump = Pump(tmp_path, 'vibration.a.channel = "own.a"')
    for hour in range(148):  # from hour 100 on it doubles each day, and so is fivefold at 155.7
        found = pump.read(2 * 2 ** (max(0, hour - 100) / 24), after_s=3600).get("forecast", {})
        assert hour > 100 or "basis" not in found
    left_days = (100 + 24 * np.log2(5) - 147) / 24
    assert found["basis"] == "bearing_health"
    assert found["earliest_days"] < left_days < found["latest_days"]
    assert found["expected_days"] == pytest.approx(left_days, rel=0.3)


@pytest.mark.parametrize(("channel", "peak"), [("v", 3e-3), ("d", 3e-3 / (2 * np.pi * 29.75))])
def test_pickups_and_probes_are_watched(tmp_path, channel, peak):
    pump = Pump(tmp_path, f'rpm = 1800\nvibration.x.channel = "daq.{channel}"')
    found = pump.run(np.sqrt(2) * peak * np.sin(2 * np.pi * TURNS), channel)
    assert found["vibration"]["velocity_rms_mm_s"] == pytest.approx(3, rel=2e-3)
    assert (found["vibration"]["zone"], found["diagnosis"]["looseness"]) == ("C", "none")


@pytest.mark.parametrize("speed", ["rpm = 1800", ""])
@pytest.mark.parametrize("channel", ["daq.x", "own.v"])
def test_the_advice_fits_the_machine_and_the_sensor(tmp_path, channel, speed):
    advice = Pump(tmp_path, f'{speed}\nvibration.x.channel = "{channel}"').monitor.rules[0].advice
    assert ("spectrum" in advice, "alignment" in advice) == (channel == "daq.x", bool(speed))


@pytest.mark.parametrize(
    ("bearing", "cause"),
    [
        ('"6299"', "not among the known"),
        ("{ bpfo = 3.58 }", "bpfi.*missing"),
        ("{ bpfo = 3.58, bpfi = 5.42, balls = 9 }", "give one of"),
        ("{ bpfo = 3.58, bpfi = 5.42, ftf = 0.6 }", "FTF of 0.398"),
    ],
)
def test_a_bad_bearing_in_the_site_file(tmp_path, bearing, cause):
    with pytest.raises(InputError, match=cause):
        Pump(tmp_path, f'rpm = 1800\nvibration.x = {{ channel = "daq.x", bearing = {bearing} }}')


def test_a_sensor_of_rms_acceleration_learns_nothing_while_velocity_is_in_zone_d(tmp_path):
    pump = Pump(tmp_path, OWN)
    for _ in range(15):
        assert "health_ratio" not in pump.read(9.0, mm_s=12)["bearing_health"]
    pump.monitor.learn("shift", 120)
    for _ in range(3):
        assert "health_ratio" not in pump.read(9.0, mm_s=12)["bearing_health"]
    assert pump.monitor.learning_stopped == ["v is in zone D"]


def test_a_point_added_later_does_not_silence_the_baseline_of_the_others(tmp_path):
    pump = Pump(tmp_path, store=(store := StateStore()))
    pump.monitor.learn("shift", 10)
    pump.run(rotor(1))
    keys = 'rpm = 1800\nvibration.x.channel = "daq.x"\nvibration.new.channel = "daq.v"'
    pump = Pump(tmp_path, keys, StateStore(store.take_changes()))
    pickup_m_s = 1e-3 * np.sin(2 * np.pi * TURNS) + rotor(0) * 1e-4
    assert pump.run(rotor(1), v=pickup_m_s)["diagnosis"]["imbalance"] == "none"
    found = pump.run(rotor(2.5), v=pickup_m_s)["diagnosis"]
    assert "2.5 times the baseline" in found["imbalance_evidence"]


def test_an_axial_sensor_alone_does_not_clear_a_rotor_of_imbalance(tmp_path):
    pump = Pump(tmp_path, 'rpm = 1800\nvibration.x = { channel = "daq.x", direction = "axial" }')
    found = pump.run(rotor(12))["diagnosis"]
    assert found.keys() & {"imbalance", "misalignment", "looseness"} == {"misalignment"}


def test_a_sensor_of_rms_acceleration_has_a_figure_for_the_terminal(tmp_path):
    pump = Pump(tmp_path, 'vibration.a.channel = "own.a"')
    fields, brief = pump.read(2.0)["vibration"], VIBRATION.look.brief
    assert [brief[key].format(fields[key]) for key in brief.keys() & fields] == ["2.00 m/s² RMS"]
