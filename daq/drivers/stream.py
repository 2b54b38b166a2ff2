"""A device that sends lines or frames, on its own or after a poll."""

import time
from dataclasses import replace

from daq.block import Block
from daq.clock import StreamClock, wall_offset_ns
from daq.device import LiveDevice
from daq.errors import LinkError
from daq.health import OVERRUN
from daq.links import Link
from daq.profiles.loader import StreamProfile
from daq.protocols import wits
from daq.protocols.frames import FrameParser
from daq.protocols.lines import TextParser
from daq.protocols.parser import Parser
from daq.protocols.readings import Readings, join
from daq.protocols.witmotion import WitmotionParser
from daq.quality import Quality

# Waiting this long between small reads keeps a fast stream from costing a whole core.
_GATHER_S = 0.015
_REST_READ_S, _REST_GAP_S = 0.1, 10.0
_MOST_HELD_SAMPLES = 20_000_000


def make_parser(profile: StreamProfile) -> Parser:
    match profile.protocol:
        case "text":
            return TextParser(profile)
        case "frames":
            return FrameParser(profile)
        case "witmotion":
            return WitmotionParser(profile)
        case "wits0":
            return wits.WitsParser(profile)


def poll_bytes(profile: StreamProfile) -> bytes:
    if profile.protocol == "wits0":
        return wits.POLL if profile.poll else b""
    return profile.text.poll.encode() if profile.protocol == "text" else b""


def run_stream(link: Link, device: LiveDevice, profile: StreamProfile) -> None:
    """Read until the link fails or is stopped."""
    parser, poll = make_parser(profile), poll_bytes(profile)
    rate_hz = device.sample_rate_hz
    waveform = _Waveform(device, rate_hz, parser.counted) if rate_hz else None
    # If the line is quiet at first, the next byte begins a frame; if not, it may be a tail.
    data = link.read(0.3 if poll else 1.0)
    if data:
        parser.join_midway()
    heard_s = poll_at_s = time.monotonic()
    while True:
        if waveform and device.resting:
            _rest(link, device)
            data, heard_s = b"", time.monotonic()
            waveform.interrupt()
            (parser := make_parser(profile)).join_midway()
        now_s = time.monotonic()
        if data:
            heard_s = now_s
            readings = _parse(parser, data, device)
            sampled = [r for r in readings if waveform and profile.is_waveform(r.names[0])]
            if waveform:
                waveform.take(join(sampled), now_s)
            # Lines that piled up in a buffer have no time of their own: only the newest is true.
            newest = {
                r.names: r for r in readings if not (sampled and profile.is_waveform(r.names[0]))
            }
            for single in newest.values():
                block = device.block(single, time.time_ns())
                if block.channels:
                    device.sink(block)
            if readings:
                device.health.succeed(sum(r.values.shape[1] for r in sampled) if waveform else 1)
            if len(data) < 2048:
                link.pause(_GATHER_S)
        elif (limit_s := link.reopen_after_silence_s) and now_s - heard_s > max(
            limit_s, device.health.silent_after_s
        ):
            raise LinkError(f"{link.name}: connected, but nothing arrives; check the device")
        if poll and now_s >= poll_at_s:
            link.write(poll)
            poll_at_s = max(poll_at_s + device.poll_s, now_s)
        data = link.read(min(0.5, max(0.0, poll_at_s - time.monotonic())) if poll else 0.5)


def _rest(link: Link, device: LiveDevice) -> None:
    """Throw away what arrives, so that nothing old is waiting when the device's turn comes."""
    device.health.fail("overrun", OVERRUN)
    said_s = -_REST_GAP_S
    while device.resting:
        link.pause(_REST_READ_S)
        if link.drain(0, at_most_s=1):
            device.health.succeed(0)
            if time.monotonic() - said_s >= _REST_GAP_S:
                said_s = time.monotonic()
                device.sink(device.missing_block(Quality.GAP))


def _parse(parser: Parser, data: bytes, device: LiveDevice) -> list[Readings]:
    rejected, skipped = parser.rejected, parser.skipped
    readings = parser.feed(data)
    if parser.skipped > skipped:
        detail = "the device's counter jumped; check the cable, or lower the sample rate"
        device.health.fail("lost_frames", detail, parser.skipped - skipped)
    if parser.rejected > rejected or (not readings and parser.lost_in_noise):
        detail = "data arrives that does not fit the profile; check baud, parity and profile"
        device.health.fail("bad_frame", detail, parser.rejected - rejected)
    return readings


class _Waveform:
    """Times a device's samples, and holds the first ones back until their rate is confirmed."""

    def __init__(self, device: LiveDevice, sample_rate_hz: float, counted: bool) -> None:
        self._device = device
        self._rate_hz = sample_rate_hz
        self._clock = StreamClock(sample_rate_hz, counted)
        self._held: list[Block] = []
        self._mismatched = self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        self._held.clear()

    def take(self, runs: list[Readings], arrival_s: float) -> None:
        to_come = sum(run.values.shape[1] for run in runs)
        for run in runs:
            count = run.values.shape[1]
            to_come -= count
            ended_s = arrival_s - to_come / self._rate_hz
            lost, self._interrupted = run.lost_before or self._interrupted, False
            stamp = self._clock.stamp(count, ended_s, wall_offset_ns(), lost)
            self._held.append(
                self._device.block(run, stamp.start_ns, self._rate_hz, continuous=stamp.continuous)
            )
        flooded = sum(block.samples.size for block in self._held) > _MOST_HELD_SAMPLES
        if self._clock.settled or flooded:
            self._release(flooded and not self._clock.settled)

    def _release(self, flooded: bool) -> None:
        true_hz = self._clock.mismatch_hz
        if true_hz is not None:
            detail = (
                f"{true_hz:.4g} samples a second arrive, not {self._rate_hz:g}; "
                "set the device and its sample_rate_hz alike"
            )
            self._device.health.fail("rate_mismatch", detail, count=not self._mismatched)
        self._mismatched = true_hz is not None
        for block in self._held:
            if self._mismatched or flooded:
                block = replace(block, quality=(Quality.RATE_MISMATCH,) * len(block.channels))
            self._device.sink(block)
        self._held.clear()
