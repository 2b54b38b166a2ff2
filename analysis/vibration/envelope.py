"""Envelope spectra: how often the impacts come that make a housing ring."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.vibration.bands import Band
from analysis.vibration.spectrum import hann
from analysis.vibration.tachometer import Rotation

HARMONICS = 3
# BPFO and BPFI of common bearings lie between these orders.
ANY_BEARING_ORDERS = (2.2, 12.0)
# Below the first, the rotor's own lines dominate; above the second, little but noise is left.
RINGING_HZ = (500.0, 20_000.0)
# Noise alone stays below this over all the bands and speeds that are tried.
LEAST_PROMINENCE = 12.0
# Enough to fill the transform's vector lanes, and few enough to stay in the cache.
ROWS_AT_ONCE = 4
TAPER_SHARE = 0.03


@dataclass(frozen=True)
class Envelopes:
    """Channels × views × bins. A view is a band, as recorded or pre-whitened.

    A bin's `amplitude` is the swing of the squared envelope at that frequency over its mean: 0 for
    steady noise, and 2 for bare impacts.
    """

    amplitude: Floats
    bin_orders: float
    views: tuple[tuple[Band, bool], ...]


def tapered_lines(detrended: Floats) -> NDArray[np.complex64]:
    """The Fourier transform, with the ends faded so that a strong 1× does not leak far upwards."""
    faded = detrended.astype(np.float32)
    if (count := int(TAPER_SHARE * faded.shape[-1])) > 1:
        ramp = hann(2 * count, faded.dtype)[:count]
        faded[..., :count] *= ramp
        faded[..., -count:] *= ramp[::-1]
    lines: NDArray[np.complex64] = scipy.fft.rfft(faded, overwrite_x=True)
    return lines


def envelope_spectra(
    detrended: Floats,
    sample_rate_hz: float,
    usable_hz: float,
    rotation: Rotation,
    top_order: float,
    lines: NDArray[np.complex64] | None = None,
) -> Envelopes | None:
    """Up to `top_order`, or None if the sensor's band is too narrow for impacts so frequent.

    `lines` are the `tapered_lines` of the samples, for a caller that has them already.
    """
    count = detrended.shape[-1]
    bin_hz = sample_rate_hz / count
    top_hz = min(usable_hz, RINGING_HZ[1])
    first = int(min(RINGING_HZ[0], top_hz / 4) / bin_hz)
    lags = int(top_order * rotation.frequency_hz / bin_hz) + 2
    span = int(top_hz / bin_hz) - first
    parts = next((parts for parts in (4, 2, 1) if span // parts >= 1.2 * lags), None)
    if parts is None:
        return None
    width = span // parts
    length = 32 * scipy.fft.next_fast_len(-(-(width + lags) // 32), real=True)
    positions, window = _angle_positions(length, rotation), hann(length, np.dtype(np.float32))
    mean = np.empty((len(detrended), 2, parts, 1), np.float32)
    swing = np.empty((len(detrended), 2, parts, lags), np.complex64)
    for row in range(0, len(detrended), ROWS_AT_ONCE):
        some = slice(row, row + ROWS_AT_ONCE)
        spectra = tapered_lines(detrended[some]) if lines is None else lines[some]
        for own, ringing in enumerate(spectra[:, first : first + parts * width], row):
            squared = _squared_envelopes(ringing.reshape(parts, width), length, positions)
            mean[own] = (squared @ window * (2 / length))[..., None]
            squared -= mean[own]
            squared *= window
            swing[own] = scipy.fft.rfft(squared, overwrite_x=True)[..., :lags]
    # Neighbouring bands' squared envelopes add up to that of both, but for the seam between them.
    runs = [(at, at + size) for size in (4, 2, 1) for at in range(0, parts - size + 1, size)]
    adds = np.array([[a <= part < b for part in range(parts)] for a, b in runs], np.float32)
    amplitude = np.abs((adds @ swing.view(np.float32)).view(np.complex64))
    amplitude *= 4 / length / np.maximum(adds @ mean, np.float32(1e-30))
    bands = [((first + a * width) * bin_hz, (first + b * width) * bin_hz) for a, b in runs]
    return Envelopes(
        amplitude.reshape(len(detrended), -1, lags),
        1 / _turns(rotation),
        tuple((band, whitened) for whitened in (False, True) for band in bands),
    )


def _turns(rotation: Rotation) -> float:
    turns = rotation.turns
    return float(turns[-1] - turns[0]) * len(turns) / (len(turns) - 1)


def _angle_positions(count: int, rotation: Rotation) -> Floats | None:
    """Where `count` equal steps of the shaft's angle lie; None if the speed is steady."""
    turns, steps = rotation.turns, np.arange(count)
    wanted = turns[0] + _turns(rotation) * steps / count
    positions = np.interp(wanted, turns, np.arange(len(turns), dtype=float)) * (count / len(turns))
    return None if np.abs(positions - steps).max() < 0.5 else positions


def _squared_envelopes(
    lines: NDArray[np.complex64], length: int, positions: Floats | None
) -> Floats:
    """Of each band, as recorded and whitened. Taken by angle, so that a ramp does not smear the lines."""
    views = np.zeros((2, len(lines), length), np.complex64)
    views[0, :, : lines.shape[1]] = lines
    # Giving every line the same size removes gear tones and resonances, and leaves the timing.
    np.multiply(lines, 1 / np.maximum(np.abs(lines), 1e-20), out=views[1, :, : lines.shape[1]])
    parts = scipy.fft.ifft(views, overwrite_x=True).view(np.float32)
    parts *= parts
    squared: Floats = parts[..., ::2] + parts[..., 1::2]
    if positions is None:
        return squared
    before = np.minimum(positions.astype(int), length - 2)
    share = (positions - before).astype(np.float32)
    resampled: Floats = squared[..., before] * (1 - share) + squared[..., before + 1] * share
    return resampled
