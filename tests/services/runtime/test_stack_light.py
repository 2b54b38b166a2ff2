"""The relay output, against a mock module on a pseudo-terminal and on TCP."""

import json
import subprocess
import sys

import pytest

from daq.errors import InputError
from daq.simulate.modbus_slave import with_crc
from daq.simulate.ports import PtyPort, Running, TcpPort
from services.runtime.plant import present, relay
from services.runtime.service import Service
from tests.support.live import NAME, LiveSite
from tests.support.relay_module import RelayModule
from tests.support.sites import load_site, write_site
from tests.support.waiting import wait_for

OK, WARNING, DANGER, UNKNOWN = range(4)
COILS = "coils = { ok = 0, warning = 1, danger = 2, unknown = 3 }"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(relay, "EVERY_S", 0.05)


def relay_table(port, more='fail_safe = "timed"'):
    line = ", ".join(f"{key} = {json.dumps(value)}" for key, value in port.address.items())
    return f"relays.tower = {{ {line}, {COILS}, {more} }}"


def test_the_mock_takes_the_makers_frames():
    for frame in ("01 05 00 00 FF 00 8C 3A", "01 01 00 00 00 08 3D CC", "01 05 02 00 00 07 8D B0"):
        assert with_crc(bytes.fromhex(frame)[:6]) == bytes.fromhex(frame)


@pytest.mark.parametrize("line", ["serial", "tcp"])
def test_the_lamps_follow_the_machine(tmp_path, line):
    port = PtyPort(tmp_path / "relay") if line == "serial" else TcpPort()
    module = RelayModule(rtu=line == "serial", echo=line == "serial")
    with Running(port, module):
        with LiveSite(tmp_path, relay_table(port)) as live:
            for live.level_mm_s, lamp in ((0.5, OK), (3, WARNING), (6, DANGER)):
                wait_for(lambda lamp=lamp: module.lit == {lamp})
            module.on_until_s = [0.0] * 8  # its power was cut
            wait_for(lambda: module.lit == {DANGER})
            shelving = {"machine": NAME, "point": "top.vibration_level", "duration_s": 600}
            assert live.request("alarms/shelve", shelving)[0] == 204
            wait_for(lambda: module.lit == set())
            live.level_mm_s = 0.5
            wait_for(lambda: module.lit == {OK})
            assert module.on_until_s[OK] < float("inf")
        assert module.lit == {UNKNOWN}


def test_no_all_right_while_stalled_or_blind(tmp_path, monkeypatch):
    monkeypatch.setattr(present, "STALLED_AFTER_S", 1.0)
    port, module = TcpPort(), RelayModule()
    table = relay_table(port, 'framing = "rtu", fail_safe = "watchdog"')
    with Running(port, module), LiveSite(tmp_path, table) as live:
        wait_for(lambda: module.lit == {OK})
        assert bytes.fromhex("01 05 00 00 FF 00 8C 3A") in module.frames
        with live.service.pipeline.turn():
            wait_for(lambda: module.lit == {UNKNOWN})
        wait_for(lambda: module.lit == {OK})
        # The unanswered reads keep its watchdog fed, so it would never drop the lamp itself.
        module.mute = True
        with live.service.pipeline.turn():
            wait_for(lambda: OK not in module.lit, 20)
        module.mute = False
        wait_for(lambda: module.lit == {OK})
        live.sending = False
        wait_for(lambda: module.lit == {WARNING, UNKNOWN})
        live.request("alarms/shelve", {"machine": NAME, "point": "daq.offline", "duration_s": 600})
        wait_for(lambda: module.lit == {UNKNOWN})


def test_the_ok_lamp_goes_out_when_the_process_is_killed(tmp_path):
    port, module = TcpPort(), RelayModule(rtu=False)
    module.on_until_s[OK] = float("inf")  # left latched by another program
    live = LiveSite(tmp_path, relay_table(port, 'fail_safe = "timed", hold_s = 2'))
    command = [sys.executable, "-m", "services.cli", "run", str(live.path)]
    with Running(port, module), live.device, subprocess.Popen(command) as process:
        try:
            wait_for(lambda: module.lit == {OK} and module.on_until_s[OK] < float("inf"), 120)
        finally:
            process.kill()
        wait_for(lambda: not module.lit)


def test_a_module_that_does_not_obey_is_reported(tmp_path):
    port, module = TcpPort(), RelayModule(rtu=False, timer=False)
    table = relay_table(port, 'fail_safe = "timed", timeout_s = 0.2')
    with Running(port, module), LiveSite(tmp_path, table) as live:

        def told(words):
            return wait_for(lambda: words in "".join(live.get("overview")["problems"]))

        told("the ok lamp: exception 2")
        assert OK not in module.lit
        module.stuck, live.level_mm_s = {DANGER}, 6
        told("coil 2 does not follow")
        module.powered = False
        told("does not answer")
        module.powered, module.stuck = True, set()
        wait_for(lambda: module.lit == {DANGER} and not live.get("overview")["problems"])


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ('host = "localhost", port = 1, coils.danger = 0', "links.l uses this line"),
        ("serial = 'FOLDER/alias', coils.danger = 0", "links.bus uses this line"),
        ('serial = "x", coils.ok = 0', "would stay lit if rigpulse died"),
        ('serial = "x", coils = { warning = 0, danger = 0 }', "the same coil"),
        ('serial = "x", coils.green = 0', "'green' is not allowed"),
        ('serial = "x", coils.danger = 0, machines = ["n"]', "no machine 'n'"),
        ('serial = "x", port = 502, coils.danger = 0', "no meaning with 'serial'"),
        ("coils.danger = 0", "exactly one of serial"),
    ],
)
def test_a_wrong_relay_is_refused(tmp_path, keys, told):
    (tmp_path / "alias").symlink_to(tmp_path / "port")
    text = f"""
        relays.tower = {{ {keys.replace("FOLDER", str(tmp_path))} }}
        links.l = {{ host = "127.0.0.1", port = 1 }}
        links.bus.serial = '{tmp_path / "port"}'
        devices.sensor = {{ link = "bus", profile = "qm30vt2" }}
        machines.m = {{ group = "II", vibration.p.channel = "sensor.z_velocity" }}
    """
    with pytest.raises(InputError, match=told):
        Service(load_site(write_site(tmp_path, text)))
