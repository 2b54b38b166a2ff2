"""How a site's links share the computer: when each begins, and how much it reads at once."""

import math
from collections.abc import Iterable, Sequence

from daq.device import Device, LiveDevice
from daq.worker import Worker

# About 160 channels at 25.6 kHz. One thread carries that with ease, and with less memory.
LARGE_SAMPLES_A_SECOND = 4e6
# Up to this many streams are read frame by frame, for the least delay.
_FEW_STREAMS = 8
# More of them share this many reads a second, since waking costs more than decoding.
_READS_A_SECOND, _MOST_GATHER_S = 200, 0.16
# A window with bearings lasts two seconds, and every few windows cost more than the rest.
_WINDOW_S, _ROUND_S = 2.0, 10.0
_BEGUN_IN_A_ROUND = 11e6  # samples a second
_BUSY_DEVICES, _GATEWAYS_TOGETHER = 16, 5
# The fractions of its multiples lie evenly spread, however many are taken.
_GOLDEN = 0.618034


def streams_of(devices: Iterable[Device]) -> list[LiveDevice]:
    """The devices that send a waveform unasked, and so cannot be made to wait."""
    return [
        device
        for device in devices
        if isinstance(device, LiveDevice)
        and device.sample_rate_hz
        and device.profile.protocol not in ("modbus", "sensemore")
    ]


def samples_a_second(streams: Iterable[LiveDevice]) -> float:
    return sum(
        (device.sample_rate_hz or 0) * sum(channel.waveform for channel in device.channels)
        for device in streams
    )


def gather_reads(streams: Sequence[LiveDevice]) -> None:
    for device in streams if len(streams) > _FEW_STREAMS else ():
        device.gather_s = min(_MOST_GATHER_S, len(streams) / _READS_A_SECOND)


def is_large(samples_a_second: float) -> bool:
    return samples_a_second > LARGE_SAMPLES_A_SECOND


def start_span_s(samples_a_second: float) -> float:
    """The time over which a large site's streams begin.

    Each holds its first seconds back until its rate is known, and then gives them at once.
    """
    return _ROUND_S * math.ceil(samples_a_second / _BEGUN_IN_A_ROUND)


def stagger(workers: Sequence[Worker], samples_a_second: float) -> None:
    """Links that begin together poll and end their windows together, and wait for each other."""
    live = [worker for worker in workers if not worker.lossless]
    for number, worker in enumerate(live):
        # Busy gateways go a few at a time, so that they share their wake-ups and their commits.
        together = _GATEWAYS_TOGETHER if len(worker.devices) >= _BUSY_DEVICES else 1
        worker.delay_s = (number - number % together) / max(len(live), 8)
    streams = [w for w in live if any(c.waveform for device in w.devices for c in device.channels)]
    if is_large(samples_a_second):
        for number, worker in enumerate(streams):
            share = number / len(streams)
            # Whole windows apart, and then each at its own point of a window.
            windows = int(share * start_span_s(samples_a_second) / _WINDOW_S)
            worker.delay_s = _WINDOW_S * (windows + number * _GOLDEN % 1)
        return
    # A window with bearings lasts two seconds, so many streams are spread over both.
    for worker in streams[1::2] if len(streams) > 4 else ():
        worker.delay_s += 1
