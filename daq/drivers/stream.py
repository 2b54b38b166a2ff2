"""A device that sends lines or frames, on its own or after a poll."""

import math
import time
from collections.abc import Callable
from functools import partial

from daq.device import LiveDevice
from daq.drivers.slow_channels import SlowChannels
from daq.drivers.waveform import Waveform
from daq.errors import LinkError
from daq.health import OVERRUN
from daq.links import Link, LinkClosed
from daq.profiles.audio import AudioProfile
from daq.profiles.loader import StreamProfile
from daq.protocols import adxl345, wits
from daq.protocols.frames import FrameParser
from daq.protocols.lines import TextParser
from daq.protocols.parser import CHECK_PROFILE, Parser
from daq.protocols.readings import Readings, join
from daq.protocols.shown import show_bytes
from daq.protocols.witmotion import WitmotionParser
from daq.quality import Quality
from daq.time_column import TimeColumn

# Waiting this long between small reads keeps a fast stream from costing a whole core.
_GATHER_S = 0.015
_REST_READ_S, _REST_GATHER_S = 0.1, 0.3
# A rest's gap is told at once, and then seldom: its results cost as much as measured ones.
_REST_GAP_S = 60.0
# What a socket gives in one read.
_MOST_GATHERED_BYTES = 2**18


def make_parser(profile: StreamProfile) -> Parser:
    match profile.protocol:
        case "text":
            return TextParser(profile)
        case "frames":
            return FrameParser(profile)
        case "witmotion":
            return WitmotionParser(profile)
        case "adxl345":
            return adxl345.Adxl345Parser(profile)
        case "wits0":
            return wits.WitsParser(profile)


def poll_bytes(profile: StreamProfile | AudioProfile) -> bytes:
    if profile.protocol == "wits0":
        return wits.POLL if profile.poll else b""
    return profile.text.poll.encode() if profile.protocol == "text" else b""


def run_stream(
    link: Link,
    device: LiveDevice,
    profile: StreamProfile | AudioProfile,
    new_parser: Callable[[], Parser] | None = None,
) -> None:
    """Read until the link fails or is stopped."""
    if new_parser is None:
        assert profile.protocol != "audio"  # its parser needs the device's name
        new_parser = partial(make_parser, profile)
    stream = _Stream(link, device, profile, new_parser)
    while True:
        opened_s = time.monotonic()
        try:
            stream.follow()
        except LinkClosed:
            # Some servers hang up after each reply, or when idle. One that only hangs up is a fault.
            idled = stream.read_s > -math.inf and time.monotonic() - opened_s > 1
            if not (idled or stream.read_s > opened_s):
                raise
        finally:
            stream.finish()
        link.pause(0.05)
        link.reopen()


class _Stream:
    def __init__(
        self,
        link: Link,
        device: LiveDevice,
        profile: StreamProfile | AudioProfile,
        new_parser: Callable[[], Parser],
    ) -> None:
        self._link, self._device, self._profile = link, device, profile
        self._new_parser = new_parser
        self._parser = new_parser()
        self._poll, self._poll_at_s = poll_bytes(profile), 0.0
        self._waveform = make_waveform(device, profile, self._parser.counted)
        self._slow = SlowChannels(device)
        # When the last reading came, and since when bytes have given neither reading nor error.
        self.read_s = -math.inf
        self._unread_since_s: float | None = None
        self._unread = b""

    def follow(self) -> None:
        """Read one connection."""
        link, waveform = self._link, self._waveform
        if self.read_s > -math.inf:
            self._start_afresh()
        # If the line is quiet at first, the next byte begins a frame; if not, it may be a tail.
        data = link.read(0.3 if self._poll else 1.0)
        if data:
            self._parser.join_midway()
        heard_s, gathered = time.monotonic(), False
        while True:
            if waveform and self._device.resting:
                self._rest()
                data, heard_s = b"", time.monotonic()
                self._parser.join_midway()
            now_s = time.monotonic()
            if data:
                heard_s = now_s
                self._take(data, now_s)
                timing_matters = self._parser.awaits_silence or (waveform and waveform.holding)
                if len(data) < 2048 and not timing_matters:
                    link.pause(_GATHER_S)
                # A frame that comes alone now and then shows that the link does not bunch them.
                if self._device.gather_s and not (timing_matters and gathered):
                    gathered = self._gather(self._device.gather_s)
                else:
                    gathered = False
            elif self._parser.awaits_silence and now_s - heard_s >= self._silence_s:
                self._take(b"", now_s)
            elif (limit_s := link.reopen_after_silence_s) and now_s - heard_s > max(
                limit_s, self._device.health.silent_after_s
            ):
                raise LinkError(f"{link.name}: connected, but nothing arrives; check the device")
            if waveform and not data:
                waveform.note_silence()
            self._report_unread(now_s)
            data = link.read(self._send_poll(now_s))

    def finish(self) -> None:
        if self._waveform:
            self._waveform.finish()

    @property
    def _silence_s(self) -> float:
        """Longer than the 16 ms for which a USB adapter gathers bytes."""
        return 0.02 + 2 * self._link.character_s

    def _start_afresh(self) -> None:
        self._parser = self._new_parser()
        if self._waveform:
            self._waveform.interrupt()

    def _send_poll(self, now_s: float) -> float:
        """Send the poll if it is due, and give the time to wait for data."""
        wait_s = self._silence_s if self._parser.awaits_silence else 0.5
        if not self._poll:
            return wait_s
        if now_s >= self._poll_at_s:
            self._link.write(self._poll)
            due_s = self._poll_at_s + self._device.poll_s
            self._poll_at_s = due_s if due_s > now_s else now_s + self._device.poll_s
        return min(wait_s, self._poll_at_s - time.monotonic())

    def _take(self, data: bytes, now_s: float) -> None:
        """No data stands for a silence."""
        parser, health = self._parser, self._device.health
        rejected, skipped = parser.rejected, parser.skipped
        readings = parser.feed(data) if data else parser.note_silence()
        if parser.skipped > skipped:
            detail = (
                f"the device's counter jumped{parser.jump}; "
                "check the cable, or lower the sample rate"
            )
            health.fail("lost_frames", detail, parser.skipped - skipped)
        misfits = parser.rejected > rejected or (not readings and parser.lost_in_noise)
        if misfits:
            why = parser.misfit or f"{show_bytes(data)}; {CHECK_PROFILE}"
            health.fail(
                "bad_frame", f"data does not fit the profile: {why}", parser.rejected - rejected
            )
        if readings or misfits:
            self._unread_since_s, self._unread = None, b""
        elif data:
            self._unread_since_s = self._unread_since_s or now_s
            self._unread = (self._unread + data)[-256:]
        if readings:
            self.read_s = now_s
            self._hand_on(readings, now_s)

    def _hand_on(self, readings: list[Readings], now_s: float) -> None:
        is_waveform, count = self._profile.is_waveform, len(readings)
        if self._waveform:
            sampled = [r for r in readings if is_waveform(r.names[0])]
            readings = [r for r in readings if not is_waveform(r.names[0])]
            count = sum(r.values.shape[1] for r in sampled)
            self._waveform.take(join(sampled), now_s)
        if readings:
            self._slow.take(readings)
        self._device.health.succeed(count)

    def _report_unread(self, now_s: float) -> None:
        """Say what arrives, before the device would be called silent."""
        health, since_s = self._device.health, self._unread_since_s
        if since_s is None or now_s - since_s < min(1.0, health.silent_after_s / 4):
            return
        if now_s - self.read_s > 0.8 * health.silent_after_s:
            health.fail("bad_frame", self._parser.why_nothing(self._unread))
            self._unread_since_s, self._unread = None, b""

    def _gather(self, span_s: float) -> bool:
        """Sleep until the frames of that time have come, where the link can."""
        parser, profile = self._parser, self._profile
        if not (isinstance(parser, FrameParser) and profile.protocol == "frames"):
            return False
        frames = int(span_s * profile.sample_rate_hz / profile.frame.samples)
        count = min(frames, _MOST_GATHERED_BYTES // parser.frame_bytes) * parser.frame_bytes
        return frames > 1 and count > 0 and self._link.gather(count, 1.5 * span_s)

    def _rest(self) -> None:
        """Throw away what arrives, so that nothing old is waiting when the device's turn comes."""
        link, device = self._link, self._device
        device.health.fail("overrun", OVERRUN)
        self._start_afresh()
        said_s = -math.inf
        while device.resting:
            if not self._gather(_REST_GATHER_S):
                link.pause(_REST_READ_S)
            if link.discard():
                device.health.succeed(0)
                if time.monotonic() - said_s >= _REST_GAP_S:
                    said_s = time.monotonic()
                    device.sink(device.missing_block(Quality.GAP))


def make_waveform(
    device: LiveDevice, profile: StreamProfile | AudioProfile, counted: bool
) -> Waveform | None:
    if profile.protocol == "wits0" or not (rate_hz := profile.sample_rate_hz):
        return None
    times = None
    if profile.protocol == "text" and profile.time_column:
        times = TimeColumn(profile, profile.time_column, rate_hz)
    frame_samples = 1
    if profile.protocol == "frames":
        frame_samples = profile.frame.samples
    elif profile.protocol == "adxl345":
        frame_samples = adxl345.REPORT_SAMPLES
    return Waveform(device, rate_hz, counted, profile.rate_tolerance_percent, frame_samples, times)
