import errno
import io
from types import SimpleNamespace

import numpy as np
import pytest

from daq.recordings import blockfile
from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit, words
from daq.simulate.ports import PtyPort, Running, TcpPort
from services.commissioning import command, ports
from tests.support.sites import frames_profile, journal_rows, link_table, sine_m_s2, write_site

termios = pytest.importorskip("termios", reason="there are no pseudo-terminals here")


@pytest.fixture
def serve(tmp_path, stack):
    return lambda step, port=None: (
        stack.enter_context(Running(port or PtyPort(tmp_path / "port"), step)).port
    )


def test_ports_are_listed_by_a_name_that_tells_them_apart(tmp_path, monkeypatch):
    adapters = {"ftdi": "A1", "ch340": None}
    for name in adapters:
        (tmp_path / name).touch()
        for folder in ("by-id", "by-path"):
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / folder / name).symlink_to(tmp_path / name)
    found = [
        SimpleNamespace(device=str(tmp_path / n), serial_number=s, description=n)
        for n, s in adapters.items()
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    assert [p["name"] for p in ports.list_serial_ports(tmp_path)] == [
        f"{tmp_path}/by-path/ch340",
        f"{tmp_path}/by-id/ftdi",
    ]


def test_scan_finds_ids_baud_and_parity_and_writes_nothing(serve, cli, tmp_path):
    slave = ModbusSlave({1: Unit({3: dict}), 23: Unit({4: dict})})

    def send(port, request, reply):
        # A pseudo-terminal keeps the speed and the 'odd' flag that its user set.
        _, _, flags, _, speed, *_ = termios.tcgetattr(port.fileno())
        port.write(reply if speed == termios.B38400 and flags & termios.PARODD else b"")

    slave.send = send
    serve(slave)
    flags = ["--units", "1,20-24", "--baud", 9600, "--baud", 38400, "--timeout", 0.3]
    units = cli.json("scan", "--serial", tmp_path / "port", *flags)["units"]
    assert [(u["unit_id"], u["link"]["baud"], u["link"]["parity"]) for u in units] == [
        (1, 38400, "odd"),
        (23, 38400, "odd"),
    ]
    assert slave.units[1].writes == slave.units[23].writes == []


def refuse_speed(monkeypatch, speed):
    set_port = termios.tcsetattr

    def set_or_refuse(port, when, attributes):
        if attributes[4] == speed:
            raise termios.error(errno.EINVAL, "Invalid argument")
        set_port(port, when, attributes)

    monkeypatch.setattr(termios, "tcsetattr", set_or_refuse)


def test_scan_goes_on_past_a_setting_that_the_port_refuses(serve, cli, tmp_path, monkeypatch):
    serve(ModbusSlave({1: Unit({3: dict})}))
    refuse_speed(monkeypatch, termios.B9600)
    flags = ["--units", 1, "--baud", 9600, "--baud", 19200, "--parity", "none", "--timeout", 1]
    found = cli.json("scan", "--serial", tmp_path / "port", *flags)
    assert [unit["link"]["baud"] for unit in found["units"]] == [19200]
    assert found["untried"] == ["9600 8N1"]


@pytest.mark.parametrize("speed", [termios.B9600, termios.B19200])
def test_a_refused_setting_does_not_pass_for_a_quiet_line(serve, cli, tmp_path, monkeypatch, speed):
    received = bytearray()

    def step(port):
        received.extend(port.read(0.05))
        port.write(bytes(range(128, 160)))

    serve(step)
    refuse_speed(monkeypatch, speed)
    flags = ["--units", 1, "--baud", 9600, "--baud", 19200, "--parity", "none"]
    _, _, message = cli.run("scan", "--serial", tmp_path / "port", *flags)
    assert not received
    assert "the line is busy" in message


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_scan_finds_a_hosts_framing(serve, cli, framing):
    port = serve(ModbusSlave({0x50: Unit({3: dict})}, rtu=framing == "rtu"), TcpPort())
    flags = ["--port", port.number, "--units", "0x4F-0x50", "--timeout", 0.3]
    assert f'framing = "{framing}"' in cli.text("scan", "--host", "127.0.0.1", *flags)


def test_scan_recognises_a_stream_and_sends_it_nothing(serve, cli, tmp_path):
    received = bytearray()

    def step(port):
        received.extend(port.read(0.1))
        port.write(b"15230,-0.42,lbs,23.50,\r\n")

    serve(step)
    assert cli.json("scan", "--serial", tmp_path / "port")["streams"][0]["profiles"] == [
        "openscale"
    ]
    assert not received


def test_probe_says_which_decoding_fits(serve, cli, tmp_path):
    serve(ModbusSlave({1: Unit({3: lambda: {9: 7, 10: 0xE979, 11: 0x42F6, 12: 65516}})}))
    common = [
        "probe",
        "--serial",
        tmp_path / "port",
        "--addressing",
        "modicon",
        "--address",
        40010,
        "--count",
        4,
    ]
    document = cli.json(*common, "--expect", 123.456, "--tolerance", 1e-4)
    assert [register["hex"] for register in document["registers"]] == [
        "0007",
        "E979",
        "42F6",
        "FFEC",
    ]
    assert document["fits"] == [
        {"address": 40011, "type": "f32", "order": "CDAB", "scale": 1, "value": 123.456}
    ]
    assert (
        'address = 40013, table = "holding", type = "s16", order = "ABCD", scale = 0.1'
        in cli.text(*common, "--expect", -2)
    )
    code, _, error = cli.run(*common, "--count", 9)
    assert (code, "no such address" in error) == (1, True)


def test_check_warns_when_the_polls_cannot_fit(cli, tmp_path):
    def check(poll_hz):
        text = f'links.l = {{ serial = "p", baud = 9600 }}\ndevices.d = {{ link = "l", profile = "qm30vt2", poll_hz = {poll_hz} }}'
        return cli.json("check", write_site(tmp_path, text))

    # 8 + 49 characters of 10 bits, two gaps of 4.01 ms, and 5 ms for the device.
    assert check(1)["links"][0]["load"] == pytest.approx(0.0724, abs=0.0001)
    assert [w["kind"] for w in check(10)["warnings"]] == ["unused_device"]
    assert "cannot fit" in check(15)["warnings"][0]["message"]


def test_check_live_reads_each_device_and_names_the_dead_one(serve, cli, tmp_path):
    port = serve(ModbusSlave({1: Unit({3: lambda: devices.dyn200_registers(-12.5, 1450)})}))
    text = 'devices.alive = { link = "l", profile = "dyn200" }\ndevices.dead = { link = "l", profile = "dyn200", unit_id = 9 }\n'
    code, out, _ = cli.run("check", write_site(tmp_path, text + link_table("l", port)), "--live")
    rows = [line.split() for line in out.splitlines()]
    assert ["torque", "-12.5", "–", "N.m", "good", "-12.5", "N.m"] in rows
    assert ["speed", "1450", "–", "rpm", "good", "1450", "rpm"] in rows
    assert (code, "dead: FAILED: unit 9 does not answer" in out) == (1, True)


@pytest.mark.parametrize(("order", "code"), [("CDAB", 0), ("ABCD", 1)])
def test_check_live_fails_on_swapped_words(serve, cli, tmp_path, order, code):
    port = serve(ModbusSlave({1: Unit({3: lambda: {0: 0x70A4, 1: 0x4145}})}))  # 12.34
    profile = f"""
        protocol = "modbus"
        modbus.addressing = "wire"
        channels.v = {{ address = 0, type = "f32", order = "{order}", unit = "kg" }}
    """
    text = 'devices.d = { link = "l", profile = "p.toml" }\n' + link_table("l", port)
    found, out, _ = cli.run("check", write_site(tmp_path, text, p=profile), "--live")
    assert (found, "12.34 kg" in out, "check type, order" in out) == (code, not code, code)


def test_check_live_measures_a_waveform_over_more_than_one_block(serve, cli, tmp_path):
    """Each frame of 0.05 s is wholly above or below the true mean."""

    def frame(number):
        return devices.waveform_frame(number, np.full((1, 32), 300 if number % 2 else -100))

    port = serve(devices.Streamer(0.05, frame), TcpPort())
    text = 'devices.d = { link = "l", profile = "p.toml" }\n' + link_table("l", port)
    profile = frames_profile(640, 32, x='scale = 0.01, unit = "m/s2"')
    (device,) = cli.json("check", write_site(tmp_path, text, p=profile), "--live")["devices"]
    (reading,) = device["readings"]
    assert (reading["value"], reading["rms"]) == pytest.approx((1, 2), rel=0.01)
    assert float(reading["device_reading"].split()[0]) == pytest.approx(1, abs=0.25)


def device_site(tmp_path, port, profile):
    return write_site(
        tmp_path, f'devices.d = {{ link = "l", profile = "{profile}" }}\n' + link_table("l", port)
    )


@pytest.mark.parametrize(
    ("profile", "action", "write"),
    [
        ("laumas-tlb", "tare", (16, 5, [7])),
        ("laumas-tlb", "zero", (16, 5, [8])),
        ("dyn200", "zero", (5, 0, [0xFF00])),
    ],
)
def test_tare_and_zero_write_exactly_the_documented_command(
    serve, cli, tmp_path, profile, action, write
):
    sensor = Unit({3: lambda: words(0, "14H", *[0] * 14)})
    assert cli.json(action, device_site(tmp_path, serve(ModbusSlave({1: sensor})), profile), "d")[
        "confirmed"
    ]
    assert sensor.writes == [write]


def test_an_echo_does_not_pass_for_a_confirmation(serve, cli, tmp_path):
    slave = ModbusSlave({1: Unit({3: lambda: devices.dyn200_registers(1, 1)})})
    slave.send = lambda port, request, reply: port.write(
        request + (reply if request[1] == 3 else b"")
    )
    path = device_site(tmp_path, serve(slave), "dyn200")
    code, _, error = cli.run("zero", path, "d")
    assert (code, "does not answer" in error) == (1, True)
    assert "no tare command" in cli.refusal("tare", path, "d")


@pytest.mark.parametrize(
    ("answer", "code"),
    [(b"S S       1.00 g\r\nZ A\r\n", 0), (b"Z\r\nZ A\r\n", 0), (b"Z +\r\n", 1), (b"", 1)],
)
def test_a_balance_confirms_or_refuses_its_zero(serve, cli, tmp_path, monkeypatch, answer, code):
    monkeypatch.setattr(command, "_ANSWER_S", 2)
    port = serve(lambda port: port.read(0.05) == b"Z\r\n" and port.write(answer))
    assert cli.run("zero", device_site(tmp_path, port, "mt-sics"), "d")[0] == code


def test_a_recording_replays_in_analyze_and_run_even_when_cut_short(serve, cli, tmp_path):
    counts = sine_m_s2(40, 3.0, 2560, 0.1)[None] * 1e4
    port = serve(
        devices.Streamer(0.1, lambda number: devices.waveform_frame(number, counts)), TcpPort()
    )
    text = 'devices.d = { link = "l", profile = "p.toml" }\nmachines.m = { group = "I", vibration.p.channel = "d.x" }\n'
    site = write_site(
        tmp_path,
        text + link_table("l", port),
        p=frames_profile(2560, 256, x='scale = 1e-4, unit = "m/s2"'),
    )
    file = tmp_path / "run.blocks"
    assert cli.json("record", site, file, "--duration", 10)["devices"][0]["samples"] > 2560
    assert "exists" in cli.refusal("record", site, file)

    whole = file.read_bytes()
    for data in (whole, whole[:-100], whole[:-100] + bytes(5000)):
        file.write_bytes(data)
        (channel,) = cli.json("analyze", file)["channels"]
        assert (channel["name"], channel["velocity_rms_mm_s"]) == (
            "d.x",
            pytest.approx(3.0, rel=0.001),
        )
    cli.text("run", site, "--replay", file, "--flat-out")
    query = "SELECT site, fields ->> 'velocity_rms_mm_s' AS v FROM results JOIN series ON series.id = series WHERE v"
    replayed = journal_rows(tmp_path / "rigpulse-data" / "replay", query)
    assert {(name, round(level, 2)) for name, level in replayed} == {("s-replay", 3.0)}
    file.write_bytes(whole[:2000] + b"?" + whole[2001:])
    assert "damaged" in cli.refusal("analyze", file)


def test_a_recording_of_a_newer_format_is_refused(cli, tmp_path, monkeypatch):
    data = io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr(blockfile, "VERSION", 99)
        blockfile.BlockWriter(data, {}, 0)
    (tmp_path / "new").write_bytes(data.getvalue())
    assert "upgrade rigpulse" in cli.refusal("analyze", tmp_path / "new")
