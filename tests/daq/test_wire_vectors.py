"""Published captures and manuals' examples; data/wire_vectors.json names the source of each."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest

from daq.device import LiveDevice
from daq.errors import DeviceError
from daq.links import Link
from daq.profiles.loader import open_profile
from daq.profiles.streams import Measurement
from daq.protocols import sensemore, wits
from daq.protocols.modbus import ModbusMaster, ModbusRefusal
from daq.protocols.registers import Read, RegisterMap
from daq.protocols.witmotion import WitmotionParser
from daq.simulate.modbus_slave import with_crc

VECTORS = json.loads((Path(__file__).parent / "data" / "wire_vectors.json").read_text())
PROFILES = {
    "witmotion_wtvb02_485": "wtvb02", "witmotion_wt901": "wt901", "witmotion_wt61": "wt61",
    "banner_qm30vt2": "qm30vt2", "sensemore_wired": "sensemore-wired", "laumas_tlb": "laumas-tlb",
    "mt_sics": "mt-sics", "and_standard": "and-standard", "sparkfun_openscale": "openscale",
    "dyn200": "dyn200", "wits0_pason": "wits0",
}  # fmt: skip
AXES = ("x", "y", "z")
# From a vector's keys to the profiles' channels.
CHANNELS = {
    "accel_g": [f"{a}_acceleration" for a in AXES], "velocity_raw": [f"{a}_velocity" for a in AXES],
    "displacement_um": [f"{a}_displacement" for a in AXES],
    "frequency_hz": [f"{a}_frequency" for a in AXES], "rate_dps": [f"{a}_rate" for a in AXES],
    "angle_deg": ["roll", "pitch", "yaw"], "temperature_c": "temperature",
    "torque_raw": "torque_counts", "torque_nm": "torque",
    **{name: name for name in ("temperature_f", "gross", "net", "peak", "division", "net_mode", "stable")},
    **{
        f"{axis}_{key}": f"{axis}_{name}"
        for axis in "zx"
        for key, name in {
            "vel_rms_in_s": "velocity_in_s", "vel_rms_mm_s": "velocity", "kurtosis": "kurtosis",
            "acc_peak_g": "acceleration_peak", "peak_freq_hz": "frequency", "crest": "crest_factor",
            "acc_rms_g": "acceleration_rms", "vel_peak_in_s": "velocity_peak_in_s",
        }.items()
    },
}  # fmt: skip


def wire(vector):
    return bytes.fromhex(vector["hex"]) if "hex" in vector else vector["text"].encode()


class Script(Link):
    """Notes what is sent, and answers with fixed bytes."""

    def __init__(self, reply=b""):
        super().__init__("script")
        self.sent, self._reply, self._pending = b"", reply, b""

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data):
        self.sent, self._pending = self.sent + data, self._reply

    def _receive(self, timeout_s):
        data, self._pending = self._pending, b""
        return data


@pytest.fixture
def decode(cli, tmp_path):
    def run(data, profile, *flags):
        (tmp_path / "capture").write_bytes(data)
        return cli.json("decode", tmp_path / "capture", "--profile", profile, *flags)

    return run


def values_of(document):
    return {reading["channel"]: reading["value"] for reading in document["readings"]}


def assert_channels(found, expected, names=CHANNELS):
    pairs = [
        pair
        for key, value in expected.items()
        if key not in ("clock", "unit", "faults", "type", "word4_raw")
        for pair in (
            zip(names[key], value, strict=True) if type(value) is list else [(names[key], value)]
        )
    ]
    rounding = 5e-3 if "word4_raw" in expected else 1e-9
    assert {name: found[name] for name, _ in pairs} == pytest.approx(
        {n: float(v) for n, v in pairs}, abs=1e-3 if "angle_deg" in expected else rounding
    )


def check_modbus_request(vector, decode):
    expected, link = vector["expected"], Script()
    master = ModbusMaster(link, "rtu", 0.001)
    with pytest.raises(DeviceError):
        if expected["function"] == 3:
            master.read(expected["unit"], Read("holding", expected["address"], expected["count"]))
        else:
            values = expected.get("values") or [expected["value"]]
            master.write(expected["unit"], expected["function"], expected["address"], values)
    assert link.sent == wire(vector)
    assert decode(wire(vector), PROFILES[vector["device"]])["rejected_frames"] == 0


def check_modbus_reply(vector, decode):
    expected, data = vector["expected"], wire(vector)
    master = ModbusMaster(Script(data), "rtu", 1)
    if "exception" in expected:
        with pytest.raises(ModbusRefusal) as refusal:
            master.write(1, 16, 5, [8])
        assert refusal.value.code == expected["exception"]
    elif "detection_rate_hz" in expected:
        assert master.read(0x50, Read("holding", 0x65, 1)).tolist() == [
            expected["detection_rate_hz"]
        ]
    else:
        start = ["--start-address", vector.get("start_address", 0x41)] if "hex" in vector else []
        document = decode(data, PROFILES[vector["device"]], *start)
        assert document["rejected_frames"] == 0
        assert_channels(values_of(document), expected)
        if "unit" in expected:
            assert document["readings"][0] | {"value": 0} == {
                "channel": "gross", "value": 0, "unit": expected["unit"], "quality": "good",
            }  # fmt: skip


def check_witmotion(vector, decode):
    document = decode(wire(vector), PROFILES[vector["device"]])
    assert document["rejected_frames"] == 0
    for frame in vector["expected"]["frames"]:
        assert_channels(values_of(document), frame, CHANNELS | {"accel_g": AXES})


def check_sensemore(vector, decode):
    expected, parser = (
        vector["expected"],
        sensemore.SensemoreParser(open_profile("sensemore-wired").build()),
    )
    parser.feed(wire(vector))
    (message,) = parser.messages
    assert (message.sender, message.receiver, message.kind) == tuple(
        expected[key] for key in ("sender", "receiver", "message")
    )
    if "version" in expected:
        assert ".".join(map(str, reversed(message.payload))) == expected["version"]
    elif "samples" in expected:
        wanted = Measurement(
            range_g=expected["range_g"],
            sample_rate_hz=expected["rate_hz"],
            samples=expected["samples"],
        )
        assert sensemore.measure_request(wanted).encode() == wire(vector)
    elif "byte_count" in expected:
        assert sensemore.read_request(
            14, expected["byte_offset"], expected["byte_count"]
        ).encode() == wire(vector)
    elif "accel_g" in expected:
        readings = decode(wire(vector), "sensemore-wired")["readings"]
        assert [reading["value"] for reading in readings] == np.ravel(expected["accel_g"]).tolist()


def check_scale(vector, decode):
    expected, first = (
        vector["expected"],
        decode(wire(vector), PROFILES[vector["device"]])["readings"],
    )
    quality = expected.get("state") or ("good" if expected.get("stable", True) else "unstable")
    assert (first[0]["value"], first[0]["quality"]) == (expected["value"], quality)
    assert first[0]["unit"] == expected.get("unit", first[0]["unit"])
    assert [r["value"] for r in first[1:]] == [
        expected[k] for k in ["temperature_c"] if k in expected
    ]


def check_wits(vector, decode):
    assert vector["direction"] == "device_to_host" or wire(vector) == wits.POLL
    channels, document = open_profile("wits0").build().channels, decode(wire(vector), "wits0")
    by_item = {
        item: reading
        for reading in document["readings"]
        for item in (
            channels[reading["channel"]].items[-1:]
            if reading["channel"] in channels
            else [reading["channel"]]
        )
    }
    assert document["rejected_frames"] == 0
    assert {item: reading["value"] for item, reading in by_item.items()} == vector["expected"][
        "items"
    ]
    nulls = {-9999: "no_value", -8888: "sensor_fault"}
    faulty = {item: r["quality"] for item, r in by_item.items() if r["quality"] != "good"}
    assert faulty == {item: nulls[code] for item, code in vector["expected"]["sentinels"].items()}


@pytest.mark.parametrize(
    "vector", VECTORS, ids=[f"{v['device']}-{i}" for i, v in enumerate(VECTORS)]
)
def test_vector(vector, decode):
    profile = PROFILES[vector["device"]]
    protocol = open_profile(profile).build().protocol
    if vector["expected"].get("reject"):
        document = decode(wire(vector), profile)
        assert (document["readings"], document["rejected_frames"]) == ([], 1)
    elif protocol == "modbus":
        asks = vector["direction"] == "host_to_device"
        (check_modbus_request if asks else check_modbus_reply)(vector, decode)
    else:
        checks = {"witmotion": check_witmotion, "sensemore": check_sensemore, "text": check_scale}
        checks.get(protocol, check_wits)(vector, decode)


@pytest.mark.parametrize(
    ("profile", "reads"),
    [
        ("wtvb01", [(0x34, 19)]), ("wtvb02", [(0x34, 19)]), ("qm30vt2", [(5200, 22)]),
        ("laumas-tlb", [(6, 8)]), ("seneca-zsg", [(63, 2)]), ("dyn200", [(0, 6), (8, 2)]),
    ],
)  # fmt: skip
def test_each_profile_asks_for_the_documented_registers(profile, reads):
    assert RegisterMap(open_profile(profile).build()).reads == [
        Read("holding", *read) for read in reads
    ]


def reply(*words):
    return with_crc(struct.pack(f">BBB{len(words)}H", 1, 3, 2 * len(words), *words))


@pytest.mark.parametrize(("bit", "quality"), [*enumerate(["sensor_fault"] * 2 + ["overload"] * 4)])
def test_a_laumas_fault_bit_voids_the_weights(decode, bit, quality):
    readings = decode(reply(1 << bit, 0, 5, 0, 5, 0, 5, 6), "laumas-tlb")["readings"]
    assert [(r["value"], r["quality"]) for r in readings[:3]] == [(None, quality)] * 3


def test_laumas_signs_units_and_the_disputed_scale(decode):
    twos_complement = reply(0x180, 0xFFFF, 0xFF06, 0, 250, 0, 250, 4 << 8 | 10)
    vendor = decode(twos_complement, "laumas-tlb")["readings"][:3]
    assert [(r["value"], r["unit"]) for r in vendor] == [(-2.5, "N"), (-2.5, "N"), (2.5, "N")]
    assert (
        values_of(decode(twos_complement, "laumas-tlb", "--set", "weight_scale=division"))["net"]
        == -12.5
    )


def test_wtvb_velocity_is_unsigned_and_its_scale_is_a_setting(decode):
    def x_velocity(*flags):
        return values_of(decode(reply(40_000, 0, 0), *flags, "--start-address", "0x3A"))[
            "x_velocity"
        ]

    assert (x_velocity("wtvb01"), x_velocity("wtvb02")) == (400, 40_000)
    assert x_velocity("wtvb01", "--set", "velocity_scale=0.001") == 40


def test_seneca_word_order(decode):
    assert values_of(decode(reply(0x42F6, 0xE979), "seneca-zsg"))["net"] == pytest.approx(123.456)
    swapped = decode(reply(0xE979, 0x42F6), "seneca-zsg", "--set", "order=CDAB", "--set", "unit=t")
    assert (swapped["readings"][0]["value"], swapped["readings"][0]["unit"]) == (
        pytest.approx(123.456),
        "t",
    )


def test_dyn200_torque_has_no_value_until_its_decimals_are_read(decode):
    torque = reply(0xFFFF, 0xFB2E, 0, 1500, 0, 19)
    assert (
        decode(torque, "dyn200", "--start-address", 0)["readings"][0]["quality"] == "unknown_scale"
    )
    whole = reply(0xFFFF, 0xFB2E, 0, 1500, 0, 19, 0, 50, 0, 2)
    assert values_of(decode(whole, "dyn200", "--start-address", 0))["torque"] == -12.34


def test_a_capture_with_requests_needs_no_start_address(decode):
    dump = b"50 03 00 34 00 03 49 84\r\n50 03 06 F9 A4 02 52 04 2F 56 23\r\n"
    assert values_of(decode(dump, "wtvb02"))["x_acceleration"] == -0.794921875


def test_a_reply_from_an_unknown_address_is_not_guessed(cli, tmp_path):
    (tmp_path / "reply").write_bytes(reply(1, 2, 3))
    assert "--start-address" in cli.refusal("decode", tmp_path / "reply", "--profile", "wtvb02")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"-0.42,kg,\r\n", {"weight": -0.42}),
        (
            b"15230,7.5,lbs,-83211,23.50,19.25,\r\n",
            {"weight": 7.5, "temperature": 23.5, "probe_temperature": 19.25},
        ),
        (b"Readings:\r\n15230,7.5,kg,23.50,0,\r\n", {"weight": 7.5, "temperature": 23.5}),
    ],
)
def test_openscale_with_its_fields_on_or_off(decode, line, expected):
    document = decode(line, "openscale")
    assert (values_of(document), document["rejected_frames"]) == (expected, 0)


def test_a_scale_line_that_lost_a_digit_is_refused(decode):
    assert decode(b"S S     10.00 g\r\n", "mt-sics")["rejected_frames"] == 1
    assert decode(b"ST,+001.234 kg\r\n", "and-standard")["rejected_frames"] == 1
    assert values_of(decode(b"ST,OK,-0001.234 kg\r\n", "and-standard")) == {"weight": -1.234}


def test_wits_units_are_never_assumed(decode):
    packet = b"&&\r\n01101000\r\n011720\r\n!!\r\n"
    assert {reading["unit"] for reading in decode(packet, "wits0")["readings"]} == {None}
    assert decode(packet, "wits0", "--set", "units=fps")["readings"][1]["unit"] == "klbf"


@pytest.mark.parametrize("name", ["wits0_pason.wits", "wits0_zz-a2.wits"])
def test_wits_captures(field_data, cli, name):
    path = field_data / "drilling" / name
    document, lines = cli.json("decode", path, "--profile", "wits0"), path.read_text().split()
    for item, channel in (("0110", "hole_depth"), ("0120", "speed")):
        expected = [float(line[4:]) for line in lines if line.startswith(item)]
        assert (
            [r["value"] for r in document["readings"] if r["channel"] == channel] == expected != []
        )
    assert document["rejected_frames"] == 0
    assert not {-9999, -8888} & {reading["value"] for reading in document["readings"]}


def test_device_units_become_si_once():
    device = LiveDevice("imu", open_profile("wt901").build())
    (readings,) = WitmotionParser(device.profile).feed(bytes.fromhex("55510C0093026D08B7077A"))
    assert device.block(readings, 0).samples[:, 0] == pytest.approx(
        [0.0575, 3.1556, 10.3286, 19.75], abs=1e-4
    )
