"""A waveform as one of another quantity: acceleration, velocity or displacement."""

import math

import numpy as np
import scipy.fft

from analysis.arrays import Floats
from analysis.vibration.spectrum import detrend

# Each end fades in over this many cycles of the lowest frequency, and one more is spoilt by that.
_FADE_CYCLES = 2.0
LEAST_CYCLES = 10.0


def integrate(
    samples: Floats,
    sample_rate_hz: float,
    integrations: int,
    low_hz: float,
    high_hz: float = math.inf,
) -> Floats:
    """In SI units, exact from `low_hz` to `high_hz`, with no shift of phase. -1 differentiates.

    The ends, which integration cannot know, are NaN. The record must hold `LEAST_CYCLES` of
    `low_hz`.
    """
    from scipy.signal.windows import tukey  # slow to load, and 50 MB

    count, cycle = len(samples), sample_rate_hz / low_hz
    faded = detrend(samples.astype(np.float64)) * tukey(count, 2 * _FADE_CYCLES * cycle / count)
    length = scipy.fft.next_fast_len(count, real=True)
    frequency_hz = scipy.fft.rfftfreq(length, 1 / sample_rate_hz)[1:]
    gain = np.sin(np.pi / 2 * np.clip(2 * frequency_hz / low_hz - 1, 0, 1)) ** 2
    gain *= np.cos(np.pi / 2 * np.clip(5 * (frequency_hz / high_hz - 1), 0, 1)) ** 2
    lines = scipy.fft.rfft(faded, length)
    lines[0] = 0
    lines[1:] *= gain / (2j * np.pi * frequency_hz) ** integrations
    result: Floats = scipy.fft.irfft(lines, length)[:count]
    spoilt = round((_FADE_CYCLES + 1) * cycle)
    result[:spoilt] = result[count - spoilt :] = np.nan
    return result
