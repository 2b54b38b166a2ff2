"""Scales and sketches: frames of any shape, values that are none, and what is said of misfits."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.drivers.stream import make_parser
from daq.profiles.loader import open_profile
from daq.protocols.registers import RegisterMap
from daq.simulate.devices import Streamer, waveform_frame
from daq.simulate.ports import Running, TcpPort
from daq.worker import working
from tests.support.devices import DEVICE, build_profile, device_site
from tests.support.sites import (
    START_NS,
    frames_profile,
    load_site,
    monitor_results,
    write_site,
)
from tests.support.waiting import wait_for

SCALE_FRAME = bytes.fromhex("02 2B 30 30 30 31 35 35 31 31 42 03")


def text_profile(keys, channels='f.unit = "kN"'):
    return f'protocol = "text"\n[text]\n{keys}\n[channels]\n{channels}'


def parser_of(profile):
    return make_parser(build_profile(profile))


def values(readings):
    return [value for found in readings for value in found.values[0].tolist()]


SHAPES = {
    "STX and ETX": ('start = "\\u0002"\nend = "\\u0003"', r"(?P<f>\d+)", b"\x02%d\x03"),
    "marks in the pattern": ('end = "\\u0003"', r"\x02(?P<f>\d+)\x03", b"\x02%d\x03"),
    "a byte after the end": ('start = "<"\nend = ">"', r"(?P<f>\d+)", b"<%d>Z\r\n"),
    "a long end": ('end = ";;"', r"(?P<f>\d+)", b"%d;;"),
    "a start alone": ('start = "="', r"(?P<f>\d+)", b"=%d"),
    "start and length": ('start = "="\nlength = 7', r"(?P<f>\d+)", b"=%06d"),
    "a length alone": ("length = 7", r"(?P<f>[-+]\d+)", b"%+07d"),
}


@pytest.mark.parametrize("shape", SHAPES)
@given(skip=st.integers(1, 12), size=st.integers(1, 30))
def test_any_shape_of_frame_joined_anywhere_and_cut_anyhow(shape, skip, size):
    keys, pattern, form = SHAPES[shape]
    parser = parser_of(text_profile(f"{keys}\nlines = [{{ pattern = '{pattern}' }}]"))
    data = b"".join(form % number for number in range(1200, 1220))[skip:]
    parser.join_midway()
    found = [
        v for at in range(0, len(data), size) for v in values(parser.feed(data[at : at + size]))
    ]
    assert len(found) >= 16
    assert set(found) <= set(range(1200, 1220))
    assert parser.rejected == 0


@pytest.mark.parametrize("shape", ["start and length", "a length alone"])
def test_a_fixed_length_shows_any_lost_byte(shape):
    keys, pattern, form = SHAPES[shape]
    data = b"".join(form % number for number in range(1200, 1206))
    for at in range(len(data)):
        parser = parser_of(text_profile(f"{keys}\nlines = [{{ pattern = '{pattern}' }}]"))
        found = values(parser.feed(data[:at] + data[at + 1 :]))
        assert len(found) >= 4
        assert set(found) <= set(range(1200, 1206))


def test_bare_digits_are_cut_only_at_a_silence(listen):
    profile = text_profile('length = 6\ncolumns = ["f"]')
    parser = parser_of(profile)
    for burst in (b"001", b"234001", b"234"):
        assert parser.feed(burst) + parser.note_silence() == []
    heard = listen(TcpPort(), Streamer(0.1, lambda number: b"001234"), profile)
    wait_for(lambda: len(heard.blocks) >= 3)
    assert set(heard.values("d", "f")) == {1234e3}


def test_the_documented_scale_reads_and_checks_its_sum(listen):
    page = (Path(__file__).parents[2] / "docs/reference/profiles.md").read_text(encoding="utf-8")
    profile = re.search(r"### A worked example.*?```toml\n(.*?)```", page, re.DOTALL)[1]
    frames = [SCALE_FRAME, SCALE_FRAME.replace(b"155", b"755")]
    heard = listen(TcpPort(), Streamer(0.05, lambda number: frames[number % 2]), profile)
    wait_for(lambda: len(heard.blocks) >= 3)
    assert heard.values("d", "weight")[:3] == pytest.approx([15.5 * 9.80665] * 3)
    assert "fails its xor8" in heard.health("d").detail


@pytest.mark.parametrize(
    ("sent", "said"),
    [
        (SCALE_FRAME, r"""11B\x03.* no CR or LF ends it.*end = "\u0003" """),
        (b"booting\n", "only lines that the profile ignores arrive, such as 'booting'"),
    ],
)
def test_bytes_that_give_nothing_are_not_called_silence(listen, sent, said):
    profile = text_profile("columns = ['f']\nlines = [{ pattern = 'boot.*', ignore = true }]")
    heard = listen(TcpPort(), Streamer(0.1, lambda number: sent), profile)
    wait_for(lambda: heard.errors("d", "bad_frame"))
    assert re.search(said.replace("\\", "\\\\"), heard.health("d").detail)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (b"12.5, 3.0,", """'12.5, 3.0,' ends in ','; add "" to text.columns"""),
        (b"12.5;3.0", "'12.5;3.0' has 1 column set apart by ',', not 2"),
        (b"12.5, 3 kg", "has '3 kg' for g, which is no number"),
        (b"1,\x1b[2J and more", r"'1,\x1b[2J and more'"),
        (b"\xf8\x80\xe0\x98", "F8 80 E0 98 is not text; check baud"),
    ],
)
def test_a_line_that_does_not_fit_is_shown_with_the_reason(cli, tmp_path, line, said):
    (profile := tmp_path / "p.toml").write_text(
        text_profile("columns = ['f', 'g']", "f = {}\ng = {}")
    )
    (capture := tmp_path / "capture").write_bytes(b"1,2\n" + line + b"\n")
    assert said in cli.json("decode", capture, "--profile", profile)["notes"][0]


def test_other_protocols_say_why_too():
    frames = parser_of(frames_profile(100, 2, x=""))
    frames.feed(waveform_frame(0, np.ones((1, 3))) * 2)
    assert "A5 5A 00 00 01 00" in frames.misfit
    assert "fails its crc32, as a frame of 12 bytes" in frames.misfit
    wits = make_parser(open_profile("wits0").build())
    wits.feed(b"&&\r\n0110deep\r\n01171\r\n!!\r\n")
    assert wits.misfit == "'0110deep' holds no number"


@pytest.mark.parametrize("word", [b"nan", b"-inf", b"ovf", b"NaN"])
def test_a_word_for_no_number_voids_only_its_channel(word):
    parser = parser_of(text_profile("columns = ['f', 'g']", "f = {}\ng = {}"))
    (found,) = parser.feed(word + b",2\n")
    assert (found.quality, found.values[1, 0], parser.rejected) == (("invalid", "good"), 2, 0)


def test_a_polled_scale_whose_server_hangs_up_after_each_reply(listen):
    def step(port):
        if port.read(0.05):
            port.write(b"7\r\n")
            port.hang_up()

    heard = listen(TcpPort(), step, "poll_hz = 5\n" + text_profile('columns = ["f"]\npoll = "?"'))
    wait_for(lambda: len(heard.blocks) >= 4)
    assert heard.health("d").errors == {}


def load_results(tmp_path, profile, raws, calibration=""):
    text = 'links.l.serial = "p"\nmachines.m.load.p.channel = "d.f"\n'
    text += f'devices.d = {{ link = "l", profile = "p.toml"{calibration} }}'
    site = load_site(write_site(tmp_path, text, p=profile))
    device = site.devices["d"]
    if device.profile.protocol == "modbus":
        readings = [RegisterMap(device.profile).readings({"f": raw}) for raw in raws]
    else:
        readings = make_parser(device.profile).feed(b"".join(b"%d\n" % raw for raw in raws))
    blocks = [device.block(one, START_NS + n * 10**8) for n, one in enumerate(readings)]
    return [(r.quality, r.fields.get("peak_kn")) for r in monitor_results(site, blocks)]


HX711 = text_profile("columns = ['f']", 'f = { unit = "kN", scale = 5e-5 }')
REGISTER = (
    'protocol = "modbus"\nmodbus.addressing = "wire"\nchannels.f = { address = 0, unit = "kN", '
)


@pytest.mark.parametrize(
    ("profile", "calibration", "usual", "rail"),
    [
        (HX711, "", 200_000, 8388607),
        (HX711, "", 200_000, -8388608),
        (
            text_profile("columns = ['f']", "f = {}"),
            ', channels.f = { scale = 1e-3, unit = "kN" }',
            10_000,
            32767,
        ),
        (REGISTER + 'type = "s16", scale = 0.01 }', "", 1000, -32768),
        (REGISTER + 'type = "s32", order = "ABCD", scale = 5e-5 }', "", 200_000, 8388607),
    ],
)
def test_a_converters_rail_is_no_load(tmp_path, profile, calibration, usual, rail):
    raws = [usual] * 14 + [rail] + [usual] * 5
    ten = pytest.approx(10)
    assert load_results(tmp_path, profile, raws, calibration) == [("good", ten), ("clipped", ten)]


def test_a_steady_rail_is_an_overload_and_a_number_on_the_way_up_is_a_load(tmp_path):
    assert load_results(tmp_path, HX711, [8388607] * 10) == [("overload", None)]
    assert load_results(tmp_path, HX711, [40_000, 32767, 65534]) == [
        ("good", pytest.approx(3.2767))
    ]


def test_a_missing_sample_rate_is_named(cli, tmp_path):
    text = (
        DEVICE + 'links.l.serial = "p"\nmachines.m = { group = "I", vibration.p.channel = "d.f" }'
    )
    profile = text_profile("columns = ['f']", 'f.unit = "m/s2"')
    assert "sample_rate_hz" in cli.refusal("check", write_site(tmp_path, text, p=profile))


def test_a_slow_start_is_not_called_silence(tmp_path, stack):
    port = stack.enter_context(Running(TcpPort(), lambda port: port.read(0.05))).port
    site = load_site(device_site(tmp_path, port, HX711))
    health = site.devices["d"].health
    health._started_s -= 60
    assert health.online is False
    with working([link.worker() for link in site.links]):
        assert health.online is None
