"""The Modbus server, read by mbpoll and by hand-made frames."""

import json
import math
import re
import socket
import struct
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from daq.errors import InputError
from daq.quality import Quality
from services.app import main
from services.core.results.model import Place
from services.machines.vibration.measurements import VIBRATION
from services.runtime.plant import present
from services.runtime.plant.codes import QUALITY_CODES
from services.runtime.plant.server import MOST_CLIENTS
from services.runtime.service import Service
from tests.support import servers
from tests.support.live import NAME, LiveSite
from tests.support.sites import load_site, write_site
from tests.support.waiting import wait_for

SITE = """
links.l.serial = "unplugged"
devices.sensor = { link = "l", profile = "qm30vt2" }
machines.m = { group = "II", vibration.p.channel = "sensor.z_velocity" }
"""
LEVEL = {"machine": "m", "point": "p", "measurement": "vibration", "field": "velocity_rms_mm_s"}


def server_table(port, *values):
    def inline(value):
        pairs = (
            f"{k} = {v if k == 'codes' else json.dumps(v, ensure_ascii=False)}"
            for k, v in value.items()
            if v != ""
        )
        return "{ " + ", ".join(pairs) + " }"

    return f"modbus_server = {{ port = {port}, values = [{', '.join(map(inline, values))}] }}\n"


def live_site(folder):
    port, top = servers.free_port(), LEVEL | {"machine": NAME, "point": "top"}
    alarm = top | {"measurement": "alarm", "field": "severity"}
    values = [
        top | {"address": 0},
        top | {"address": 4, "field": "zone"},
        alarm | {"address": 8, "point": ""},
        alarm | {"address": 12, "point": "top.vibration_level"},
        top | {"address": 20, "measurement": "health", "point": "daq", "field": "online"},
        top | {"address": 24, "measurement": "orders", "field": "order1_rms_mm_s"},
    ]
    return LiveSite(folder, server_table(port, *values)), port


def exchange(client, pdu):
    client.sendall(struct.pack(">HHHB", 7, 0, len(pdu) + 1, 1) + pdu)
    return client.recv(300)[7:]


def registers(port, address, count):
    with socket.create_connection(("127.0.0.1", port), 30) as client:
        return exchange(client, struct.pack(">BHH", 4, address, count))[2:]


def value_at(port, address):
    return struct.unpack(">fHH", registers(port, address, 4))


def mbpoll(port, *options, write=()):
    command = [servers.program("mbpoll"), "-1", "-o", "10", "-p", str(port), *options, "127.0.0.1"]
    done = subprocess.run([*command, *write], capture_output=True, text=True, check=False)
    return re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout) or done.stderr


def test_mbpoll_reads_values_and_can_write_nothing(tmp_path):
    live, port = live_site(tmp_path)
    live.level_mm_s = 6
    with live:
        wait_for(lambda: value_at(port, 8)[0] == 2 and value_at(port, 0)[0] > 5.9)
        assert float(mbpoll(port, "-t", "3:float", "-B", "-r", "1")[0]) == pytest.approx(6, 0.01)
        assert mbpoll(port, "-t", "3", "-r", "3") == ["0"]
        assert mbpoll(port, "-t", "3:float", "-B", "-0", "-r", "9002") == ["1234.57"]
        assert [value_at(port, address)[:2] for address in (4, 12, 20)] == [(4, 0), (2, 0), (1, 0)]
        for table, written in (("4", ["7"]), ("4", ["7", "8"]), ("0", ["1"]), ("4", [])):
            assert "Illegal function" in mbpoll(port, "-t", table, "-r", "1", write=written)
        assert "Illegal data address" in mbpoll(port, "-t", "3", "-r", "500")
        assert registers(port, 15, 5)[2:] == b"\xff" * 8


def test_a_silent_sensor_is_nan_here_when_it_is_stale_on_the_page(tmp_path):
    live, port = live_site(tmp_path)
    with live:
        wait_for(lambda: value_at(port, 24)[1] == 0 and value_at(port, 8)[:2] == (0, 0))
        live.sending = False
        wait_for(lambda: live.get("overview")["machines"][0]["points"][0]["stale"])
        for address in (0, 4, 12, 24):
            value, quality, age_s = value_at(port, address)
            assert math.isnan(value) and quality == 1 and age_s >= 1
        wait_for(lambda: value_at(port, 20)[:2] == (0, 0))
        live.sending = True
        wait_for(lambda: value_at(port, 0)[:2] == (pytest.approx(0.5, 0.02), 0))


def test_stalled_analysis_stops_the_heartbeat_and_every_value(tmp_path, monkeypatch):
    monkeypatch.setattr(present, "STALLED_AFTER_S", 1.0)
    live, port = live_site(tmp_path)
    with live:
        wait_for(lambda: value_at(port, 0)[1] == 0)
        with live.service.pipeline.turn():
            wait_for(lambda: registers(port, 9001, 1) == b"\0\1")
            beat, age_s = registers(port, 9000, 1), value_at(port, 0)[2]
            wait_for(lambda: value_at(port, 0)[2] >= age_s + 2)
            assert registers(port, 9000, 1) == beat
            for address in (0, 4, 8, 12, 20, 24):
                assert math.isnan(value_at(port, address)[0]) and value_at(port, address)[1] == 3
        wait_for(lambda: registers(port, 9000, 1) > beat and value_at(port, 0)[1] == 0)


def test_what_is_missing_doubtful_or_has_no_number_says_so(tmp_path):
    port = servers.free_port()
    zone = LEVEL | {"address": 4, "field": "zone", "codes": "{ A = 7 }"}
    worst = {"address": 8, "machine": "m", "measurement": "alarm", "field": "severity"}
    text = server_table(port, LEVEL | {"address": 0}, zone, worst) + SITE
    patient = text.replace('"qm30vt2"', '"qm30vt2", silent_after_s = 600')
    with Service(load_site(write_site(tmp_path, patient))) as service:

        def served(quality, address=0, **fields):
            with service.pipeline.turn() as results:
                results.append(VIBRATION.result(0, Place("s", "m", "p"), quality, **fields))
                service._submit(results, {})
                value, code, _ = value_at(port, address)
            return None if math.isnan(value) else value, code

        assert served("clipped", velocity_rms_mm_s=2.5) == (2.5, 17)
        assert served("clipped", 8, velocity_rms_mm_s=2.5) == (None, 6)
        assert served("good") == (None, 4)
        assert served("good", velocity_rms_mm_s=1e300) == (None, 19)
        assert served("good", 4, zone="A") == (7, 0)
        assert served("good", 4, zone="B") == (None, 5)


def test_odd_clients_and_a_taken_port_do_no_harm(tmp_path, monkeypatch):
    monkeypatch.setattr("services.runtime.plant.server._RETRY_S", 0.05)
    with ExitStack() as stack:
        taken = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        address = taken.getsockname()
        site = load_site(write_site(tmp_path, server_table(address[1]) + SITE))
        service = stack.enter_context(Service(site))
        assert "cannot listen" in service.problems()[0]
        taken.close()
        wait_for(lambda: not service.plant.problems())
        idle = [
            stack.enter_context(socket.create_connection(address, 30))
            for _ in range(MOST_CLIENTS + 1)
        ]
        assert idle[0].recv(1) == b""
        idle[1].sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert idle[1].recv(1) == b""
        for request in ("04 2328 0000", "04 2328 007e", "04 23", "04"):
            assert exchange(idle[2], bytes.fromhex(request)) == b"\x84\x03"
        for byte in bytes.fromhex("0001 0000 0006 ff 04 232a 0002"):
            idle[3].send(bytes([byte]))
        assert idle[3].recv(99) == bytes.fromhex("0001 0000 0007 ff 04 04 449a 5225")


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"address": 3}, r"values\[1\].address: .* 3 belongs to the value at 0"),
        ({"address": 8998}, "belongs to the heartbeat"),
        ({"address": 65533}, "65532"),
        ({"machine": "n"}, "no machine 'n'"),
        ({"point": "q"}, "no vibration point 'q'"),
        ({"point": ""}, "point: missing; choose from p"),
        ({"measurement": "load"}, "has no 'load'"),
        ({"field": "velocity_rms"}, "did you mean 'velocity_rms_mm_s'"),
        ({"field": "kurtosis"}, "no field 'kurtosis'"),
        ({"measurement": "health", "point": "sensor", "field": "cause"}, "cause is text"),
        ({"codes": "{ a = 1 }"}, "is no text"),
        ({"measurement": "alarm", "field": "level"}, '"severity"'),
        ({"measurement": "alarm", "field": "severity"}, "no alarm 'p'"),
    ],
)
def test_a_wrong_value_is_refused(tmp_path, change, told):
    table = server_table(5020, LEVEL | {"address": 0}, LEVEL | {"address": 4} | change)
    with pytest.raises(InputError, match=told):
        Service(load_site(write_site(tmp_path, table + SITE)))


def test_check_prints_the_map(tmp_path, capsys):
    values = LEVEL | {"address": 10000, "field": "zone"}, LEVEL | {"address": 10}
    path = write_site(tmp_path, server_table(5020, *values) + SITE)
    for options in ([], ["--json"]):
        with pytest.raises(SystemExit) as end:
            main(["check", str(path), *options])
        assert not end.value.code
    text, brace, rest = capsys.readouterr().out.partition("{")
    assert re.search(r"10 +30011 +12 +13 +m p vibration", text)
    served = json.loads(brace + rest)["modbus_server"]
    assert [one["reference"] for one in served["values"]] == [30011, 310001]
    assert served["values"][1]["codes"] == {"A": 1, "B": 2, "C": 3, "D": 4}


def test_every_quality_has_the_code_that_the_guide_promises():
    guide = (Path(__file__).parents[3] / "docs/guides/plc.md").read_text(encoding="utf-8")
    promised = {name: int(code) for code, name in re.findall(r"\| (\d+) \| `(\w+)` ", guide)}
    assert promised == QUALITY_CODES
    assert len(set(promised.values())) == len(promised)
    assert set(Quality) - set(promised) == {"silent"}, "give it the next free code"
