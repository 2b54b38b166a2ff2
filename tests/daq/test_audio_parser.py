"""From packets to calibrated samples, with no sound system."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, resample_poly

from analysis.vibration.tachometer import pulse_times_s
from daq.device import LiveDevice
from daq.errors import LinkError
from daq.profiles.loader import open_profile
from daq.protocols.audio import AudioParser
from daq.protocols.readings import join
from daq.tomlfile import BadKey
from tests.support.sound import DIGIDUCER, DIGIDUCER_COUNTS, ICP_USB, ICP_USB_COUNTS, packets

RATE_HZ, G = 8000, 9.80665
SINE = np.sin(2 * np.pi * 100 * np.arange(RATE_HZ) / RATE_HZ)


def read(profile, name, counts, **settings):
    """The blocks, in SI units."""
    built = open_profile(profile).build({"sample_rate_hz": RATE_HZ} | settings)
    parser, device = AudioParser(built, name, lambda: None), LiveDevice("d", built)
    return [device.block(run, 0, RATE_HZ) for run in join(parser.feed(packets(counts)))]


def clips(block, row=0):
    return block.samples[row].max() >= block.channels[row].clip_levels[1]


def test_a_real_digiducers_recording(field_data):
    raw = (field_data.parent / "cases" / "files" / "digiducer.wav").read_bytes()
    triples = np.frombuffer(raw[raw.index(b"data") + 8 :], np.uint8).reshape(-1, 3)
    counts = np.pad(triples, [(0, 0), (1, 0)]).view("<i4").reshape(-1, 2).T >> 8
    (block,) = read("digiducer", DIGIDUCER, counts)
    assert block.samples.std() == pytest.approx(7.37, rel=0.003)
    assert block.channels[0].band_hz == (2, 3600)


def test_the_high_gain_is_used_until_it_clips_and_again_later():
    true_m_s2 = np.concatenate([10 * SINE, 150 * SINE, *[10 * SINE] * 7])
    # The low gain is marked by reading 1 % high.
    (block,) = read("digiducer", DIGIDUCER, true_m_s2 * DIGIDUCER_COUNTS * [[1.01], [1]])
    peaks = block.samples.reshape(9, -1).max(axis=1)
    assert peaks[[0, 1, 2, 8]] == pytest.approx([10, 151.5, 10.1, 10], rel=1e-4)
    assert not clips(block)


@pytest.mark.parametrize("name", [DIGIDUCER, "333D01 10544546000099000140623"])
def test_the_end_of_the_low_gain_is_clipping_whatever_the_unit(name):
    assert clips(read("digiducer", name, 1.2 * 2**23 * SINE * [[1], [1.9]])[0])


def test_channels_that_were_mixed_to_mono_give_no_value():
    mixed = np.tile((5 * SINE * DIGIDUCER_COUNTS).mean(axis=0), (2, 2))
    assert np.isnan(read("digiducer", DIGIDUCER, mixed[:, :4000])[0].samples).all()
    with pytest.raises(LinkError, match="two gains disagree"):
        read("digiducer", DIGIDUCER, mixed)


@pytest.mark.parametrize("volume", [0, 0.05])
def test_a_high_gain_that_was_turned_down_is_no_calm_machine(volume):
    counts = np.tile(3 * SINE * DIGIDUCER_COUNTS * [[1], [volume]], 2)
    with pytest.raises(LinkError, match="two gains disagree"):
        read("digiducer", DIGIDUCER, counts)


@pytest.mark.parametrize(
    ("profile", "name", "message"),
    [
        ("digiducer", "TMS 333D: USB Audio (hw:1,0)", "carries no calibration"),
        ("icp-usb", "USB Audio Device", "carries no calibration"),
        ("digiducer", ICP_USB, "use the profile icp-usb"),
        ("icp-usb", DIGIDUCER, "use the profile digiducer"),
    ],
)
def test_a_scale_is_never_guessed(profile, name, message):
    with pytest.raises(LinkError, match=message):
        read(profile, name, np.zeros((2, 400)))


def test_each_icp_input_has_its_own_sensor():
    inputs = {"input_1": {"mv_per_g": 102.4}, "input_2": {"mv_per_n": 0.25}}
    (block,) = read("icp-usb", ICP_USB, SINE * [[0.2048], [6]] * ICP_USB_COUNTS, **inputs)
    assert [channel.quantity for channel in block.channels] == ["acceleration", "force"]
    assert block.samples.max(axis=1) == pytest.approx([2 * G, 24_000], rel=1e-4)
    assert (clips(block, 0), clips(block, 1)) == (False, True)


@pytest.mark.parametrize(
    ("connected", "peak", "quality"),
    [
        ({"mv_per_g": 300, "full_scale_v": 1.2}, 2 * G, "good"),
        ({"full_scale_m_s2": 50}, 25, "good"),
        ("uncalibrated", 0.5, "uncalibrated"),
    ],
)
def test_a_sound_cards_scale(connected, peak, quality):
    counts = SINE * [[2**22], [0]]
    (block,) = read("sound-card", "any", counts, input_1=connected, input_2="unused")
    assert block.samples.max(axis=1) == pytest.approx([peak], rel=1e-4)
    assert (block.quality, block.channels[0].calibrated) == ((quality,), quality == "good")


@pytest.mark.parametrize(
    ("profile", "connected", "message"),
    [
        ("sound-card", {"mv_per_g": 100}, "full_scale_v"),
        ("sound-card", "puls", "did you mean 'pulse'"),
        ("icp-usb", 100, "mv_per_g = 100"),
        ("icp-usb", {"mv_per_g": 0}, "greater than 0"),
        ("icp-usb", {"mv_per_g": 1, "mv_per_n": 1}, "exactly one"),
        ("icp-usb", {"full_scale_m_s2": 9}, "measures volts"),
    ],
)
def test_an_unclear_sensitivity_is_refused(profile, connected, message):
    with pytest.raises(BadKey, match=message):
        open_profile(profile).build({"input_1": connected})


@pytest.mark.parametrize(("turn_hz", "duty"), [(4, 0.5), (12.3, 0.3), (49.7, 0.01), (200, 0.1)])
@pytest.mark.parametrize("corner_hz", [1, 30])
def test_a_pulse_keeps_its_time_through_ac_coupling_and_hum(turn_hz, duty, corner_hz):
    time_s = np.arange(16 * RATE_HZ) / (8 * RATE_HZ)
    square = resample_poly(((time_s - 0.1) * turn_hz % 1 < duty) * 0.3, 1, 8)
    coupled = lfilter(*butter(1, corner_hz, "high", fs=RATE_HZ), square)
    coupled += 0.02 * np.sin(2 * np.pi * 50 * time_s[::8])
    coupled += np.random.default_rng(1).normal(0, 0.002, len(coupled))
    (block,) = read("sound-card", "any", 2**23 * coupled * [[0], [1]], input_2="pulse")
    edges_s = 0.5 + pulse_times_s(block.samples[1, RATE_HZ // 2 :], RATE_HZ, "rising")
    turns = (edges_s - 0.1) * turn_hz
    assert set(np.diff(np.rint(turns))) == {1} and len(turns) >= 1.5 * turn_hz - 1
    assert np.abs(turns - np.rint(turns)).max() / turn_hz < 1.2 / RATE_HZ
