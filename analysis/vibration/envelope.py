"""Envelope spectra: the rhythm of the impacts that make a housing ring."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.vibration.bands import Band
from analysis.vibration.spectrum import hann
from analysis.vibration.tachometer import Rotation

HARMONICS = 3
# The races of common bearings are struck this many times a turn.
ANY_BEARING_ORDERS = (2.2, 12.0)
# Below the first, the rotor's own lines dominate; above the second, little but noise is left.
_RINGING_HZ = (500.0, 20_000.0)
# Balls slip, so a fault's rhythm is not exactly that of the geometry.
_SLIP = (0.98, 1.015)
# Noise alone stays below this over all the bands and speeds that are tried.
LEAST_PROMINENCE = 12.0


@dataclass(frozen=True)
class Envelopes:
    """Channels × views × bins. A view is a band, as recorded or pre-whitened.

    A bin's `depth` is the swing of the squared envelope at that rhythm over its mean: 0 for
    steady noise, and 2 for bare impacts.
    """

    depth: Floats
    bin_orders: float
    views: tuple[tuple[Band, bool], ...]


@dataclass(frozen=True)
class Rhythm:
    """One value a channel, in the view that shows it best. Depth and prominence are the geometric
    means over its first harmonics, and prominence is power over that of the floor nearby.
    """

    order: Floats
    depth: Floats
    prominence: Floats
    view: NDArray[np.intp]


def envelope_spectra(
    detrended: Floats, sample_rate_hz: float, usable_hz: float, rotation: Rotation, top_order: float
) -> Envelopes | None:
    """Up to `top_order`, or None if the sensor's band is too narrow for so fast a rhythm."""
    count = detrended.shape[-1]
    bin_hz = sample_rate_hz / count
    top_hz = min(usable_hz, _RINGING_HZ[1])
    first = int(min(_RINGING_HZ[0], top_hz / 4) / bin_hz)
    lags = int(top_order * rotation.frequency_hz / bin_hz) + 2
    span = int(top_hz / bin_hz) - first
    parts = next((parts for parts in (4, 2, 1) if span // parts >= 1.2 * lags), None)
    if parts is None:
        return None
    width = span // parts
    lines = scipy.fft.rfft(detrended.astype(np.float32, copy=False))
    lines = lines[:, first : first + parts * width].reshape(len(lines), parts, width)
    # Giving every line the same size removes gear tones and resonances, and leaves the timing.
    views = np.stack([lines, lines / np.maximum(np.abs(lines), 1e-20)], axis=1)
    analytic = scipy.fft.ifft(views, scipy.fft.next_fast_len(width + lags), overwrite_x=True)
    squared = _by_angle(analytic.real**2 + analytic.imag**2, rotation)
    window = hann(squared.shape[-1], squared.dtype)
    mean = (squared @ window / window.sum())[..., None]
    swing = scipy.fft.rfft((squared - mean) * window)[..., :lags] * (2 / window.sum())
    # Neighbouring bands' squared envelopes add up to that of both, but for the seam between them.
    runs = [(at, at + size) for size in (4, 2, 1) for at in range(0, parts - size + 1, size)]
    depth = [
        np.abs(swing[:, whitened, a:b].sum(axis=1))
        / np.maximum(mean[:, whitened, a:b].sum(axis=1), 1e-30)
        for whitened in (0, 1)
        for a, b in runs
    ]
    bands = [((first + a * width) * bin_hz, (first + b * width) * bin_hz) for a, b in runs]
    return Envelopes(
        np.stack(depth, axis=1),
        1 / _turns(rotation),
        tuple((band, whitened) for whitened in (False, True) for band in bands),
    )


def find_rhythm(envelopes: Envelopes, order: float, reach: tuple[float, float] = _SLIP) -> Rhythm:
    """The strongest comb of harmonics near `order`, leaving out the shaft's own harmonics."""
    depth, step = envelopes.depth, envelopes.bin_orders
    tried = np.arange(reach[0] * order, reach[1] * order, step / (2 * HARMONICS))

    def harmonics(orders: Floats) -> NDArray[np.intp]:
        bins = np.rint(np.multiply.outer(np.arange(1, HARMONICS + 1), orders) / step)
        return np.asarray(np.minimum(bins, depth.shape[-1] - 1), np.intp)

    bins, bins_apart = harmonics(tried), np.abs(tried - np.rint(tried)) / step
    comb = np.cbrt(depth[..., bins].prod(axis=-2))
    # A shaft's harmonic has skirts, more so when its speed wanders.
    shaft = np.cbrt(depth[..., harmonics(np.rint(tried))].prod(axis=-2))
    comb *= (bins_apart > 1.5) & ((bins_apart > 4) | (comb > 2 * shaft))
    around = [depth[..., max(2, row[0] - 20) : row[-1] + 21] for row in bins]
    floor = np.cbrt(np.prod([np.median(near, axis=-1) for near in around], axis=0))
    best = comb.max(axis=-1)
    prominence = np.log(2) * (best / np.maximum(floor, 1e-9)) ** 2
    certain = prominence >= LEAST_PROMINENCE
    view = np.where(certain, best, prominence * 1e-6).argmax(axis=-1)
    rows = np.arange(len(view))
    return Rhythm(
        tried[comb[rows, view].argmax(axis=-1)], best[rows, view], prominence[rows, view], view
    )


def _turns(rotation: Rotation) -> float:
    turns = rotation.turns
    return float(turns[-1] - turns[0]) * len(turns) / (len(turns) - 1)


def _by_angle(envelope: Floats, rotation: Rotation) -> Floats:
    """Resample at equal steps of the shaft's angle, so that a ramp does not smear the lines."""
    count, turns = envelope.shape[-1], rotation.turns
    steps = np.arange(count)
    wanted = turns[0] + _turns(rotation) * steps / count
    position = np.interp(wanted, turns, np.arange(len(turns)) * (count / len(turns)))
    if np.abs(position - steps).max() < 0.5:
        return envelope
    before = np.minimum(position.astype(int), count - 2)
    share = (position - before).astype(envelope.dtype)
    resampled: Floats = envelope[..., before] * (1 - share) + envelope[..., before + 1] * share
    return resampled
