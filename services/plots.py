"""Waveforms and spectra, thinned for drawing with their peaks kept."""

import math

import numpy as np
from pydantic import BaseModel, Field

from analysis.vibration.spectrum import detrend, power_spectrum
from daq.block import Floats

_MOST_POINTS = 1500


class Waveform(BaseModel):
    """Each point is the lowest and highest of the samples that it stands for."""

    time_s: list[float]
    low: list[float | None]
    high: list[float | None]


class Spectrum(BaseModel):
    frequency_hz: list[float]
    velocity_rms_mm_s: list[float] = Field(description="Of a sine at that frequency.")


def thin_waveform(time_s: Floats, samples: Floats) -> Waveform:
    starts = np.arange(0, len(samples), math.ceil(len(samples) / _MOST_POINTS))

    def known(values: Floats) -> list[float | None]:
        return [
            float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()
        ]

    return Waveform(
        time_s=time_s[starts].round(6).tolist(),
        low=known(np.fmin.reduceat(samples, starts)),
        high=known(np.fmax.reduceat(samples, starts)),
    )


def velocity_spectrum(
    samples_m_s2: Floats, sample_rate_hz: float, low_hz: float, high_hz: float
) -> Spectrum:
    spectrum = power_spectrum(detrend(samples_m_s2), sample_rate_hz, high_hz)
    frequency_hz = np.arange(len(spectrum.power)) * spectrum.bin_hz
    shown = (frequency_hz >= max(low_hz, 2 * spectrum.bin_hz)) & (frequency_hz <= high_hz)
    # Hann leaves two thirds of a line's power in its own bin.
    level = 1e3 * np.sqrt(1.5 * spectrum.power[shown]) / (2 * np.pi * frequency_hz[shown])
    return Spectrum(
        frequency_hz=frequency_hz[shown].round(3).tolist(),
        velocity_rms_mm_s=[float(f"{value:.4g}") for value in level.tolist()],
    )
