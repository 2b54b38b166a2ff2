import time

import numpy as np
import pytest
import soundfile

from daq.block import Block
from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import PtyPort, Running
from services.config.loader import load_site
from services.monitors.statistics import StatisticsMonitor
from services.runtime import inbox
from services.runtime.service import Service
from tests.support.sites import journal_rows, link_table, sine_m_s2, write_site
from tests.support.waiting import wait_for

MOTOR = """
devices.sensor = { link = "l", profile = "qm30vt2", poll_hz = 10, silent_after_s = 1 }
[machines.m]
group = "II"
vibration.p.channel = "sensor.z_velocity"
temperature.p.channel = "sensor.temperature"
"""


def latest(service, measurement, quality):
    return wait_for(
        lambda: [
            r
            for r in service.latest().values()
            if (r.measurement, r.quality) == (measurement, quality)
        ]
    )[0]


@pytest.fixture
def motor(tmp_path, stack):
    slave, port = (
        ModbusSlave({1: Unit({3: lambda: devices.qm30vt2_registers(0.5, 1, 40)})}),
        PtyPort(tmp_path / "port"),
    )
    stack.enter_context(Running(port, slave))
    return slave, load_site(write_site(tmp_path, MOTOR + link_table("l", port, timeout_s=0.3)))


def test_a_silent_sensor_turns_its_points_unknown_and_says_why(motor):
    slave, site = motor
    with Service(site) as service:
        assert latest(service, "vibration", "good").fields["condition"] == "good"
        assert latest(service, "health", "good").place == ("s", "m", "sensor")
        sensor = slave.units.pop(1)
        assert "condition" not in latest(service, "vibration", "silent").fields
        assert latest(service, "temperature", "silent").fields == {}
        health = latest(service, "health", "silent").fields
        assert (health["online"], health["cause"], health["errors_link"]) == (False, "timeout", 0)
        assert health["errors_timeout"] > 0
        assert health["last_good_read"].endswith("Z")
        slave.units[1] = sensor
        assert latest(service, "health", "good").fields["online"]


def test_a_monitor_that_fails_does_not_stop_the_others(motor, monkeypatch):
    monkeypatch.setattr(StatisticsMonitor, "feed", lambda *_: 1 / 0)
    with Service(motor[1]) as service:
        wait_for(lambda: motor[1].devices["sensor"].health.report().errors.get("internal", 0) > 2)
        latest(service, "vibration", "good")
        assert not service.finished()


def test_a_full_inbox_drops_blocks_and_marks_the_break(monkeypatch):
    monkeypatch.setattr(inbox, "MOST_BYTES", 20_000)
    box, block = inbox.Inbox(), Block("d", (), np.zeros((1, 2000)), 0, (), 100.0)
    assert [box.offer(block) for _ in range(4)] == [True, True, False, False]
    box.take(0)
    box.offer(block)
    assert [box.take(0).continuous for _ in range(2)] == [True, False]


@pytest.fixture
def recorded(tmp_path):
    def write(duration_s, keys):
        soundfile.write(tmp_path / "x.wav", sine_m_s2(50, 3.0, 2560, duration_s) / 4, 2560, "FLOAT")
        return write_site(
            tmp_path,
            f"""
            links.f = {{ file = "x.wav", {keys} }}
            devices.d = {{ link = "f", channels.x = {{ column = 0, unit = "m/s2", scale = 4 }} }}
            machines.m = {{ group = "I", vibration.p.channel = "d.x" }}
            """,
        )

    return write


def levels(folder):
    query = "SELECT time_ms, fields ->> 'velocity_rms_mm_s' AS level FROM results WHERE level"
    return np.array(journal_rows(folder / "rigpulse-data", query)).T


def test_a_recording_runs_flat_out_to_its_end_and_loses_nothing(recorded, cli, tmp_path):
    cli.text("run", recorded(900, 'pace = "max"'))
    times_ms, found = levels(tmp_path)
    assert found == pytest.approx([3.0] * 900, rel=0.001)
    assert set(np.diff(times_ms)) == {1000}


def test_a_recording_at_real_speed_loops_and_never_runs_ahead(recorded, tmp_path):
    with Service(load_site(recorded(1, "loop = true"))) as service:
        wait_for(lambda: service.journal.last_seq >= 4)
    times_ms, found = levels(tmp_path)
    assert found[:3] == pytest.approx([3.0] * 3, rel=0.001)
    assert times_ms[-1] <= time.time() * 1000 + 1
