"""What can be run of deploy/. The demo's test runs Grafana's queries."""

import json
import os
import re
import runpy
import signal
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import pytest
import yaml

from services.core.results.measurements import ALARM
from services.core.results.model import Place
from tests.support.fleet import Sites, stored_count
from tests.support.grafana import alert_queries
from tests.support.live import LiveSite
from tests.support.outputs import NOW_MS, deliver, failure, influx_output, mqtt_output
from tests.support.servers import free_port, program
from tests.support.waiting import wait_for

DEPLOY = Path(__file__).parents[1] / "deploy"


@pytest.mark.parametrize("unit", sorted((DEPLOY / "systemd").iterdir()), ids=lambda path: path.name)
def test_systemd_accepts_the_unit_and_finds_it_hardened(unit, tmp_path):
    (copy := tmp_path / unit.name).write_text(
        re.sub(r"/opt/rigpulse/bin/rigpulse|/bin/kill", sys.executable, unit.read_text())
    )
    for words in (["verify"], ["security", "--offline=true", "--threshold=25"]):
        done = subprocess.run(
            [program("systemd-analyze"), *words, copy], capture_output=True, text=True
        )
        assert (done.returncode, unit.name in done.stderr) == (0, False), done.stdout + done.stderr


def test_readiness_watchdog_reload_and_json_logs(tmp_path, monkeypatch, stack):
    monkeypatch.setenv("NOTIFY_SOCKET", f"@rigpulse-test-{os.getpid()}")
    monkeypatch.setenv("WORD", "s3cret-word")
    systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0rigpulse-test-{os.getpid()}")
    systemd.settimeout(30)
    live = LiveSite(
        tmp_path, f'influx = {{ url = "http://127.0.0.1:{free_port()}", token.env = "WORD" }}'
    )
    stack.enter_context(live.device)
    command = [sys.executable, "-m", "rigpulse", "run", live.path, "--log-format", "json"]
    process = stack.enter_context(
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    )
    stack.callback(process.kill)
    assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
    good = live.path.read_text(encoding="utf-8")

    def reload(old, new):
        live.path.write_text(good.replace(old, new), encoding="utf-8")
        process.send_signal(signal.SIGHUP)

    reload('group = "I"', 'group = "V"')
    assert "group" in wait_for(lambda: live.get("overview")["problems"])[0]
    (tmp_path / "file").touch()
    for change, group in [
        (('name = "s"', 'name = "s"\ndata_dir = "file"'), "I"),
        (('"I"', '"III"'), "III"),
    ]:
        reload(*change)
        wait_for(lambda: systemd.recv(99) == b"READY=1")
        assert live.get("overview")["machines"][0]["group"] == group
    assert live.get("overview")["problems"] == []
    wait_for(
        lambda: (
            live.get("results", measurement="vibration")
            and live.get("system")["outputs"][0]["error"]
        )
    )
    seen = f"{live.get('system')}{live.get('/metrics')}"
    process.terminate()
    wait_for(lambda: systemd.recv(99) == b"STOPPING=1")
    lines = process.communicate()[0].splitlines()
    assert [json.loads(line)["level"] for line in lines].count("error") == 2
    assert any(json.loads(line)["message"] == "the site file was reloaded" for line in lines)
    assert "s3cret" not in f"{seen}{lines}"


@pytest.mark.parametrize("folder", [DEPLOY, DEPLOY / "nats"], ids=lambda path: path.name)
def test_compose_names_only_what_exists(folder):
    compose = yaml.safe_load(text := (folder / "compose.yaml").read_text())
    for service in compose["services"].values():
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            assert source in compose["volumes"] or (folder / source).exists()
    given = re.findall(r"(?m)^(\w+)=", (folder / "env.example").read_text())
    assert set(re.findall(r"\$\{(\w+)", text)) == set(given)


def test_grafana_s_provisioning_files_parse():
    assert all(
        yaml.safe_load(path.read_text())["apiVersion"] == 1
        for path in DEPLOY.glob("grafana/provisioning/*/*")
    )


def test_the_hub_and_broker_of_compose_work_together(
    mosquitto, influxdb, tmp_path, monkeypatch, stack
):
    passwords = mosquitto.folder / "passwords"
    passwords.write_text("hub:word\nrig 000:word\n")
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    text = (DEPLOY / "mosquitto/mosquitto.conf").read_text().replace("listener 1883", "")
    text = text.replace("/mosquitto/config", str(DEPLOY / "mosquitto")).replace(
        "/mosquitto/data", str(mosquitto.folder)
    )
    mosquitto.settings = [line for line in text.splitlines() if not line.startswith("persistence")]
    for name in ("MQTT_HUB_PASSWORD", "INFLUX_TOKEN", "ADMIN_PASSWORD"):
        monkeypatch.setenv(name, "word")
    (hub_file := tmp_path / "hub.toml").write_text(
        (DEPLOY / "hub.toml").read_text().replace("0.0.0.0", "127.0.0.1")
    )
    command = [sys.executable, "-m", "rigpulse", "hub", hub_file, "--port", "0"]
    command += ["--mqtt", mosquitto.start().url, "--influx", influxdb.start().url]
    hub = stack.enter_context(
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    )
    stack.callback(hub.kill)
    assert b"mqtt: connected" in hub.stderr.readline()
    login = {"username": "rig 000", "password": "word"}
    assert "let this user write" in failure(tmp_path, mqtt_output(mosquitto, "neighbour", **login))
    with closing(Sites(mosquitto, 1, **login)) as sites:
        sites.publish(3)
    wait_for(lambda: stored_count(influxdb) == 3)
    urlopen(
        f"{influxdb.url}/write?db=rigpulse&precision=ms",
        f'heard,site=gone hub="h" {NOW_MS + 1_800_000}'.encode(),
    ).close()
    rows = influxdb.query(alert_queries()["Site silent"])
    assert {row["site"]: row["last"] > 0.1 for row in rows} == {"gone": False, "rig 000": True}


def test_every_standing_alarm_fires_exactly_one_of_grafana_s_rules(influxdb, tmp_path):
    rules = ["vibration_level", "gear_mesh", "bearing_outer", "temperature", "oil-of-my-own"]
    standing = [
        ALARM.result(NOW_MS * 10**6, Place("s", "m", f"p.{rule}"), "good", severity=1)
        for rule in rules
    ]
    deliver(tmp_path, influx_output(influxdb.start()), standing)
    fired = [row["point"] for query in alert_queries().values() for row in influxdb.query(query)]
    assert sorted(fired) == sorted(f"p.{rule}" for rule in rules)


def test_grafana_s_files_are_current():
    for path, text in runpy.run_path(DEPLOY.parent / "scripts" / "grafana.py")["render"]().items():
        assert path.read_text(encoding="utf-8") == text, "run 'make docs'"
