"""The whole path: simulated machines, real protocols, Mosquitto and InfluxDB."""

import cmath
import math
import os
import subprocess
import sys
from datetime import datetime
from statistics import median

import pytest

from daq.simulate.conveyor import Conveyor
from daq.simulate.drill_rig import DrillRig
from daq.simulate.hammer import Hammer
from daq.simulate.stand import Stand
from services.app import KINDS
from services.demo.session import running_demo
from tests.support.grafana import alert_queries, dashboard_queries
from tests.support.servers import Subscriber
from tests.support.waiting import wait_for

RIG, HAMMER, STAND, CONVEYOR = DrillRig(), Hammer(), Stand(), Conveyor()
LEFT_M_S2 = [STAND.response_m_s2(u, STAND.speed_rpm)[0] for u in (STAND.sound, STAND.after_throw)]


def rms_mm_s(peak_m_s2):
    return 1e3 * abs(peak_m_s2) / (math.sqrt(2) * STAND.speed_rpm * math.pi / 30)


def lag_deg(peak_m_s2):
    return -math.degrees(cmath.phase(peak_m_s2)) % 360


# What each point should read before and after its fault, from the simulators' own settings.
EXPECTED = [
    ("drill-rig/vibration/head", "velocity_rms_mm_s", RIG.head_mm_s, RIG.locked_head_mm_s, 0.001),
    ("drill-rig/load/bit", "mean_kn", RIG.weight_n / 1e3, RIG.weight_n / 1e3, 0.02),
    ("drill-rig/torque/rotary", "mean_n_m", RIG.torque_n_m, RIG.locked_torque_n_m, 0.05),
    ("drill-rig/drilling/bit", "rop_m_h", RIG.sharp_rop_m_h, 0, 0.1),
    ("drill-rig/drilling/bit", "speed_rpm", RIG.speed_rpm, RIG.speed_rpm, 0.001),
    (
        "hammer/vibration/foundation",
        "velocity_rms_mm_s",
        HAMMER.foundation_rms_mm_s(HAMMER.pad_n_m, 2, 1000),
        HAMMER.foundation_rms_mm_s(HAMMER.packed_pad_n_m, 2, 1000),
        0.01,
    ),
    ("hammer/hammer/anvil", "peak_force_kn", *[HAMMER.peak_force_n / 1e3] * 2, 0.001),
    (
        "conveyor/clutch/torque",
        "release_n_m",
        CONVEYOR.release_n_m,
        CONVEYOR.worn_release_n_m,
        0.01,
    ),
    ("drill-rig/absorber/string", "load_percent", *[RIG.weight_n * 1.02 / 3200] * 2, 0.01),
    ("hammer/vibration/compressor", "velocity_rms_mm_s", 0.9, 0.9, 0.001),
    ("hammer/load/die", "max_kn", HAMMER.peak_force_n / 1e3, HAMMER.peak_force_n / 1e3, 0.001),
    ("balancing-stand/vibration/left", "velocity_rms_mm_s", *map(rms_mm_s, LEFT_M_S2), 0.02),
    ("balancing-stand/imbalance/left", "order1_peak_m_s2", *map(abs, LEFT_M_S2), 0.02),
    (
        "balancing-stand/imbalance/left",
        "acceleration_phase_lag_deg",
        *map(lag_deg, LEFT_M_S2),
        0.02,
    ),
    ("balancing-stand/imbalance/right", "speed_rpm", STAND.speed_rpm, STAND.speed_rpm, 0.001),
]


def time_ms(row):
    return round(datetime.fromisoformat(row["time"]).timestamp() * 1000)


def test_both_servers_hold_what_the_simulators_were_told_to_produce(mosquitto, influxdb, tmp_path):
    command = [sys.executable, "-m", "rigpulse", "demo", "--duration", "72", "--port", "0"]
    command += ["--mqtt", mosquitto.start().url, "--influx", influxdb.start().url]
    with Subscriber(mosquitto.port) as subscriber:
        done = subprocess.run(
            [*command, "--data-dir", tmp_path / "d"], capture_output=True, text=True
        )
        assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
        wait_for(lambda: subscriber.statuses() == ["online", "offline"])
    start_ms = min(map(time_ms, subscriber.results()))

    for topic, field, healthy, faulty, tolerance in EXPECTED:
        machine, measurement, point = topic.split("/")
        published = subscriber.results(f"rigpulse/demo/{topic}")
        stored = influxdb.query(
            f"SELECT * FROM {measurement} WHERE site = 'demo' AND machine = '{machine}' AND point = '{point}'"
        )
        assert [(r["time"], r["quality"], r[field]) for r in stored] == [
            (time_ms(r), r["quality"], r[field]) for r in published
        ]
        for expected, (first_s, last_s) in ((healthy, (2, 17)), (faulty, (60, 70))):
            inside = [
                r[field] for r in stored if first_s <= (r["time"] - start_ms) / 1000 <= last_s
            ]
            found = median(value for value in inside if value is not None)
            assert found == pytest.approx(expected, rel=tolerance), (topic, field)

    def changes(topic, field):
        return list(
            dict.fromkeys(
                r[field] for r in subscriber.results(f"rigpulse/demo/{topic}") if r[field]
            )
        )

    assert changes("drill-rig/drilling/bit", "rop_collapse") == ["none", "watch", "replace"]
    assert changes("drill-rig/drilling/bit", "rop_decline") == ["none", "watch"]
    assert "connection" in changes("drill-rig/drilling/bit", "state")
    for topic in ("hammer/vibration/foundation", "balancing-stand/vibration/left"):
        conditions = changes(topic, "condition")
        assert (conditions[0], conditions[-1]) == ("good", "unsatisfactory")
    assert "rop_collapse: replace" in done.stdout
    raised = influxdb.query("SELECT * FROM alarm WHERE level = 'danger'")
    assert {(row["machine"], row["point"]) for row in raised} == {
        ("drill-rig", "bit.rop_collapse"),
        ("drill-rig", "head.vibration_level"),
        ("hammer", "foundation.vibration_level"),
        ("balancing-stand", "left.vibration_level"),
    }
    warned = {(row["machine"], row["point"]) for row in influxdb.query("SELECT * FROM alarm")}
    assert warned >= {("hammer", "anvil.frequency_high"), ("conveyor", "torque.release_low")}
    assert ("balancing-stand", "stand-daq.imbalance") in warned
    early = influxdb.query(f"SELECT * FROM alarm WHERE time < {start_ms + 20_000}ms")
    # The pump's bearing is worn from the start, and its alarm is due at just that time.
    worn = ("simulated-pump", "pump-daq.bearing_outer")
    assert worn in warned and {(row["machine"], row["point"]) for row in early} <= {worn}
    for query in dashboard_queries():
        rows = influxdb.query(query)
        assert any(
            v is not None
            for row in rows
            for k, v in row.items()
            if k in ("max", "last", "value", "event")
        ), query
    firing = {
        title
        for title, query in alert_queries().items()
        if any(row["last"] for row in influxdb.query(query))
    }
    assert firing == {"Vibration", "Rotor fault", "Drill bit", "Hammer", "Clutch or overload"}
    with Subscriber(mosquitto.port) as newcomer:
        assert {
            r["state"] for r in newcomer.results("rigpulse/demo/drill-rig/alarm/bit.rop_collapse")
        } == {"active"}


def test_with_no_server_and_no_pseudo_terminals(monkeypatch):
    def refuse():
        raise OSError("none here")

    monkeypatch.setattr(os, "openpty", refuse)
    with running_demo(KINDS, None, 0, None, None) as demo:
        assert all("host" in address for address in demo.plant.links.values())
        with Subscriber(demo.service.outputs()[0].address.rpartition(":")[2]) as subscriber:
            for topic in (
                "drill-rig/drilling/bit",
                "hammer/load/die",
                "balancing-stand/imbalance/left",
            ):
                wait_for(lambda t=topic: "good" in qualities(subscriber, t))


def qualities(subscriber, topic):
    return [result["quality"] for result in subscriber.results(f"rigpulse/demo/{topic}")]
