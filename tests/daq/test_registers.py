import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.profiles.common import ChannelSpec
from daq.profiles.modbus import RegisterChannel, wire_address
from daq.protocols.readings import Interpreter
from daq.protocols.registers import Read, RegisterMap, decode_channel, decode_words, merge_reads
from tests.support.devices import build_profile


def words(text):
    return np.array([int(word, 16) for word in text.split()], np.uint16)


@pytest.mark.parametrize(
    ("order", "single", "double"),
    [
        ("ABCD", "42F6 E979", "405E DD2F 1A9F BE77"),
        ("CDAB", "E979 42F6", "BE77 1A9F DD2F 405E"),
        ("BADC", "F642 79E9", "5E40 2FDD 9F1A 77BE"),
        ("DCBA", "79E9 F642", "77BE 9F1A 2FDD 5E40"),
    ],
)
def test_the_four_byte_orders(order, single, double):
    assert decode_words(words(single), "f32", order)[0] == np.float32(123.456)
    assert decode_words(words(double), "f64", order)[0] == 123.456


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("FFEC", {"type": "s16"}, -20),
        ("FFEC", {"type": "u16"}, 65516),
        ("ECFF", {"type": "s16", "order": "BADC"}, -20),
        ("3C00", {"type": "f16"}, 1),
        ("FFFF FFEC", {"type": "u32", "order": "ABCD"}, 2**32 - 20),
        ("FFFF FFFF FFFF FFEC", {"type": "s64", "order": "ABCD"}, -20),
        ("8000 0000 0000 0001", {"type": "u64", "order": "ABCD"}, 2**63 + 1),
        ("ABCD", {"bits": (4, 11)}, 0xBC),
        ("ABCD", {"bits": (15, 15)}, 1),
        ("0FFE", {"type": "s16", "bits": (0, 11)}, -2),
    ],
)
def test_types_and_bit_fields(text, keys, expected):
    assert decode_channel(words(text), RegisterChannel(address=0, **keys)).item() == expected


@pytest.mark.parametrize(
    ("number", "table", "addressing", "wire"),
    [
        (40001, "holding", "wire", 40001),
        (40001, "holding", "one_based", 40000),
        (40001, "holding", "modicon", 0),
        (465536, "holding", "modicon", 65535),
        (30011, "input", "modicon", 10),
        (10002, "discrete", "modicon", 1),
        (1, "coil", "modicon", 0),
    ],
)
def test_the_convention_is_never_inferred_from_the_number(number, table, addressing, wire):
    assert wire_address(number, table, addressing) == wire


@given(
    values=st.lists(
        st.builds(
            Read,
            st.sampled_from(["holding", "input"]),
            st.integers(0, 90),
            st.sampled_from([1, 2, 4]),
        ),
        min_size=1,
        max_size=40,
    ),
    limit=st.integers(4, 40),
    gap=st.integers(0, 6),
)
def test_merged_reads_keep_the_limits_and_split_no_value(values, limit, gap):
    reads = merge_reads(values, limit, gap)
    for value in values:
        assert any(
            read.table == value.table
            and 0 <= value.address - read.address <= read.count - value.count
            for read in reads
        )
    for read in reads:
        used = {v.address + i for v in values if v.table == read.table for i in range(v.count)}
        pattern = "".join(".x"[at in used] for at in range(read.address, read.address + read.count))
        assert read.count <= limit
        assert "." * (gap + 1) not in pattern


def test_neighbours_share_a_read():
    floats = [Read("holding", 2 * index, 2) for index in range(70)]
    assert merge_reads(floats, 125, 0) == [Read("holding", 0, 124), Read("holding", 124, 16)]


@pytest.mark.parametrize(
    ("raw", "keys", "quality"),
    [
        (32767, {"sentinels": {"0x7FFF": "overload"}}, "overload"),
        (float(np.float32(-999.9)), {"sentinels": {"-999.9": "no_value"}}, "no_value"),
        (np.inf, {}, "invalid"),
        (np.nan, {}, "invalid"),
        (11, {"valid_range": (0, 10)}, "invalid"),
        (2, {"lookup": [1, 0.1]}, "invalid"),
        (0, {"lookup": [1, 0.1], "sentinels": {"0": "busy"}}, "busy"),
        (9, {"lookup": [1, 0.1], "sentinels": {"9": "busy"}}, "busy"),
    ],
)
def test_what_is_no_value_never_becomes_one(raw, keys, quality):
    readings = Interpreter({"a": ChannelSpec(**keys)})(("a",), np.array([[float(raw)]]))
    assert np.isnan(readings.values[0, 0])
    assert readings.quality == (quality,)


@pytest.mark.parametrize("key", ["scale_from", "negative_when"])
@pytest.mark.parametrize("fault", [{"valid_range": (0, 1)}, {"sentinels": {"7": "no_value"}}])
def test_a_scale_or_sign_that_is_no_value_voids_what_depends_on_it(key, fault):
    interpret = Interpreter({"a": ChannelSpec(**{key: "b"}), "b": ChannelSpec(**fault)})
    readings = interpret(("a", "b"), np.array([[12.0], [7.0]]))
    assert np.isnan(readings.values).all()
    assert readings.quality[0] == "unknown_scale"


def test_a_valid_range_holds_for_the_scaled_value():
    specs = {"a": ChannelSpec(scale_from="b", valid_range=(0, 10)), "b": ChannelSpec()}
    readings = Interpreter(specs)(("a", "b"), np.array([[50.0, 50.0], [0.1, 1.0]]))
    assert readings.values[0] == pytest.approx([5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "code", "sent"),
    [
        ('type = "s16"', "0x8000", "8000"),
        ('type = "s16"', "65535", "FFFF"),
        ('type = "u16"', "-1", "FFFF"),
        ('type = "s32", order = "CDAB"', "0x80000000", "0000 8000"),
        ('type = "s16", bits = [4, 15]', "0x800", "8003"),
    ],
)
def test_a_sentinel_matches_however_the_manual_spells_its_bits(keys, code, sent):
    registers = RegisterMap(
        build_profile(f"""
        protocol = "modbus"
        modbus.addressing = "wire"
        channels.a = {{ address = 0, {keys}, sentinels = {{ {code} = "no_value" }} }}
    """)
    )
    readings = registers.whole_readings([[bytes.fromhex(sent)]])
    assert np.isnan(readings.values[0, 0]) and readings.quality == ("no_value",)


def test_a_captured_bit_field_clips_at_its_own_ends():
    profile = build_profile("""
        protocol = "modbus"
        modbus.addressing = "wire"
        channels.x = { address = 0, type = "s16", bits = [4, 15], unit = "g" }
        [capture]
        channels = ["x"]
        sample_rate_hz = 3200
        samples = 64
        trigger = [{ function = 6, address = 99, values = [1] }]
    """)
    assert profile.raw_range("x") == (-2048, 2047)
