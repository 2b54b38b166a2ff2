"""A mass on a damped spring whose other end is shaken."""

import numpy as np

from analysis.arrays import Floats


def transmissibility(ratio: Floats, damping_ratio: float) -> Floats:
    """`ratio` is the forcing frequency over the natural one."""
    friction = (2 * damping_ratio * ratio) ** 2
    squared: Floats = (1 + friction) / ((1 - ratio**2) ** 2 + friction)
    return np.sqrt(squared)


def random_response(
    frequency_hz: Floats, psd: Floats, natural_hz: float, damping_ratio: float
) -> tuple[float, float, float]:
    """RMS acceleration in and out, and the spring's RMS travel, from a PSD in (m/s²)²/Hz."""
    if len(frequency_hz) < 2 or (np.diff(frequency_hz) <= 0).any() or psd.min() < 0:
        raise ValueError("a spectrum has two or more rising frequencies, and no negative density")
    # The resonance may be narrower than the spectrum's steps.
    near = natural_hz * np.exp(
        damping_ratio * np.sinh(np.linspace(-1, 1, 2001) * np.arcsinh(6 / damping_ratio))
    )
    fine_hz = np.union1d(frequency_hz, near[(near > frequency_hz[0]) & (near < frequency_hz[-1])])
    density, ratio = np.interp(fine_hz, frequency_hz, psd), fine_hz / natural_hz
    travel = (
        1 / ((1 - ratio**2) ** 2 + (2 * damping_ratio * ratio) ** 2) / (2 * np.pi * natural_hz) ** 4
    )
    gains = (1, transmissibility(ratio, damping_ratio) ** 2, travel)
    given, passed, travel_m = (
        float(np.sqrt(np.trapezoid(gain * density, fine_hz))) for gain in gains
    )
    return given, passed, travel_m
