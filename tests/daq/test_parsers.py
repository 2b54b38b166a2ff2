"""Layouts, damage and fuzzing. A parser may lose a frame, but never invents a value."""

import itertools
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.drivers.stream import make_parser
from daq.errors import InputError
from daq.profiles.loader import open_profile
from daq.protocols.checksums import CHECKSUMS
from daq.protocols.modbus_capture import ModbusCaptureParser
from daq.protocols.sensemore import Message, SensemoreParser
from daq.simulate.devices import waveform_frame
from daq.simulate.modbus_slave import with_crc
from tests.support.devices import build_profile
from tests.support.sites import frames_profile


def wt_frame(number):
    frame = struct.pack("<BB4h", 0x55, 0x51, number, 0x5155, 0x55 * number, 2000)
    return frame + bytes([sum(frame) & 0xFF])


COLUMNS = 'protocol = "text"\nsample_rate_hz = 100\n[text]\ncolumns = ["counter", "a", "", "b"]\ncounter_modulus = 256\n[channels]\na = {}\nb = {}'
# Each parser, a message that carries a number, and that number from its first channel's value.
CASES = {
    "frames": (
        lambda: make_parser(build_profile(frames_profile(100, 1, a="", b=""))),
        lambda n: waveform_frame(n, np.array([[n], [0x5AA5]])),
    ),
    "witmotion": (lambda: make_parser(open_profile("wt901").build()), wt_frame),
    "sensemore": (
        lambda: SensemoreParser(open_profile("sensemore-wired").build()),
        lambda n: Message(14, 13, 0x14, struct.pack("<BB3h", 3, 6, n, 0xFB, 0xBF)).encode(),
    ),
    "modbus": (
        lambda: ModbusCaptureParser(open_profile("qm30vt2").build(), 5201),
        lambda n: with_crc(struct.pack(">BBBH", 1, 3, 2, n)),
    ),
    "and": (
        lambda: make_parser(open_profile("and-standard").build()),
        lambda n: b"ST,+%08.1f  g\r\n" % n,
    ),
    "sics": (
        lambda: make_parser(open_profile("mt-sics").build()),
        lambda n: b"S S %10.2f g\r\n" % n,
    ),
    "wits": (
        lambda: make_parser(open_profile("wits0").build()),
        lambda n: b"&&\r\n0110%d\r\n!!\r\n" % n,
    ),
    "columns": (
        lambda: make_parser(build_profile(COLUMNS)),
        lambda n: b"%d, %d,ok,-1e3\n" % (n, n),
    ),
    "openscale": (
        lambda: make_parser(open_profile("openscale").build()),
        lambda n: b"9,%d.0,kg,\r\n" % n,
    ),
}


def parse(case, pieces):
    parser = CASES[case][0]()
    readings = [found for piece in pieces for found in parser.feed(piece)] + parser.finish()
    return [value for found in readings for value in found.values[0].tolist()], parser


def stream(case, numbers=range(1, 25)):
    return b"".join(map(CASES[case][1], numbers))


def split(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[start:stop] for start, stop in itertools.pairwise(edges)]


@pytest.mark.parametrize("case", CASES)
@given(cuts=st.lists(st.integers(0, 10_000), max_size=40))
def test_the_readings_do_not_depend_on_how_the_bytes_arrive(case, cuts):
    values, parser = parse(case, split(stream(case), cuts))
    assert np.array(values) / values[0] == pytest.approx(np.arange(1, 25))
    assert parser.rejected == 0


@pytest.mark.parametrize("case", ["frames", "witmotion", "sensemore", "modbus", "and", "sics"])
def test_no_lost_byte_makes_a_wrong_value(case):
    data, (true, _) = stream(case), parse(case, [stream(case)])
    for at in range(len(data)):
        values, _ = parse(case, [data[:at] + data[at + 1 :]])
        assert set(values) <= set(true)
        assert len(values) >= len(true) - 2


@pytest.mark.parametrize("case", ["frames", "witmotion", "sensemore", "modbus"])
@given(at=st.integers(0, 10_000), bit=st.integers(0, 7))
def test_a_flipped_bit_costs_its_frame_and_is_counted(case, at, bit):
    data, (true, _) = bytearray(stream(case)), parse(case, [stream(case)])
    data[at % len(data)] ^= 1 << bit
    values, parser = parse(case, [bytes(data)])
    assert (len(values), parser.rejected) == (len(true) - 1, 1)
    assert set(values) < set(true)


@pytest.mark.parametrize("case", CASES)
@given(data=st.data())
def test_noise_never_crashes_a_parser_and_it_recovers(case, data):
    real = st.builds(
        lambda n, a, b: CASES[case][1](n)[a:b],
        st.integers(0, 99),
        st.integers(0, 9),
        st.integers(0, 30),
    )
    noise = b"".join(data.draw(st.lists(st.binary(max_size=40) | real, max_size=12)))
    values, _ = parse(case, [noise, stream(case, range(100, 140))])
    assert values[-30:] == parse(case, [stream(case, range(110, 140))])[0]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("filler", [b"7", b"\xa5\x5a", b"\x55", b"\xfb\xff", b"&&\r\n"])
def test_endless_noise_is_not_kept(case, filler):
    parser = CASES[case][0]()
    for _ in range(12):
        assert parser.feed(filler * (2000 // len(filler))) == []
    assert len(parser._buffer) <= 8192
    assert parser.rejected


def test_a_witmotion_frame_that_lost_a_byte_and_still_sums_is_caught():
    whole = next(
        frame
        for word in range(256)
        if sum(
            (frame := bytes([0x55, 0x51, 1, 2, 3, 4, 5, 6, word, 8]))[:2] + frame[3:],
            sum(frame) & 0xFF,
        )
        & 0xFF
        == 0x55
    )
    damaged = whole[:2] + whole[3:] + bytes([sum(whole) & 0xFF])
    assert parse("witmotion", split(damaged + stream("witmotion", [5, 6]), range(40)))[0] == [
        5 / 2048,
        6 / 2048,
    ]


@pytest.mark.parametrize("case", ["frames", "columns"])
def test_the_counter_shows_losses_and_repeats(case):
    parser = CASES[case][0]()
    runs = parser.feed(stream(case, [1, 2, 2, 3]) + b"noise\n" + stream(case, [4, 7, 8]))
    assert [(run.values[0].tolist(), run.lost_before) for run in runs] == [
        ([1, 2, 3, 4], False),
        ([7, 8], True),
    ]
    assert parser.skipped == 1


def test_a_counter_that_wraps_is_no_loss():
    parser = CASES["frames"][0]()
    (run,) = parser.feed(
        b"".join(waveform_frame(n, np.zeros((2, 1))) for n in (65535, 65536, 65537))
    )
    assert (run.values.shape, parser.skipped) == ((2, 3), 0)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize("sample_type", ["s8", "s16", "s24", "s32", "f32", "f64"])
def test_frame_layouts(order, interleaved, sample_type):
    def pack(value):
        if sample_type[0] == "f":
            return struct.pack("<>"[order == "big"] + "fd"[sample_type == "f64"], value)
        return value.to_bytes(int(sample_type[1:]) // 8, order, signed=True)

    values = [1, -100, 2, -99, 3, -98] if interleaved else [1, 2, 3, -100, -99, -98]
    bodies = [count.to_bytes(4, order) + b"??" + b"".join(map(pack, values)) for count in (0, 3)]
    parser = make_parser(
        build_profile(f"""
        protocol = "frames"
        sample_rate_hz = 100
        channels = {{ a = {{ scale = 0.5, offset = 1 }}, b = {{}} }}
        [frame]
        sync = "7E"
        byte_order = "{order}"
        counter = "u32"
        counts = "samples"
        skip_bytes = 2
        samples = 3
        sample_type = "{sample_type}"
        interleaved = {str(interleaved).lower()}
        checksum = "crc16-modbus"
        checksum_from = 1
        checksum_byte_order = "little"
    """)
    )
    (run,) = parser.feed(b"".join(b"\x7e" + with_crc(body) for body in bodies))
    assert run.values.tolist() == [[1.5, 2, 2.5] * 2, [-100, -99, -98] * 2]


def test_checksums_give_their_catalogue_check_values():
    assert {name: function(b"123456789") for name, (_, function) in CHECKSUMS.items()} == {
        "none": 0,
        "sum8": 0xDD,
        "xor8": 0x31,
        "crc8": 0xF4,
        "crc8-maxim": 0xA1,
        "crc16-modbus": 0x4B37,
        "crc16-ccitt-false": 0x29B1,
        "crc16-xmodem": 0x31C3,
        "crc16-kermit": 0x2189,
        "crc16-cms": 0xAEE7,
        "crc32": 0xCBF43926,
    }


@pytest.mark.parametrize(
    "damaged",
    [
        b"&&\r\n01101\x0000\r\n!!\r\n",
        b"&&\r\n011010.50112.3\r\n!!\r\n",
        b"&&\r\n011010\r\n011011\r\n!!\r\n",
        b"&&\r\n011010\r\n",
        b"011010\r\n!!\r\n",
    ],
)
def test_a_damaged_wits_packet_is_dropped_whole(damaged):
    values, parser = parse("wits", [damaged, stream("wits", [7])])
    assert (values, parser.rejected) == ([7], 1)


@pytest.mark.parametrize("null", [b"-9999", b"-999.25", b"-999.00", b"-9999.25", b"-99999"])
def test_a_wits_feed_has_the_null_codes_of_a_rigs_log(null):
    (found,) = CASES["wits"][0]().feed(b"&&\n0120%s\n!!\n" % null)
    assert np.isnan(found.values[0, 0]) and found.quality == ("no_value",)


def test_a_frames_sentinel_may_be_written_as_its_bits():
    parser = make_parser(build_profile(frames_profile(100, 2, a='sentinels.0x8000 = "no_value"')))
    (found,) = parser.feed(waveform_frame(0, np.array([[5, -32768]])))
    assert found.values[0] == pytest.approx([5, np.nan], nan_ok=True)


def test_wits_never_mixes_a_mean_with_a_peak():
    parser = CASES["wits"][0]()
    packets = [b"0116-9999\n011730", b"011620\n011731", b"0116-9999\n011732"]
    found = [parser.feed(b"&&\n%s\n!!\n" % packet)[0] for packet in packets]
    assert [r.values[r.names.index("weight_on_bit"), 0] for r in found] == pytest.approx(
        [30, 20, np.nan], nan_ok=True
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('protocol = "modbs"', "protocol: 'modbs' is not known; did you mean 'modbus'"),
        ('protocol = "modbus"\nmodbus = {}\nchannels.a.address = 1', "modbus.addressing: missing"),
        (
            'protocol = "modbus"\nmodbus.addressing = "wire"\nchannels.a = { address = 1, type = "f32" }',
            "channels.a.order: missing",
        ),
        (
            'protocol = "modbus"\nmodbus.addressing = "modicon"\nchannels.a.address = 30001',
            "no holding number",
        ),
        (
            'protocol = "modbus"\nmodbus.addressing = "wire"\nchannels.a = { address = 1, unit = "mms" }',
            "did you mean 'mm/s'",
        ),
        (
            'protocol = "modbus"\nmodbus.addressing = "wire"\nchannels.a = { address = 1, scale = "$k" }',
            "no setting",
        ),
        (
            'protocol = "modbus"\nmodbus.addressing = "wire"\nchannels.a = { address = 1, scale_from = "b" }',
            "no channel 'b'",
        ),
        (
            'protocol = "text"\ntext.lines = [{ pattern = "(" }]\nchannels.a = {}',
            "regular expression",
        ),
        (
            'protocol = "text"\ntext.columns = ["a"]\nchannels = { a = {}, b = {} }',
            "channels.b: no line gives it",
        ),
    ],
)
def test_a_wrong_profile_names_key_and_cause(text, message):
    with pytest.raises(InputError) as error:
        build_profile(text)
    assert message in str(error.value)
