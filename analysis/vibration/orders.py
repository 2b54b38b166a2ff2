"""Order tracking: lines at multiples of the shaft's speed, however that speed moves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.vibration.bands import LEAST_CYCLES
from analysis.vibration.decimation import decimate, decimation_gain
from analysis.vibration.spectrum import Spectrum, hann
from analysis.vibration.tachometer import Rotation

# Oil whirl lies at 0.38–0.48 of the shaft's speed, a rub at a half or a third.
SUBSYNCHRONOUS_ORDERS = (0.25, 0.8)
_LINE_OVER_FLOOR = 30.0


def order_lines(
    detrended: Floats, rotation: Rotation, orders: Sequence[float]
) -> NDArray[np.complex128]:
    """The Hann-weighted Fourier coefficients against the shaft's angle, one an order.

    The size of each is the line's peak. Its angle is the lag, in the line's own cycle, from the
    tachometer's edge to the next positive peak.
    """
    multiples, steps = np.asarray(orders, dtype=np.float64), np.diff(rotation.turns)
    # At ten samples a cycle, the filter's droop hardly changes with the speed.
    thin, factor = decimate(detrended, 0.1 / max(1e-9, multiples.max() * steps.max()))
    window = hann(thin.shape[-1], thin.dtype)
    cycles = np.multiply.outer(multiples, rotation.turns[::factor])
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(window.dtype)
    basis = np.concatenate([np.cos(angle), np.sin(angle)]) * (2 * window / window.sum())
    in_phase, lagging = np.split((thin @ basis.T).astype(np.float64), 2, axis=-1)
    gain = decimation_gain(multiples * steps.mean(), factor) if factor > 1 else 1.0
    lines: NDArray[np.complex128] = (in_phase + 1j * lagging) / gain
    return lines


def velocity_rms_mm_s(acceleration_peak_m_s2: Floats, frequency_hz: float | Floats) -> Floats:
    """Of a sine."""
    level: Floats = 1e3 * acceleration_peak_m_s2 / (np.sqrt(2) * 2 * np.pi * frequency_hz)
    return level


def subsynchronous(spectrum: Spectrum, shaft_hz: float) -> tuple[Floats, Floats]:
    """RMS velocity in mm/s of the strongest line below 1×, and its order; NaN if out of reach."""
    shaft_bins = shaft_hz / spectrum.bin_hz
    low, high = (order * shaft_bins for order in SUBSYNCHRONOUS_ORDERS)
    # The 1× line spreads over two bins, and offset and drift over the first few.
    bins = np.arange(int(max(low, LEAST_CYCLES)), int(min(high, shaft_bins - 3)) + 1)
    if len(bins) < 3 or bins[-1] >= spectrum.power.shape[-1]:
        nothing = np.full(spectrum.power.shape[:-1], np.nan)
        return nothing, nothing
    level_mm_s, at_bins = strongest_line(spectrum, bins)
    return level_mm_s, at_bins / shaft_bins


def strongest_line(spectrum: Spectrum, bins: NDArray[np.int_]) -> tuple[Floats, Floats]:
    """RMS velocity in mm/s of the highest peak among some neighbouring bins, and its place in bins.

    The level is 0 for a peak that is only the sensor's noise, which integration makes large.
    """
    squares = spectrum.power[..., bins] * (1e3 / (2 * np.pi * spectrum.bin_hz * bins)) ** 2
    peak = bins[squares.argmax(axis=-1)][..., None]
    line = squares * (np.abs(bins - peak) <= 2)
    total = np.maximum(line.sum(axis=-1), 1e-30)
    floor = np.median(spectrum.power[..., 2 : max(bins[-1], 24)], axis=-1)
    stands = np.take_along_axis(spectrum.power, peak, -1)[..., 0] > _LINE_OVER_FLOOR * floor
    return np.sqrt(total) * stands, line @ bins / total
