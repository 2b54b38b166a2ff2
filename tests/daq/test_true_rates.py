"""Streams with poor clocks and late deliveries, on a clock that the test turns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daq.drivers import stream
from daq.drivers import waveform as waveform_module
from daq.protocols.readings import Readings, join
from daq.quality import Quality
from daq.simulate.devices import Streamer, waveform_frame
from daq.simulate.ports import Running, TcpPort
from tests.support.devices import DEVICE, device_site
from tests.support.sites import (
    START_NS,
    acquiring,
    frames_profile,
    load_site,
    monitor_results,
    write_site,
)
from tests.support.waiting import wait_for

POINT = 'machines.m = { group = "I", rpm = 2940, vibration.p = { channel = "d.x", band_hz = [10, 90] } }\n'
SKETCH = """
protocol = "text"
sample_rate_hz = 200
text.columns = ["t", "x"]
channels = { t.unit = "us", x.unit = "m/s2" }
"""


def acceleration(times_s, frequency_hz=49):
    """5 mm/s RMS."""
    omega = 2 * np.pi * frequency_hz
    return 5e-3 * np.sqrt(2) * omega * np.cos(omega * times_s)


class Rig:
    def __init__(self, folder, profile):
        text = 'links.l.serial = "p"\n' + DEVICE + POINT
        self.site, self.blocks = load_site(write_site(folder, text, p=profile)), []
        self.device = self.site.devices["d"]
        self.device.sink = self.blocks.append
        self.parser = stream.make_parser(self.device.profile)
        self.waveform = stream.make_waveform(self.device, self.device.profile, self.parser.counted)

    def frames(self, sent_s, arrivals_s, lost=lambda index: False):
        """Frames of 64 samples that end at `sent_s`; those that arrive together are read together."""
        edges = np.flatnonzero(np.diff(arrivals_s, append=np.inf) > 1e-4) + 1
        times_s = np.interp(np.arange(64 * len(sent_s)) / 64, range(len(sent_s) + 1), [0, *sent_s])
        values = acceleration(times_s)[None]
        for start, stop in zip([0, *edges], edges, strict=False):
            part = values[:, 64 * start : 64 * stop]
            run = Readings(("x",), part, ("m/s2",), (Quality.GOOD,), lost(start))
            self.waveform.take([run], arrivals_s[stop - 1])

    def lines(self, times_s, lines):
        for start in range(0, len(lines), 5):
            readings = self.parser.feed("".join(lines[start : start + 5]).encode())
            self.waveform.take(join(readings), times_s[start : start + 5][-1] + 0.002)

    def results(self):
        return monitor_results(self.site, self.blocks, "vibration")

    def levels(self):
        return [r.fields["velocity_rms_mm_s"] for r in self.results() if r.quality == "good"]

    def good_rates(self):
        return [b.sample_rate_hz for b in self.blocks if b.quality[0] is Quality.GOOD]


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(waveform_module, "wall_offset_ns", lambda: START_NS)
    adxl = frames_profile(3200, x='unit = "m/s2"')
    return lambda keys="", profile=adxl: Rig(tmp_path, f"{keys}\n{profile}")


def delivered(sent_s, host, seed=0):
    dice = np.random.default_rng(seed)
    arrivals_s = sent_s + dice.exponential(0.02 if host == "loaded" else 0.0005, len(sent_s))
    if host == "bunches":
        arrivals_s = np.ceil(arrivals_s / 0.1) * 0.1
    if host == "stalls":
        arrivals_s = np.where(sent_s % 3 < 0.8, sent_s // 3 * 3 + 0.8, arrivals_s)
    if host == "backlog":
        arrivals_s = np.maximum(arrivals_s, 5)
    return np.maximum.accumulate(arrivals_s)


def frame_ends_s(rate_hz, duration_s):
    return np.arange(1, duration_s * rate_hz // 64) * 64 / rate_hz


@pytest.mark.parametrize("host", ["idle", "loaded", "bunches", "stalls", "backlog"])
@pytest.mark.parametrize("skew", [-0.035, -0.005, 0, 0.019])
def test_the_measured_rate_gives_the_true_level_and_speed(rig, host, skew):
    found, sent_s = rig("rate_tolerance_percent = 5"), frame_ends_s(3200 * (1 + skew), 30)
    found.frames(sent_s, delivered(sent_s, host))
    assert_allclose(found.good_rates(), 3200 * (1 + skew), rtol=0.003)
    levels = found.levels()
    assert len(levels) >= 24
    assert_allclose(levels, 5, rtol=0.01)


def test_a_rate_that_agrees_is_kept_exactly_and_never_breaks_a_window(rig):
    found, sent_s = rig(), frame_ends_s(3200.3, 300)
    found.frames(sent_s, delivered(sent_s, "stalls"))
    assert set(found.good_rates()) == {3200}
    assert all(block.continuous for block in found.blocks[1:])


@pytest.mark.parametrize(
    ("keys", "skew"), [("", -0.035), ("", 1), ("", -0.5), ("rate_tolerance_percent = 0", 0.01)]
)
def test_beyond_the_tolerance_nothing_is_good(rig, keys, skew):
    found, sent_s = rig(keys), frame_ends_s(3200 * (1 + skew), 9)
    found.frames(sent_s, delivered(sent_s, "idle"))
    assert {block.quality[0] for block in found.blocks} == {"rate_mismatch"}
    assert found.device.measured_rate_hz == pytest.approx(3200 * (1 + skew), rel=0.002)
    assert ("rate_tolerance_percent" in found.device.health.report().detail) == (abs(skew) < 0.1)


@pytest.mark.parametrize("skew", [-0.02, 0.02])
def test_a_rate_that_changes_is_followed_before_samples_are_15_ms_out(rig, skew):
    found, first_s = rig(), frame_ends_s(3200, 20)
    sent_s = np.append(first_s, first_s[-1] + frame_ends_s(3200 * (1 + skew), 20))
    found.frames(sent_s, delivered(sent_s, "idle"))
    rates_hz = np.array(found.good_rates())
    assert_allclose(rates_hz[len(first_s) + 37 :], 3200 * (1 + skew), rtol=0.003)
    assert len(rates_hz) == len(sent_s)


@pytest.mark.parametrize("skew", [-0.004, 0.005])
def test_a_slow_beat_between_frames_and_deliveries_gives_no_wrong_rate(rig, skew):
    found, sent_s = rig(), frame_ends_s(3200 * (1 + skew), 40)
    found.frames(sent_s, np.ceil(sent_s / 0.02) * 0.02)
    assert len(found.good_rates()) > 0.7 * len(sent_s)
    assert_allclose(found.good_rates(), 3200 * (1 + skew), rtol=0.003)


@pytest.mark.parametrize(("rate_hz", "beat_s"), [(625, 0.1), (660, 0.1), (637, 0.1), (3184, 0.02)])
def test_an_exact_clock_keeps_its_rate_whatever_the_beat(rig, rate_hz, beat_s):
    found = rig(profile=frames_profile(rate_hz, x='unit = "m/s2"'))
    sent_s = frame_ends_s(rate_hz, 90)
    found.frames(sent_s, np.ceil(sent_s / beat_s) * beat_s)
    assert len(found.good_rates()) == len(found.blocks) > 0.7 * 90 / max(beat_s, 64 / rate_hz)
    assert set(found.good_rates()) == {rate_hz}


def test_a_long_beat_that_hides_a_poor_clock_is_found_at_its_first_slip(rig):
    found = rig(profile=frames_profile(640, x='unit = "m/s2"'))
    sent_s = frame_ends_s(640 * 0.99, 120)
    found.frames(sent_s, np.ceil(sent_s / 0.1) * 0.1)
    assert len(found.good_rates()) > 900
    assert_allclose(found.good_rates()[100:], 640 * 0.99, rtol=0.003)


@pytest.mark.parametrize("rate_hz", [3200, 3170])
def test_a_stream_that_ends_early_is_kept_if_it_agrees_with_its_stated_rate(rig, rate_hz):
    found, sent_s = rig(), frame_ends_s(rate_hz, 5)
    found.frames(sent_s, delivered(sent_s, "idle"))
    found.waveform.finish()
    assert found.good_rates() == [3200] * len(sent_s) * (rate_hz == 3200)


def test_a_late_last_frame_is_handed_on_in_the_silence_after_it(rig):
    found, sent_s = rig(), frame_ends_s(3200, 10)
    found.frames(sent_s, np.append(sent_s[:-1], sent_s[-1] + 0.05))
    assert len(found.blocks) == len(sent_s) - 1
    found.waveform.note_silence()
    assert len(found.blocks) == len(sent_s)


def test_short_runs_between_losses_confirm_a_rate_together(rig):
    found, sent_s = rig(), frame_ends_s(3150, 10)
    sent_s += np.arange(len(sent_s)) // 60 * 0.04
    found.frames(sent_s, delivered(sent_s, "idle"), lost=lambda index: index % 60 == 0)
    assert len(found.good_rates()) == len(sent_s)
    assert_allclose(found.good_rates(), 3150, rtol=0.003)


def test_a_rate_that_cannot_be_confirmed_is_said_so(rig):
    found = rig()
    sent_s = np.cumsum(np.repeat(np.random.default_rng(0).uniform(0.018, 0.022, 350), 5))
    found.frames(sent_s, sent_s)
    assert {block.quality[0] for block in found.blocks} == {"rate_mismatch"}
    assert "too irregularly" in found.device.health.report().detail


def sketch(rig, times_s, profile=SKETCH, stamps=None, frequency_hz=49):
    found = rig(profile=profile)
    stamps = np.round(times_s * 1e6) if stamps is None else stamps
    values = acceleration(times_s, frequency_hz)
    found.lines(times_s, [f"{t:.0f},{x:.5f}\n" for t, x in zip(stamps, values, strict=True)])
    return found


@pytest.mark.parametrize("named", ["", 'text.time_column = "t"'])
def test_a_sketch_that_stalls_is_uneven(rig, named):
    index = np.arange(2000)
    found = sketch(rig, index // 25 * 0.125 + index % 25 * 0.0038, SKETCH + named)
    assert [result.quality for result in found.results()] == ["uneven_sampling"] * 9


def test_one_stall_costs_only_the_windows_around_it(rig):
    times_s = np.arange(3000) / 200
    found = sketch(rig, times_s + 0.03 * (times_s > 7.3))
    assert "uneven_sampling" in [result.quality for result in found.results()]
    assert len(found.levels()) >= 12
    assert_allclose(found.levels(), 5, rtol=0.01)


@pytest.mark.parametrize("frequency_hz", [20, 49, 70])
def test_jitter_is_resampled_away(rig, frequency_hz):
    times_s = np.arange(2000) / 200 + np.random.default_rng(0).uniform(0, 0.0025, 2000)
    levels = sketch(rig, times_s, frequency_hz=frequency_hz).levels()
    assert len(levels) == 9
    assert_allclose(levels[1:], 5, rtol=0.01)


@pytest.mark.parametrize(
    ("unit", "stamps"),
    [
        ("us", lambda times_s: (times_s * 1e6 - 4e6) % 2**32),
        ("ms", lambda times_s: np.floor(times_s * 1e3 - 4e3) % 2**16),
        ("us", lambda times_s: 20_000 + 50 * np.sin(1000 * times_s)),
    ],
    ids=["micros() wraps", "rounded to ms", "a duration and no clock"],
)
def test_even_samples_stay_good(rig, unit, stamps):
    times_s = np.arange(2000) / 198.3
    levels = sketch(rig, times_s, SKETCH.replace('"us"', f'"{unit}"'), stamps(times_s)).levels()
    assert len(levels) >= 9
    assert_allclose(levels, 5, rtol=0.01)


@pytest.mark.parametrize("first", [-30_000, 32_500, -200])
def test_a_signed_counter_loses_no_line(rig, first):
    profile = """
        protocol = "text"
        sample_rate_hz = 200
        text = { columns = ["counter", "x"], counter_modulus = 65536 }
        channels.x.unit = "m/s2"
    """
    found, times_s = rig(profile=profile), np.arange(1000) / 200
    counts = (first + np.arange(1000)).astype(np.int16)
    found.lines(times_s, [f"{n},{x}\n" for n, x in zip(counts, acceleration(times_s), strict=True)])
    assert found.levels() == pytest.approx([5] * 5, rel=0.01)
    assert found.parser.skipped == 0


def test_lines_that_arrive_together_keep_their_peak(tmp_path, stack):
    def bunch(number):
        return b"10\n10\n%d\n" % (50 if number % 5 == 4 else 10) + b"10\n" * 5

    port = stack.enter_context(Running(TcpPort(), Streamer(0.1, bunch))).port
    profile = 'protocol = "text"\ntext.columns = ["f"]\nchannels.f.unit = "kN"'
    path = device_site(tmp_path, port, profile, '[machines.m]\nload.p.channel = "d.f"')
    with acquiring(path) as heard:
        wait_for(lambda: heard.values("d", "f").count(50e3) >= 3)
    assert max(r.fields["max_kn"] for r in monitor_results(heard.site, heard.blocks)) == 50
    assert (np.diff(np.concatenate([block.times_ns() for block in heard.blocks])) > 0).all()


def test_check_live_gives_the_measured_rate(tmp_path, stack, cli):
    frames = Streamer(64 / 3088, lambda number: waveform_frame(number, np.arange(64)[None]))
    port = stack.enter_context(Running(TcpPort(), frames)).port
    profile = "rate_tolerance_percent = 5\n" + frames_profile(3200, x='unit = "m/s2"')
    path = device_site(tmp_path, port, profile)
    (device,) = cli.json("check", path, "--live")["devices"]
    assert device["measured_rate_hz"] == pytest.approx(3088, rel=0.003)
