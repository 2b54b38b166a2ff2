"""Each kind of finding, and each way in which an unseen machine hid one, on signals of known make."""

import numpy as np
import pytest

from analysis.vibration.bearing_table import bearing_by_designation
from services.machines.vibration.diagnosis.terminal import parse_bearing
from services.machines.vibration.files.api import analyze
from tests.support.machines import knocks_m_s2, rotor_m_s2, shaft_turns

RATE_HZ = 12_000
TURNS, SHAFT_HZ = shaft_turns(1785, 1785, RATE_HZ, 2)
SOUND = rotor_m_s2(TURNS, SHAFT_HZ, {1: 1.0, 2: 0.3, 3: 0.1})
# Published for the SKF 6205 and 6203 by the Case Western Reserve University Bearing Data Center.
OF_6205, OF_6203 = (3.5848, 5.4152, 4.7135, 0.39828), (3.0530, 4.9469, 3.9874, 0.3817)


def judged(signal, rpm=1800, **options):
    return analyze(signal, rate=RATE_HZ, unit="m/s2", rpm=rpm, **options)


def kinds(signal, **options):
    return [finding["kind"] for finding in judged(signal, **options)["findings"]]


def lines(orders, seed=2):
    return rotor_m_s2(TURNS, SHAFT_HZ, orders, seed)


def hiss(rms_m_s2, low_hz=2000, high_hz=4000):
    spectrum = np.fft.rfft(np.random.default_rng(5).normal(size=len(TURNS)))
    hz = np.fft.rfftfreq(len(TURNS), 1 / RATE_HZ)
    noise = np.fft.irfft(spectrum * (hz > low_hz) * (hz < high_hz))
    return rms_m_s2 * noise / noise.std()


@pytest.mark.parametrize(
    ("text", "orders"),
    [
        ("6205", OF_6205),
        ("SKF 6205-2RS C3", OF_6205),
        ("62052RS", OF_6205),
        ("62052rs", OF_6205),
        ("6203zz", OF_6203),
        ("3.5848,5.4152,2.3568,0.39828", OF_6205),
        ("BPFI=5.4152, BPFO=3.5848", OF_6205),
        ("bpfo=3.5848,bpfi=5.4152,bsf=4.7135,ftf=0.39828", OF_6205),  # twice BSF, as some list it
    ],
)
def test_ways_to_give_a_bearing(text, orders):
    assert list(parse_bearing(text).fault_orders.values()) == pytest.approx(orders, rel=1e-3)


@pytest.mark.parametrize("text", ["62050", "16205", "NU6205", ""])
def test_a_like_designation_is_another_bearing(text):
    with pytest.raises(ValueError, match="not among"):
        bearing_by_designation(text)


@pytest.mark.parametrize("stated_rpm", [1785 / 1.075, 1785 / 0.925])
def test_a_shaft_far_from_its_nameplate(stated_rpm):
    document = judged(SOUND + knocks_m_s2(TURNS, 3.5848, RATE_HZ), stated_rpm, bearing="6205")
    assert document["channels"][0]["speed_rpm"] == pytest.approx(1785, rel=1e-3)
    (finding,) = document["findings"]
    assert (finding["kind"], finding["confidence"]) == ("bearing_outer", "high")
    assert finding["frequency_hz"] == pytest.approx(3.5848 * 1785 / 60, rel=3e-3)
    assert 500 <= min(finding["envelope_band_hz"]) < max(finding["envelope_band_hz"]) <= 5400


def test_harmonics_give_the_speed_beside_a_stronger_neighbour():
    signal = lines({1.045: 2.0, 2: 0.5, 3: 0.5, 4: 0.3, 5: 0.3, 1: 0.3})
    assert judged(signal)["channels"][0]["speed_rpm"] == pytest.approx(1785, rel=1e-3)


@pytest.mark.parametrize(("slip", "shaft"), [(0.976, {1: 1.0}), (0.976, {1: 0}), (0.95, {1: 0})])
def test_a_line_below_its_place(slip, shaft):
    signal = lines(shaft) + knocks_m_s2(TURNS, slip * 3.5848, RATE_HZ)
    assert kinds(signal, rpm=1785, bearing="6205") == ["bearing_outer"]


@pytest.mark.parametrize(
    ("bearing", "order", "swell_order", "kind"),
    [
        ("6203", 4.9469, 1, "bearing_inner"),  # its sidebands fall beside 2×BSF and BPFO
        ("6203", 3.0530, 1, "bearing_outer"),
        ("bpfo=2.998,bpfi=5.002", 2.998, 0, "bearing_outer"),
        ("bpfo=2.998,bpfi=5.002", 5.002, 1, "bearing_inner"),
        ("bpfo=2.998,bpfi=5.002", 1, 0, None),
        ("6205", 0.39828, 0, "bearing_cage"),
        ("6205", 4.2, 0, "bearing"),  # not this bearing's, so no part is guessed
    ],
)
def test_parts_beside_whole_orders(bearing, order, swell_order, kind):
    signal = SOUND + knocks_m_s2(TURNS, order, RATE_HZ, swell_order)
    assert kinds(signal, bearing=bearing) == ([kind] if kind else [])


def test_a_motors_buzz_is_no_bearing():
    buzz = knocks_m_s2(np.arange(len(TURNS)) / RATE_HZ * 100.0001, 1, RATE_HZ)
    assert kinds(SOUND + buzz) == []
    # Bare impacts just where a part would put them are not waved away.
    (finding,) = judged(SOUND + buzz, bearing="bpfo=3.36,bpfi=5.64")["findings"]
    assert finding["kind"] == "bearing_outer" and "power is cut" in finding["evidence"]


def test_a_baseline_needs_no_first_order():
    assert kinds(lines({1: 0.9, 6.3: 0.4}), baseline=lines({6.3: 0.4}, 3)) == ["imbalance"]
    assert kinds(lines({1: 3.0}), baseline=lines({1: 0}, 3)) == ["imbalance"]
    # Bare noise may as well be a machine at rest.
    assert kinds(SOUND, baseline=lines({1: 0}, 3)) == []


def test_a_line_that_has_not_grown_is_a_note():
    knocks = knocks_m_s2(TURNS, 3.5848, RATE_HZ)
    document = judged(SOUND + knocks, bearing="6205", baseline=lines({1: 1.0}) + knocks)
    assert document["findings"] == [] and "has them as strongly" in " ".join(document["notes"])
    assert kinds(SOUND + 3 * knocks, bearing="6205", baseline=SOUND + knocks) == ["bearing_outer"]


def test_the_high_frequency_level_and_its_envelope_are_those_of_the_closed_form():
    time_s = np.arange(len(TURNS)) / RATE_HZ
    tone = 3 * np.sqrt(2) * (1 + 0.5 * np.sin(2 * np.pi * 31.3 * time_s)) * np.sin(19_000 * time_s)
    (channel,) = judged(lines({1: 40.0}) + tone)["channels"]
    assert channel["high_frequency_rms_m_s2"] == pytest.approx(3 * np.sqrt(1.125), rel=0.01)
    assert channel["envelope_rms_m_s2"] == pytest.approx(1.5 / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize("samples", [1200, len(TURNS)])  # the first holds three turns
@pytest.mark.parametrize(
    ("now", "found"),
    [
        (lines({1: 1.0, 2: 0.3}), []),
        (SOUND + hiss(0.3), ["bearing"]),
        (SOUND + hiss(0.3, 200, 900), ["changed"]),
        (4 * SOUND, ["changed"]),  # another gain, which is no imbalance
    ],
)
def test_a_rise_with_no_pattern(now, found, samples):
    assert kinds(now[:samples], baseline=SOUND[:samples]) == found


def test_six_turns_show_an_imbalance():
    assert kinds(lines({1: 4.0})[:2400], baseline=SOUND[:2400]) == ["imbalance"]


GEAR = {1: 0.5, 23: 1.0, 22: 0.03, 24: 0.03}


@pytest.mark.parametrize(
    ("orders", "alone", "with_baseline"),
    [
        (GEAR, [], []),
        ({order: 1.5 * level for order, level in GEAR.items() if order > 1} | {1: 0.5}, [], []),
        (GEAR | {22: 0.25, 24: 0.25}, [], ["gear_mesh"]),
        (GEAR | dict.fromkeys((20, 21, 22, 24, 25, 26), 0.35), ["gear_mesh"], ["gear_mesh"]),
    ],
)
def test_gear_sidebands(orders, alone, with_baseline):
    assert kinds(lines(orders), gear_teeth=23) == alone
    assert kinds(lines(orders), gear_teeth=23, baseline=lines(GEAR, 3)) == with_baseline


@pytest.mark.parametrize("blades", [2, 7])
def test_blade_pass(blades):
    (finding,) = judged(lines({1: 1.0, blades: 5.0}), blades=blades)["findings"]
    assert (finding["kind"], finding["severity"]) == ("blade_pass", "moderate")
    assert "5 mm/s" in finding["evidence"]
    assert kinds(lines({1: 1.0, blades: 1.0}), blades=blades) == []


@pytest.mark.parametrize("line_hz", [None, 50])
@pytest.mark.parametrize("rpm", [2940, 2988])
@pytest.mark.parametrize("kind", ["electrical", "misalignment"])
def test_twice_line_frequency_is_told_from_the_second_order(kind, rpm, line_hz):
    order = 6000 / rpm if kind == "electrical" else 2
    signal = rotor_m_s2(*shaft_turns(rpm, rpm, RATE_HZ, 2), {1: 1.0, order: 6.0})
    assert kinds(signal, rpm=3000, line_hz=line_hz) == [kind]


def test_two_lines_that_cannot_be_parted_are_not_named():
    signal = rotor_m_s2(*shaft_turns(2999, 2999, RATE_HZ, 2), {1: 1.0, 6000 / 2999: 6.0})
    document = judged(signal, 3000, line_hz=50)
    assert document["findings"] == [] and "power is cut" in " ".join(document["notes"])
