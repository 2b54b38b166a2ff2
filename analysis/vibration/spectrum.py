"""Hann-windowed power spectra, and band sums of their integrals."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
import scipy.fftpack

from analysis.arrays import Floats
from analysis.vibration.bands import Band
from analysis.vibration.decimation import decimate, decimation_gain

# Rows are detrended in groups that stay in the processor's cache.
_CACHED_SAMPLES = 110_000
# Beyond this many parts of its transform, a drift has left under a ten-millionth of itself.
_LINE_PARTS = 512


@dataclass(frozen=True)
class Spectrum:
    """Mean-square acceleration in each bin, (m/s²)², over the last axis."""

    power: Floats
    bin_hz: float

    def band_rms(self, band_hz: Band, integrations: int) -> Floats:
        """RMS in the band, in SI units, after integrating 0, 1 or 2 times."""
        weights = band_weights(self.power.shape[-1], self.bin_hz, band_hz, integrations)
        rms: Floats = np.sqrt(self.power @ weights)
        return rms


@lru_cache(maxsize=16)
def _bases(count: int, dtype: np.dtype[Any]) -> tuple[Floats, Floats, Floats]:
    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(count) / count)
    line = np.stack([np.ones(count), np.arange(count) / count - 0.5])
    # Offset and slope are orthogonal under the window, so each has its own projection.
    fit = line * window / (line**2 * window).sum(axis=1, keepdims=True)
    return window.astype(dtype), line.astype(dtype), fit.astype(dtype).T


def hann(count: int, dtype: np.dtype[Any]) -> Floats:
    """The periodic Hann window. It is shared, so do not change it."""
    return _bases(count, dtype)[0]


def detrend(samples: Floats) -> Floats:
    """Remove offset (gravity) and linear drift.

    The fit is Hann-weighted: a plain fit would take part of a slow sine for drift.
    """
    _, line, fit = _bases(samples.shape[-1], samples.dtype)
    rows = samples.reshape(-1, samples.shape[-1])
    rest, at_once = np.empty(rows.shape, line.dtype), max(2, _CACHED_SAMPLES // rows.shape[1])
    with np.errstate(invalid="ignore"):
        for row in range(0, len(rows), at_once):
            some, own = rows[row : row + at_once], rest[row : row + at_once]
            np.subtract(some, np.matmul(some @ fit, line, out=own), out=own)
    return rest.reshape(samples.shape)


def power_spectrum(samples: Floats, sample_rate_hz: float, top_hz: float) -> Spectrum:
    """The one-sided spectrum up to `top_hz`, less offset and drift. Its bins add up to the mean square."""
    thin, factor, bins = _thinned(samples, sample_rate_hz, top_hz)
    with np.errstate(invalid="ignore"):
        steady = detrend(thin)
        steady *= hann(thin.shape[-1], steady.dtype)
        lines = scipy.fft.rfft(steady, overwrite_x=True)[..., :bins]
    power = np.square(np.abs(lines), dtype=np.float64)
    power *= _power_scale(thin.shape[-1], bins, factor)
    return Spectrum(power, sample_rate_hz / samples.shape[-1])


def velocity_mean_square(samples: Floats, sample_rate_hz: float, band_hz: Band) -> Floats:
    """In (mm/s)². It is what `power_spectrum` and `band_rms` give, but worked out in one array."""
    thin, factor, bins = _thinned(samples, sample_rate_hz, band_hz[1])
    count, bin_hz = thin.shape[-1], sample_rate_hz / samples.shape[-1]
    window, _, fit = _bases(count, thin.dtype)
    weights = _part_weights(count, bins, factor, bin_hz, band_hz, thin.dtype)
    with np.errstate(invalid="ignore"):
        trend, of_line = thin @ fit, _line_parts(count, thin.dtype)
        tapered = np.multiply(thin, window, out=None if thin is samples else thin)
        # Unlike scipy.fft, this transforms in place, giving real and imaginary parts in turns.
        parts = scipy.fftpack.rfft(tapered, overwrite_x=True)
        parts[..., : of_line.shape[-1]] -= trend @ of_line
        parts = parts[..., : len(weights)]
        mean_square: Floats = np.square(parts, out=parts) @ weights
    return mean_square


def _thinned(samples: Floats, sample_rate_hz: float, top_hz: float) -> tuple[Floats, int, int]:
    """Decimated as far as `top_hz` allows, with the factor, and the bins that reach `top_hz`."""
    thin, factor = decimate(samples, sample_rate_hz / (3 * top_hz))
    bin_hz = sample_rate_hz / samples.shape[-1]
    return thin, factor, min(int(top_hz / bin_hz) + 3, thin.shape[-1] // 2 + 1)


@lru_cache(maxsize=16)
def _line_parts(count: int, dtype: np.dtype[Any]) -> Floats:
    """The transform of offset and drift under the window."""
    window, line, _ = _bases(count, np.dtype(float))
    parts: Floats = scipy.fftpack.rfft(line * window)[:, :_LINE_PARTS].astype(dtype)
    return parts


@lru_cache(maxsize=16)
def _power_scale(count: int, bins: int, factor: int) -> Floats:
    gain = decimation_gain(np.arange(bins) / (count * factor), factor)
    scale = 2 / (0.375 * count**2) / gain**2
    if 2 * (bins - 1) == count:
        scale[-1] /= 2  # the bin at half the sample rate has no mirror image
    return scale


@lru_cache(maxsize=16)
def _part_weights(
    count: int, bins: int, factor: int, bin_hz: float, band_hz: Band, dtype: np.dtype[Any]
) -> Floats:
    """For the squares of each line's real and imaginary part. The first and last have only one."""
    weights = 1e6 * _power_scale(count, bins, factor) * band_weights(bins, bin_hz, band_hz, 1)
    return np.repeat(weights, 2)[1 : count + 1].astype(dtype)


@lru_cache(maxsize=64)
def band_weights(bins: int, bin_hz: float, band_hz: Band, integrations: int) -> Floats:
    """The factor on each bin's power that limits the band and integrates."""
    index = np.arange(1, bins, dtype=np.float64)
    # A bin on an edge counts whole and the next one out not at all; between them the share
    # is linear, so that the result does not jump with the length of the record.
    inside = np.minimum(index - band_hz[0] / bin_hz, band_hz[1] / bin_hz - index)
    share = np.clip(inside + 1, 0, 1)
    # Hann spreads a line with a variance of 1/3 bin², which the convex 1/f^n would inflate.
    exponent = 2 * integrations
    spread = 1 + exponent * (exponent + 1) / (6 * index**2)
    weights = share / ((2 * np.pi * bin_hz * index) ** exponent * spread)
    return np.concatenate([[0.0], weights])


def velocity_share_in_band(frequency_hz: float, bin_hz: float, band_hz: Band) -> float:
    """The share of a sine's mean-square velocity that `Spectrum.band_rms` counts."""
    bins = int(frequency_hz / bin_hz) + 16
    offset = np.arange(bins) - frequency_hz / bin_hz
    kernel = np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2
    counted = kernel**2 / 1.5 @ band_weights(bins, bin_hz, band_hz, 1)
    return float(counted * (2 * np.pi * frequency_hz) ** 2)
