"""The one form in which samples leave acquisition."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from daq.quality import Quality
from daq.units import Quantity

Floats = NDArray[np.floating[Any]]
Statistic = Literal["sample", "rms", "peak"]
NS_PER_S = 1_000_000_000


@dataclass(frozen=True)
class Channel:
    """What a row of a block holds.

    `band_hz` is the band that the sensor itself covers, and `clip_levels` the SI values at
    which it saturates, where known. A `waveform` channel arrives at a fixed sample rate.
    """

    name: str
    quantity: Quantity
    statistic: Statistic = "sample"
    waveform: bool = False
    band_hz: tuple[float, float] | None = None
    clip_levels: tuple[float, float] = (-math.inf, math.inf)
    # Without a known sensitivity the samples have the right shape and phase, but not the right size.
    calibrated: bool = True


@dataclass(frozen=True, eq=False, slots=True)
class Block:
    """Samples of one device, channels × samples, in SI units.

    Samples are evenly spaced at `sample_rate_hz`, or else lie at `offsets_s` from the start
    (one sample needs neither). A sample that has no value is NaN, and its channel's `quality`
    says why. `continuous` means that nothing was lost since the device's previous block.
    A `burst` is a whole record in itself.
    """

    device: str
    channels: tuple[Channel, ...]
    samples: Floats
    start_ns: int
    quality: tuple[Quality, ...]
    sample_rate_hz: float | None = None
    offsets_s: Floats | None = None
    continuous: bool = True
    burst: bool = False

    @property
    def count(self) -> int:
        return int(self.samples.shape[1])

    def row(self, name: str) -> int | None:
        """The row of a channel, or None if this block does not carry it."""
        return next((i for i, channel in enumerate(self.channels) if channel.name == name), None)

    def time_ns(self, index: int) -> int:
        """The UTC time of one sample."""
        if self.offsets_s is not None:
            return self.start_ns + round(float(self.offsets_s[index]) * NS_PER_S)
        if self.sample_rate_hz:
            return self.start_ns + round(index * NS_PER_S / self.sample_rate_hz)
        return self.start_ns

    def times_ns(self) -> NDArray[np.int64]:
        """The UTC time of every sample."""
        offsets_s = self.offsets_s
        if offsets_s is None:
            offsets_s = np.arange(self.count) / (self.sample_rate_hz or math.inf)
        return self.start_ns + np.round(offsets_s * NS_PER_S).astype(np.int64)

    def part(self, start: int, stop: int) -> Self:
        """Samples `start` to `stop` as a block of their own."""
        offsets_s = self.offsets_s
        return replace(
            self,
            samples=self.samples[:, start:stop],
            start_ns=self.time_ns(start),
            offsets_s=None if offsets_s is None else offsets_s[start:stop] - offsets_s[start],
            continuous=self.continuous or start > 0,
        )
