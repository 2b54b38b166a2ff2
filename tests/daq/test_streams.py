"""Streams on pseudo-terminals and loopback ports, through the production drivers."""

import itertools
import struct

import numpy as np
import pytest

from daq.links import TcpLink
from daq.protocols import wits
from daq.simulate.devices import Streamer, waveform_frame
from daq.simulate.ports import PtyPort, Running, TcpPort
from tests.support.devices import device_site
from tests.support.sites import acquiring, frames_profile
from tests.support.waiting import wait_for

NUMBERS = 'protocol = "text"\ntext.columns = ["load"]\nchannels.load.unit = "N"'


@pytest.fixture(params=["serial", "tcp"])
def port(request, tmp_path):
    return PtyPort(tmp_path / "port") if request.param == "serial" else TcpPort()


def answering(request, reply):
    def step(port):
        heard.extend(port.read(0.05))
        while request in heard:
            del heard[: heard.index(request) + len(request)]
            port.write(reply)

    heard = bytearray()
    return step


def test_half_a_line_never_becomes_a_reading(port, listen):
    # Each write ends in the middle of a number, and so does whatever the driver meets first.
    heard = listen(port, Streamer(0.04, lambda n: b"3.4\r\n12"), NUMBERS)
    wait_for(lambda: len(heard.blocks) > 10)
    assert set(heard.values("d", "load")) == {123.4}


def test_lost_frames_break_the_waveform_and_are_counted(port, listen):
    def message(number):
        frame = waveform_frame(number, np.arange(64)[None] + 64 * (number % 500))
        return {40: b"", 45: frame[:-9]}.get(number % 50, frame)

    heard = listen(port, Streamer(0.02, message), frames_profile(3200, x='unit = "m/s2"'))
    wait_for(lambda: heard.errors("d", "lost_frames") >= 4 and len(heard.blocks) > 60)
    blocks = heard.of("d")
    for before, block in itertools.pairwise(blocks):
        assert (np.diff(block.samples[0]) == 1).all()
        assert not block.continuous or block.samples[0, 0] == (before.samples[0, -1] + 1) % 32000
    assert heard.errors("d", "bad_frame") >= 1
    assert {block.sample_rate_hz for block in blocks} == {3200}


def wt_frames(count):
    frames = [struct.pack("<BB4h", 0x55, kind, 0, 0, 2048, 2500) for kind in (0x51, 0x52, 0x53)]
    return b"".join(frame + bytes([sum(frame) & 0xFF]) for frame in frames) * count


@pytest.mark.parametrize(("stated_hz", "quality"), [(200, "good"), (100, "rate_mismatch")])
def test_no_sample_passes_as_good_at_a_wrong_rate(tmp_path, listen, stated_hz, quality):
    keys = f"settings.sample_rate_hz = {stated_hz}"
    heard = listen(
        PtyPort(tmp_path / "port"), Streamer(0.02, lambda n: wt_frames(4)), "wt901", keys
    )
    wait_for(lambda: len(heard.values("d", "z")) > 500)
    assert {block.quality[0] for block in heard.of("d") if block.sample_rate_hz} == {quality}
    assert heard.values("d", "z")[0] == pytest.approx(9.80665)
    wait_for(lambda: heard.health("d").rate_hz == pytest.approx(200, rel=0.1))
    assert heard.values("d", "roll")
    assert (heard.health("d").cause == "rate_mismatch") == (quality != "good")


def test_the_wrong_profile_or_baud_is_named(port, listen):
    heard = listen(port, Streamer(0.01, lambda n: bytes(range(128, 256))), "wt901")
    assert "check baud" in wait_for(lambda: heard.health("d").detail)
    assert not heard.blocks


def test_a_pason_recorder_is_polled(port, listen):
    packet = b"&&\r\n1984PASON/EDR\r\n01105893.00\r\n011720.5\r\n0120-9999.00\r\n6310.5\r\n!!\r\n"
    keys = 'poll_hz = 10\nsettings.units = "fps"\nchannels.hole_depth.unit = "m"'
    heard = listen(port, answering(wits.POLL, packet), "wits0", keys)
    block = wait_for(lambda: heard.blocks)[0]
    assert heard.values("d", "hole_depth")[0] == 5893
    assert heard.values("d", "weight_on_bit")[0] == pytest.approx(20.5 * 4448.2216)
    assert block.quality[block.row("speed")] == "no_value"


@pytest.mark.parametrize(
    ("profile", "poll", "line"),
    [
        ("mt-sics", b"SI\r\n", b"S S      -2.50 kg\r\n"),
        ("and-standard", b"Q\r\n", b"ST,-0002.500 kg\r\n"),
    ],
)
def test_scales_are_polled(tmp_path, listen, profile, poll, line):
    heard = listen(PtyPort(tmp_path / "port"), answering(poll, line), profile)
    assert wait_for(lambda: heard.values("d", "weight"))[0] == pytest.approx(-2.5 * 9.80665)


def test_a_server_that_restarts_is_found_again(tmp_path):
    first = TcpPort()
    path = device_site(tmp_path, first, NUMBERS)
    with acquiring(path) as heard:
        with Running(first, Streamer(0.02, lambda n: b"1\n")):
            wait_for(lambda: heard.blocks)
        wait_for(lambda: heard.health("d").online is False)
        with Running(TcpPort(first.number), Streamer(0.02, lambda n: b"2\n")):
            wait_for(lambda: 2 in heard.values("d", "load"))


def test_a_connection_that_falls_silent_is_opened_afresh(listen, monkeypatch):
    monkeypatch.setattr(TcpLink, "reopen_after_silence_s", 0.2)
    heard = listen(TcpPort(), lambda port: port.read(0.05), NUMBERS, "silent_after_s = 0.2")
    wait_for(lambda: heard.errors("d", "link") >= 2)
    assert "nothing arrives" in heard.health("d").detail


class Sensemore:
    """The sensor's side, from its manual. It spoils two packets of the upload."""

    def __init__(self, counts, status):
        self._data, self._status, self._packets, self.ranges = (
            counts.T.astype("<i2").tobytes(),
            status,
            0,
            [],
        )

    def __call__(self, port):
        if not (request := port.read(0.05)):
            return
        kind, payload = request[3] >> 2, request[4:-3]
        if kind == 0x14:
            start, size = struct.unpack("<II", payload)
            for at in range(start, start + size, 240):
                part = self._data[at : min(at + 240, start + size)]
                frame, self._packets = (
                    self._frame(kind, bytes([self._status, len(part)]) + part),
                    self._packets + 1,
                )
                port.write({3: b"", 25: frame[:50] + b"?" + frame[51:]}.get(self._packets, frame))
            return
        if kind == 0x0D:
            self.ranges.append(payload[0])
        telemetry = struct.pack("<BhI", 1, 2350, 3150) + bytes(120)
        port.write(self._frame(kind, {0x0A: b"\x0e\x00\x01", 0x0D: b"\x01", 0x16: telemetry}[kind]))

    @staticmethod
    def _frame(kind, payload):
        frame, crc = bytes([0xFB, len(payload), 0xED, kind << 2]) + payload, 0xFFFF
        for byte in frame:
            crc ^= byte << 8
            for _ in range(8):
                crc = (crc << 1 ^ 0x8005 * (crc >> 15)) & 0xFFFF
        return frame + crc.to_bytes(2) + b"\xbf"


@pytest.mark.parametrize("status", [1, 3])
def test_sensemore_gives_a_whole_burst_at_its_calibrated_rate(tmp_path, listen, status):
    counts = np.random.default_rng(0).integers(-32768, 32767, (3, 1000))
    sensor = Sensemore(counts, status)
    heard = listen(
        PtyPort(tmp_path / "port"),
        sensor,
        "sensemore-wired",
        "settings = { samples = 1000, range_g = 4 }",
    )
    (burst,) = wait_for(lambda: [block for block in heard.blocks if block.burst])
    assert burst.samples == pytest.approx(counts * 4 / 32768 * 9.80665)
    assert (burst.sample_rate_hz, heard.values("d", "temperature"), sensor.ranges) == (
        3150,
        [23.5],
        [2],
    )
    assert sum(heard.health("d").errors.values()) >= 2
