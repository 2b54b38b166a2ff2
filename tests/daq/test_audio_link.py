"""Audio links through PortAudio and a real sound server, and faults that only a stand-in can make."""

import os
import signal

import numpy as np
import pytest

from daq.errors import LinkError
from daq.links.audio import AudioLink
from daq.links.audio_capture import HEADER, Refusal, choose
from tests.support.sites import acquiring, write_site
from tests.support.sound import DIGIDUCER, DIGIDUCER_COUNTS, SoundServer
from tests.support.waiting import wait_for

RATE_HZ = 8000
SITE = f"""
    links.usb.audio = "333d"
    devices.s = {{ link = "usb", profile = "digiducer", settings.sample_rate_hz = {RATE_HZ} }}
"""
TONE = 5 * np.sin(2 * np.pi * 100 * np.arange(RATE_HZ) / RATE_HZ) * DIGIDUCER_COUNTS
# A sound card that takes only 48 kHz or, at 8 kHz, overflows once after a second.
STAND_IN = f"""
import itertools, time
class PortAudioError(Exception): pass
def query_hostapis(index): return {{"name": "ALSA"}}
def query_devices():
    return [{{"name": "{DIGIDUCER}", "index": 0, "max_input_channels": 2, "hostapi": 0}}]
def check_input_settings(samplerate, **_):
    if samplerate not in (8000, 48000): raise PortAudioError("Invalid sample rate", -9997)
class RawInputStream:
    read_available = 0
    def __init__(self, samplerate, **_):
        check_input_settings(samplerate)
        self.samplerate, self.count, self.began = samplerate, itertools.count(1), time.monotonic()
    def start(self): print("libraries print such things", flush=True)
    def read(self, frames):
        number = next(self.count)
        time.sleep(max(0, self.began + number * frames / self.samplerate - time.monotonic()))
        return bytes(8 * frames), number == 21
"""


@pytest.fixture
def sounddevice(tmp_path, monkeypatch):
    """The capturing child imports this text in place of the package, as this process would."""
    monkeypatch.syspath_prepend(tmp_path)
    return (tmp_path / "sounddevice.py").write_text


def test_samples_arrive_bit_for_bit_and_an_abort_ends_only_the_child(monkeypatch):
    with SoundServer(monkeypatch, RATE_HZ, DIGIDUCER) as server:
        server.play(np.arange(1, 100 * RATE_HZ + 1) * [[1], [-1]], seconds=100)
        with AudioLink("333D01", RATE_HZ, 2) as link:
            assert link.device_name == DIGIDUCER

            def counts():
                return np.frombuffer(link.read(30)[HEADER.size :], np.int32).reshape(-1, 2).T >> 8

            wait_for(lambda: counts().all())
            left, right = np.hstack([counts() for _ in range(5)])
            assert set(np.diff(left)) == {1} and (right == -left).all()
            os.kill(link._child._process.pid, signal.SIGABRT)
            with pytest.raises(LinkError, match="ended abruptly"):
                wait_for(lambda: link.read(1) is None)


def test_the_servers_own_packets_do_not_mimic_a_wrong_rate(tmp_path, monkeypatch):
    """At this rate they are no multiple of 50 ms. Cut to that, they read 0.2 to 0.5 % slow."""
    with SoundServer(monkeypatch, 16_000, DIGIDUCER) as server:
        server.play(TONE)
        with acquiring(write_site(tmp_path, SITE.replace(str(RATE_HZ), "11025"))) as heard:
            wait_for(lambda: heard.of("s"), 90)
    assert heard.of("s")[0].sample_rate_hz == pytest.approx(11025, rel=0.0015)


def test_unplugging_is_a_gap_with_its_cause_and_replugging_heals(tmp_path, monkeypatch):
    with SoundServer(monkeypatch, RATE_HZ, DIGIDUCER) as server:
        server.play(TONE)
        with acquiring(write_site(tmp_path, SITE)) as heard:
            wait_for(lambda: heard.of("s"), 90)
            server.stop()
            wait_for(lambda: "no audio input has this" in (heard.health("s").detail or ""))
            assert (heard.health("s").online, heard.health("s").cause) == (False, "link")
            before = len(heard.of("s"))
            server.start().play(TONE)
            wait_for(lambda: any(b.samples.max() > 4.99 for b in heard.of("s")[before:]), 90)
            assert not heard.of("s")[before].continuous


def test_an_overflow_is_a_gap_with_its_cause(tmp_path, sounddevice):
    sounddevice(STAND_IN)
    with acquiring(write_site(tmp_path, SITE)) as heard:
        wait_for(lambda: sum(block.count for block in heard.of("s")) > 2 * RATE_HZ, 90)
    starts = np.cumsum([0] + [block.count for block in heard.of("s")])
    assert not heard.of("s")[list(starts).index(RATE_HZ)].continuous
    assert heard.errors("s", "overrun") == 1


def test_a_refused_rate_names_those_that_are_taken(sounddevice):
    sounddevice(STAND_IN)
    with pytest.raises(LinkError, match=r"refuses 16000 .* to 8000 or 48000"):
        AudioLink("333D", 16000, 2).open()


def test_the_sound_library_loads_with_no_read_waiting_on_standard_input(sounddevice):
    """On Windows, a library that inspects that handle as it loads would wait behind the read."""
    sounddevice(STAND_IN + "import os, stat\nassert not stat.S_ISFIFO(os.fstat(0).st_mode)")
    with AudioLink("333D", 8000, 2) as link:
        child = link._child._process
        child.stdin.close()  # as when rigpulse is killed
        assert child.wait(30) == 0


def test_without_portaudio_the_rest_works_and_audio_says_what_to_install(
    cli, tmp_path, sounddevice
):
    sounddevice("raise OSError('PortAudio library not found')")
    listed = cli.json("scan")
    assert listed["audio_inputs"] == [] and "apt install libportaudio2" in listed["audio_problem"]
    site = write_site(tmp_path, SITE)
    assert "is valid" in cli.text("check", site)
    code, out, _ = cli.run("check", site, "--live")
    assert code == 1 and "libportaudio2" in out


def test_a_name_must_single_out_one_input():
    def inputs(*names):
        return [{"name": name, "system": "ALSA"} for name in names]

    assert choose("default", inputs("sysdefault", "default"))["name"] == "default"
    with pytest.raises(Refusal, match=r"several .*'333D01 1', '333D01 2'"):
        choose("333D", inputs("333D01 1", "333D01 2"))
    windows = [{"name": "333D01", "system": name} for name in ("MME", "Windows WDM-KS")]
    assert choose("333D", windows) is windows[1]
