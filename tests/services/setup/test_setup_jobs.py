"""Finding, watching and calibrating beside a running site, and the Test buttons."""

import numpy as np
import pytest

from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import Running, TcpPort
from services.setup import bench
from tests.support.servers import free_port
from tests.support.setup_site import SetupSite
from tests.support.sound import SoundServer
from tests.support.waiting import wait_for

KN_PER_KG = 9.80665e-3


def shows(site, kg):
    wait_for(lambda: site.newest("load", "mean_kn") == pytest.approx(kg * KN_PER_KG, rel=1e-4))


def test_a_gateway_has_one_master_while_it_is_lent_and_comes_back(site, stack, monkeypatch):
    """A serial port is locked, but nothing except the loan keeps two masters off a gateway."""
    asked, slave = [], ModbusSlave({1: site.unit}, rtu=False)
    slave.send = lambda port, request, reply: (asked.append(request[-1]), port.write(reply))
    port = stack.enter_context(Running(TcpPort(), slave)).port
    site.post("device", name="scale", new=False, link=port.address, profile="scale.toml")
    site.save()
    shows(site, 200)
    by_name = port.address | {"host": "localhost"}
    job = site.post("jobs/registers", link=by_name, unit_id=1, address=1, count=1)
    report = site.follow(job, lambda report: report["result"])
    assert (report["borrowed"], report["result"]["registers"]) == (
        ["scale"],
        [{"address": 1, "wire_address": 1, "hex": "019F"}],
    )
    asked.clear()
    site.follow(job, lambda _: len(asked) >= 2)
    assert set(asked) == {1}  # the site would ask for two registers
    assert not site.supervisor.service.finished()

    monkeypatch.setattr(bench, "UNWATCHED_S", 0.1)  # as if the page had been closed
    site.registers[0] = 300
    shows(site, 300)
    assert "left alone" in site.follow(job)["error"]


def test_a_scan_finds_a_second_unit_on_the_line_in_use_and_a_save_ends_it(site):
    site.slave.units[3] = Unit({3: lambda: dict.fromkeys(range(5200, 5222), 1500)})
    job = site.post("jobs/scan", link={"serial": site.serial})
    units = site.follow(
        job, lambda report: report["result"] and len(report["result"]["units"]) > 1
    )["result"]["units"]
    assert [unit["unit_id"] for unit in units[:2]] == [1, 3]
    assert site.job("identify", link=units[1]["link"], unit_id=3)["result"] == {
        "profiles": ["qm30vt2"]
    }
    site.post("device", name="vib", link=units[1]["link"], unit_id=3, profile="qm30vt2")
    point = {
        "table": "vibration",
        "name": "z",
        "channel": "vib.z_velocity",
        "answers": {"bearing": "6205"},
    }
    assert "needs a speed" in site.refusal(
        "machine", name="fan", answers={"group": "II"}, points=[point]
    )
    site.post("machine", name="fan", answers={"group": "II", "rpm": "1480"}, points=[point])
    site.follow(
        site.post("jobs/scan", link={"serial": site.serial}), lambda report: report["borrowed"]
    )
    site.save()
    assert wait_for(lambda: site.newest("vibration", "velocity_rms_mm_s")) == pytest.approx(1.5)
    assert site.unit.writes == []


def test_a_relay_keeps_its_line(tmp_path, stack):
    port = stack.enter_context(Running(TcpPort(), ModbusSlave({}, rtu=False))).port
    relay = f'[relays.light]\nhost = "127.0.0.1"\nport = {port.number}\ncoils.danger = 0'
    site = stack.enter_context(SetupSite(tmp_path, relay))
    assert "'light' has this line to itself" in site.job("scan", link=port.address)["error"]


def test_only_one_chosen_host_is_scanned(site):
    for host in ("127.0.0.0/30", "127.0.0.1-3", "127.0.0.1,127.0.0.2", "127.0.0.*"):
        assert "one device" in site.refusal("jobs/scan", link={"host": host, "port": free_port()})
    assert "exactly one" in site.refusal("jobs/scan", link={})


def test_watching_a_running_sensor_costs_no_data_and_its_tare_is_logged(site):
    job = site.post("jobs/watch", device="scale")
    report = site.follow(job, lambda report: report["result"] and report["result"]["readings"])
    assert [(one["value"], one["unit"]) for one in report["result"]["readings"]] == [
        (200, "kg"),
        (41.5, "°C"),
    ]
    assert report["borrowed"] == []
    report = site.job("command", device="scale", command="tare")
    assert (report["result"], report["borrowed"], site.unit.writes) == (
        "Confirmed.",
        ["scale"],
        [(6, 9, [1])],
    )
    assert site.get("setup/history")["log"][0]["action"] == "sent tare to 'scale'"


def test_two_known_loads_and_a_tare_give_the_true_load(site):
    place, points = {"device": "scale", "channel": "net"}, []
    for sent, true in ((200, "0"), (1200, "500")):
        site.registers[0] = sent
        shows(site, sent)
        found = site.job("reading", **place, uncalibrated=True)["result"]
        points.append({"reading": found["reading"], "spread": found["spread"], "true": true})
    noisy = [point | {"spread": 100} for point in points]
    assert "too unsteady" in site.refusal("calibration", **place, unit="kg", points=noisy)
    site.post("calibration", **place, unit="kg", points=points)
    site.registers[0] = 300
    site.post("calibration", **place, tare=site.job("reading", **place)["result"]["reading"])
    site.registers[0] = 700
    site.save()
    shows(site, (700 - 300) / 2)


def test_a_sound_card_is_chosen_and_calibrated(site, stack, monkeypatch):
    sound = stack.enter_context(SoundServer(monkeypatch, 48_000, "Line In"))
    tone = 0.25 * 2**23 * np.sin(2 * np.pi * 160 * np.arange(48_000) / 48_000)
    sound.play(np.array([tone, 0 * tone]), 60)
    site.post(
        "device",
        name="card",
        link={"audio": "Line In"},
        profile="sound-card",
        settings={"input_2": "unused"},
    )
    known = {"device": "card", "channel": "input_1", "rms": "10", "unit": "m/s2"}
    wait_for(
        lambda: not site.job("tone", **known)["error"], 90
    )  # the player takes a while to begin
    settings = site.get("setup/draft")["devices"][1]["settings"]
    assert float(settings["input_1.size"]) == pytest.approx(10 * 2**0.5 / 0.25, rel=0.01)


def test_the_test_buttons_tell_the_truth(site, mosquitto, influxdb):
    mosquitto.require_login("rig", "right")
    answers = {"url": mosquitto.start().url, "username": "rig"}
    wrong, right = (
        site.job("test-server", server="mqtt", answers=answers, secrets={"password": p})
        for p in ("wrong", "right")
    )
    assert (
        "check username and password" in wrong["error"] and "took a test message" in right["result"]
    )
    assert (
        "refused"
        in site.job("test-server", server="influx", answers={"url": influxdb.url})["error"]
    )
    assert not site.job("test-server", server="influx", answers={"url": influxdb.start().url})[
        "error"
    ]
    assert [row["site"] for row in influxdb.query("SELECT * FROM setup_test")] == ["shop"]
    report = site.job("test-notification", name="n", url=f"json://127.0.0.1:{free_port()}/")
    assert "cannot be reached" in report["error"]
    assert not site.get("setup/draft")["touched"]
