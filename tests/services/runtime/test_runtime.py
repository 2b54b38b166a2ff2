import io
import itertools
import time

import numpy as np
import pytest
import soundfile
from rich.console import Console

from daq.block import Block
from daq.device import LiveDevice
from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import PtyPort, Running
from daq.worker import working
from services.cli.live_table import render
from services.core.monitors.statistics import StatisticsMonitor
from services.runtime import inbox
from services.runtime.service import Service
from services.runtime.shedding import Shedder
from tests.support.devices import build_profile
from tests.support.live import LiveSite
from tests.support.sites import (
    frames_profile,
    journal_rows,
    link_table,
    load_site,
    sine_m_s2,
    write_site,
)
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
        # On a slow machine, the first silent second may still hold the last reading.
        wait_for(lambda: latest(service, "temperature", "silent").fields == {})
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


def test_polls_wait_for_analysis_and_none_is_dropped(motor, monkeypatch):
    monkeypatch.setattr(inbox, "MOST_BLOCKS", 4)
    box, workers = inbox.Inbox(), [link.worker() for link in motor[1].links]
    box.attach(workers)
    with working(workers):
        wait_for(lambda: motor[1].devices["sensor"].health.report().errors.get("overrun"))
        fill = box.fill
        time.sleep(0.5)
        assert box.fill == fill
        assert all(box.take(10) for _ in range(12))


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


@pytest.mark.parametrize("rates_hz", [[25_600] * 40, [51_200, 12_800, 12_800] * 13])
def test_under_overload_streams_take_turns_and_all_come_back(rates_hz):
    """The first stream is dead, and analysis carries 12 of 25.6 kHz until it speeds up."""
    streams = [
        LiveDevice(
            f"d{n}", build_profile(frames_profile(rate_hz, x='unit = "m/s2"')), silent_after_s=999
        )
        for n, rate_hz in enumerate([25_600, *rates_hz])
    ]
    for stream in streams[1:]:
        stream.health.succeed(1)
    shedder = Shedder(streams, room := 50 * 25_600)
    waiting, analysed, history, done, dropped = 0, 0, [], [], []
    for tick in range(3200):
        history.append([not stream.resting for stream in streams[1:]])
        waiting += np.dot(history[-1], rates_hz) / 4
        done.append(min(waiting, (12 if tick < 2000 else 50) * 25_600 / 4))
        dropped.append(max(0, waiting - done[-1] - room))
        waiting, analysed = waiting - done[-1] - dropped[-1], analysed + done[-1]
        shedder.steer(waiting / room, analysed, tick / 4)
        assert tick != 1500 or "streams take turns" in shedder.problem
    assert np.mean(done[100:2000]) > 0.98 * 12 * 25_600 / 4 and not any(dropped[100:])
    for stream in np.array(history[100:2000]).T:
        turns_s = [len(list(run)) / 4 for measured, run in itertools.groupby(stream) if measured]
        assert len(turns_s) >= 3 and np.median(turns_s[1:-1]) >= 29
    assert (all(history[-1]), streams[0].resting, shedder.problem) == (True, False, None)


def test_the_inbox_passes_over_a_device_that_is_held_up_and_keeps_its_order():
    box = inbox.Inbox()
    for number, device in enumerate("aab"):
        box.offer(Block(device, (), np.zeros((1, 1)), number, ()))
    assert (box.take(0, {"a"}).device, box.take_polls({"a"}), box.take(0, {"a"})) == ("b", [], None)
    assert [block.start_ns for block in box.take_polls()] == [0, 1]


def test_a_resting_stream_is_a_gap_and_then_measured_on_time(tmp_path):
    with LiveSite(tmp_path) as site:
        latest(service := site.service, "vibration", "good")
        (device := service.site.devices["daq"]).resting = True
        assert "velocity_rms_mm_s" not in latest(service, "vibration", "gap").fields
        site.level_mm_s = 0.2
        time.sleep(2)
        woken_ns, device.resting = time.time_ns(), False
        after = latest(service, "vibration", "good")
        assert after.fields["velocity_rms_mm_s"] == pytest.approx(0.2, rel=0.01)
        assert after.time_ns > woken_ns
        assert device.health.report().errors == {"overrun": 1}


def test_the_live_table_fits_a_small_terminal_with_its_trouble_on_top(motor):
    with Service(motor[1]) as service:
        latest(service, "vibration", "good"), latest(service, "temperature", "good")
        service.reload_error = "x" * 200
        (screen := Console(width=80, file=io.StringIO())).print(
            render(service, "http://h", (80, 7))
        )
    lines = screen.file.getvalue().splitlines()
    assert len(lines) == 7 and lines[0].endswith("http://h") and "not reloaded" in lines[1]
    assert lines[-1].startswith("1 more")
