"""What `check --live` and the setup page show of a channel, before any monitor has judged it."""

import math
from dataclasses import replace

import numpy as np

from daq.block import Block, Channel
from daq.quality import Quality
from daq.units import shown_unit

# A stream's block may hold a single sample, or a part of a turn, which has no true mean or RMS.
WAVEFORM_S = 0.5
# In the unit shown. Swapped words or bytes give such values.
_ABSURD = 1e9
# Fewer samples of a quiet sensor may all be equal by chance.
_LEAST_FLAT_SAMPLES = 64


class Newest:
    """Each channel's newest reading, or a waveform's last WAVEFORM_S, as a block of its own."""

    def __init__(self) -> None:
        self.blocks: dict[str, Block] = {}

    def add(self, block: Block) -> None:
        for row, channel in enumerate(block.channels):
            samples, before = block.samples[row : row + 1], self.blocks.get(channel.name)
            if before and (lacking := _wanted_samples(block, channel) - block.count) > 0:
                samples = np.hstack([before.samples[:, -lacking:], samples])
            quality = (block.quality[row],)
            self.blocks[channel.name] = replace(
                block, channels=(channel,), samples=samples, quality=quality
            )

    @property
    def full(self) -> bool:
        blocks = self.blocks.copy().values()
        return all(one.count >= _wanted_samples(one, one.channels[0]) for one in blocks)


def _wanted_samples(block: Block, channel: Channel) -> int:
    if channel.waveform and block.sample_rate_hz and not block.burst:
        return math.ceil(WAVEFORM_S * block.sample_rate_hz)
    return 0


def quality_of(block: Block, row: int) -> Quality:
    """What acquisition said of a channel, unless its samples show something worse."""
    channel, said = block.channels[row], block.quality[row]
    samples = block.samples[row][np.isfinite(block.samples[row])]
    if not len(samples):
        return said
    low, high = float(samples.min()), float(samples.max())
    most = _ABSURD * shown_unit(channel.quantity).factor
    least = 0 if channel.statistic == "rms" else -most
    if channel.quantity != "number" and (low < least or high > most):
        return Quality.INVALID
    if channel.waveform and said in (Quality.GOOD, Quality.UNCALIBRATED):
        if low <= channel.clip_levels[0] or high >= channel.clip_levels[1]:
            return Quality.CLIPPED
        vibrates = channel.quantity in ("acceleration", "velocity")
        if vibrates and low == high and len(samples) >= _LEAST_FLAT_SAMPLES:
            return Quality.STUCK
    return said


def has_unit(channel: Channel) -> bool:
    """An uncalibrated input's numbers are only shares of its full scale."""
    return channel.calibrated and channel.quantity not in ("number", "pulse")
