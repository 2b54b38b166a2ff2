"""From a sensor that was bought to a site file that reads it."""

import tomllib

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from daq.block import Channel
from daq.errors import DeviceError
from daq.protocols.audio import AudioParser
from daq.quality import Quality
from daq.simulate.hammer import Hammer
from services.commissioning import live
from services.commissioning.calibrate import measure_tone
from services.core.monitors.state import StateStore
from services.machines.balancing.actions import Start, Take
from services.machines.balancing.monitor import balancing_monitors
from services.setup import readings
from tests.support.sites import load_site, make_block, monitor_results, sine_m_s2, write_site
from tests.support.sound import DIGIDUCER, SoundServer, packets

RATE_HZ = 8000
CARD = """
    links.l.audio = "Line In"
    devices.card = { link = "l", profile = "sound-card", settings = { sample_rate_hz = 8000, input_2 = "pulse"%s } }
    machines.m = { group = "I", tachometer = "card.input_2", vibration.top.channel = "card.input_1" }
"""


@pytest.mark.parametrize(
    ("arguments", "profile"),
    [
        (["motor", "--audio", DIGIDUCER], "digiducer"),
        (["motor", "--audio", "485b39"], "icp-usb"),
        (["motor", "--audio", 'Вход "1" \\ (hw:1,0)'], "sound-card"),
        (["stand"], "arduino-adxl345"),
        (["stand", "--audio", "485B39"], "icp-usb"),
        (["balancing-stand", "--audio", "USB Audio"], "sound-card"),
        (["hammer"], "icp-usb"),
        (["hammer", "--audio", "485B39 2000123"], "icp-usb"),
        (["hammer", "--audio", "333D01"], "digiducer"),
        (["hammer", "--serial", "COM3"], "arduino-adxl345"),
        (["rig"], "wits0"),
    ],
)
def test_one_command_writes_a_valid_site_for_each_job_and_sensor(cli, tmp_path, arguments, profile):
    site = tmp_path / "site.toml"
    cli.text("init", arguments[0], site, *arguments[1:])
    tables = tomllib.loads(site.read_text(encoding="utf-8"))
    assert next(iter(tables["devices"].values()))["profile"] == profile
    if arguments[1:]:
        assert [*tables["links"].values()] == [{arguments[1][2:]: arguments[2]}]
    warned = {warning["kind"] for warning in cli.json("check", site)["warnings"]}
    assert warned <= {"unstable_port_name"} or profile == "sound-card"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stand", "--audio", "333D01"], "no balancing-stand example for the profile digiducer"),
        (["rig", "--audio", "x"], "leave out --audio"),
        (["motor", "--audio", "x", "--serial", "COM3"], "give one of them"),
    ],
)
def test_a_sensor_that_cannot_do_the_job_is_refused(cli, tmp_path, arguments, message):
    assert message in cli.refusal("init", arguments[0], tmp_path / "site.toml", *arguments[1:])
    assert not (tmp_path / "site.toml").exists()


@pytest.mark.parametrize(
    ("link", "profile", "message"),
    [("audio", "qm30vt2", "does not read audio"), ("serial", "digiducer", "reads audio")],
)
def test_link_and_profile_must_agree(cli, tmp_path, link, profile, message):
    text = f'links.l.{link} = "x"\ndevices.d = {{ link = "l", profile = "{profile}" }}'
    assert message in cli.refusal("check", write_site(tmp_path, text))


def results_of(tmp_path, settings, turn_hz, rms_mm_s):
    site = load_site(write_site(tmp_path, CARD % settings))
    rows = {
        "input_1": sine_m_s2(turn_hz, rms_mm_s, RATE_HZ, 2),
        "input_2": (np.arange(2 * RATE_HZ) * turn_hz / RATE_HZ % 1 > 0.9) * 1.0,
    }
    results = monitor_results(site, [make_block(site, "card", rows, RATE_HZ)])
    return {result.measurement: result for result in results}


@pytest.mark.parametrize("rms_mm_s", [0.3, 3.5, 50])
def test_an_uncalibrated_input_gives_no_level_and_no_zone(tmp_path, rms_mm_s):
    found = results_of(tmp_path, "", 25, rms_mm_s)
    assert found["vibration"].quality == found["imbalance"].quality == "uncalibrated"
    assert not {"zone", "velocity_rms_mm_s"} & found["vibration"].fields.keys()


@pytest.mark.parametrize(
    ("settings", "peak", "unit", "quality"),
    [
        (", input_1 = { full_scale_m_s2 = 50 }", 10, "m/s2", "good"),
        (", input_1 = { full_scale_m_s2 = 50 }", 50, "m/s2", "clipped"),
        (", input_1 = { full_scale_m_s2 = 50 }", 0, "m/s2", "stuck"),
        ("", 0.25, None, "uncalibrated"),
    ],
)
def test_a_first_look_at_a_sensor_vouches_for_no_doubtful_waveform(
    tmp_path, settings, peak, unit, quality
):
    """In `check --live`, and on the setup page."""
    site = load_site(write_site(tmp_path, CARD % settings))
    said = (Quality.GOOD if settings else Quality.UNCALIBRATED,)
    tone = peak * np.sin(2 * np.pi * np.arange(400) / 40)
    block = make_block(site, "card", {"input_1": tone}, RATE_HZ, quality=said)
    printed, shown = live._reading(block, []), readings._shown(block, site)
    assert (printed["unit"], printed["quality"]) == (unit, quality)
    assert (shown["unit"], shown["quality"]) == ("m/s² RMS" if unit else "RMS", quality)


def test_an_uncalibrated_input_balances_a_rotor(cli, tmp_path):
    """The card has an unknown gain, inverts, and has its corner at 15 Hz."""
    cli.text("init", "stand", path := tmp_path / "site.toml", "--audio", "Line In")
    site = load_site(path)
    device, (stand,) = site.devices["card"], balancing_monitors(site, "stand", StateStore())
    turns = np.arange(7 * 48_000) / 48_000 * 24.8
    setup = {"rotor": "Fan", "rotor_mass_kg": 10, "service_rpm": 1500, "grade_mm_s": 2.5}
    setup |= {"radii_mm": "100", "rotation": "clockwise"}
    stand.act(Start(action="start", setup=setup), "me", 0)

    def unbalance_g(step):
        """Angles count against the rotation, so a larger one passes the sensor later."""
        weights = [(9, 130), *((w["mass_g"], w["angle_deg"]) for w in step["weights"])]
        return sum(grams * np.exp(-1j * np.radians(degrees)) for grams, degrees in weights)

    for _ in ("initial run", "trial run"):
        step = stand.view()["job"]["step"]
        stand.act(Take(action="take", step=step["id"], weights=step["weights"]), "me", 0)
        rows = [
            np.real(0.003 * unbalance_g(step) * np.exp(2j * np.pi * turns)),
            0.3 * (turns % 1 < 0.3),
        ]
        counts = -(2**23) * lfilter(*butter(1, 15, "high", fs=48_000), rows)
        parser = AudioParser(device.profile, "Line In", lambda: None)
        for at, heard in enumerate(parser.feed(packets(counts, 2400))):
            stand.feed(device.block(heard, at, 48_000, continuous=at > 0))
    assert abs(unbalance_g(stand.view()["job"]["step"])) < 0.02 * 9


def test_the_band_allows_for_ac_coupling(tmp_path):
    calibrated = ", input_1 = { full_scale_m_s2 = 50 }"
    found = results_of(tmp_path, calibrated, 25, 0.3)
    assert (found["vibration"].quality, found["imbalance"].quality) == ("band_limited", "good")
    assert found["vibration"].fields["band_low_hz"] == 20
    assert results_of(tmp_path, calibrated, 12, 0.3)["imbalance"].quality == "band_limited"


def test_scan_lists_the_inputs_and_a_known_vibration_calibrates_one(cli, tmp_path, monkeypatch):
    with SoundServer(monkeypatch, RATE_HZ, "Line In", DIGIDUCER) as server:
        # 0.25 of full scale at its peak, so 10 mm/s RMS at 160 Hz make full scale 56.87 m/s².
        tone = np.sin(2 * np.pi * 160 * np.arange(RATE_HZ) / RATE_HZ)
        server.play(2**21 * tone * [[1], [0]])
        listed = {one.pop("name"): one for one in cli.json("scan")["audio_inputs"]}
        assert listed[DIGIDUCER] == {
            "profile": "digiducer",
            "calibration": "serial 054454, of 2014-06-23",
        }
        assert listed["Line In"]["profile"] == "sound-card"
        site = write_site(tmp_path, CARD % "")
        found = cli.json("calibrate", site, "card.input_1", "--rms-mm-s", 10)
    assert found["full_scale_m_s2"] == pytest.approx(56.87, rel=0.002)
    assert "card.input_1" in cli.refusal("calibrate", site, "card.input_2", "--rms-m-s2", 1)
    assert "one of" in cli.refusal("calibrate", site, "card.input_1")


TIME_S = np.arange(4 * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.clip(2 * np.sin(1000 * TIME_S), -1, 1), "clips"),
        (np.zeros(len(TIME_S)), "no single tone"),
        (np.random.default_rng(0).normal(0, 0.1, len(TIME_S)), "no single tone"),
        (0.1 * np.sin(1000 * TIME_S) * (1 + TIME_S / 20), "not steady"),
        (0.1 * np.sin(2 * np.pi * 12 * TIME_S), "below the input's band"),
    ],
    ids=["clipped", "silent", "noise", "wandering", "low"],
)
def test_a_doubtful_signal_calibrates_nothing(signal, message):
    channel = Channel("a", "acceleration", band_hz=(20, 3600), clip_levels=(-0.98, 0.98))
    with pytest.raises(DeviceError, match=message):
        measure_tone(signal, RATE_HZ, channel, is_velocity=False)


def test_the_wt901_on_rs485(cli, tmp_path):
    """Registers 0x34 to 0x40, with the scales that the vendor's SDK gives."""
    from pymodbus.framer import FramerRTU

    words = [-2048, 1024, 2048, 16384, 0, -8192, 1, 2, 3, 8192, -16384, 32767, -525]
    reply = bytes([0x50, 3, 26]) + np.array(words, ">i2").tobytes()
    (path := tmp_path / "reply.bin").write_bytes(reply + FramerRTU.compute_CRC(reply).to_bytes(2))
    decoded = cli.json("decode", path, "--profile", "wt901-485", "--start-address", 0x34)
    assert {one["channel"]: one["value"] for one in decoded["readings"]} == pytest.approx(
        {"x": -1, "y": 0.5, "z": 1, "x_rate": 1000, "y_rate": 0, "z_rate": -500}
        | {"roll": 45, "pitch": -90, "yaw": 180, "temperature": -5.25},
        abs=0.01,
    )


@pytest.mark.parametrize(("band_low_hz", "trusted"), [(1, True), (6, False), (20, False)])
def test_a_hammers_travel_is_given_only_if_the_coupling_passes_it(
    cli, tmp_path, band_low_hz, trusted
):
    """The anvil swings at 3.5 Hz. With a corner at 2 Hz, its travel would read 30 % low."""
    cli.text("init", "hammer", path := tmp_path / "site.toml")
    text = path.read_text(encoding="utf-8")
    text = text.replace("input_1 = {", f"band_hz = [{band_low_hz}, 9000]\ninput_1 = {{")
    site = load_site(write_site(tmp_path, text))
    hammer = Hammer(sample_rate_hz=4000)
    true_m_s2 = hammer.cycle(hammer.pad_n_m)[:2]
    coupled = lfilter(*butter(1, band_low_hz / 3, "high", fs=4000), np.tile(true_m_s2, 8))
    block = make_block(site, "daq", dict(zip(("input_1", "input_2"), coupled, strict=True)), 4000)
    blow = monitor_results(site, [block], "hammer")[-3]
    assert (blow.quality == "good") == trusted == ("peak_displacement_mm" in blow.fields)
    if trusted:
        omega = 2 * np.pi * np.fft.rfftfreq(true_m_s2.shape[1], 1 / 4000)
        travel_m = np.fft.irfft(np.r_[0, -np.fft.rfft(true_m_s2[0])[1:] / omega[1:] ** 2])
        from_rest_mm = 1e3 * np.abs(travel_m - travel_m[-1]).max()
        assert blow.fields["peak_displacement_mm"] == pytest.approx(from_rest_mm, rel=0.08)
