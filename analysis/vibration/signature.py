"""What a diagnosis needs to know of one channel."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.vibration.bands import LEAST_CYCLES, Band
from analysis.vibration.combs import Comb, find_combs, top_order
from analysis.vibration.envelope import ROWS_AT_ONCE, envelope_spectra, tapered_lines
from analysis.vibration.health import HighFrequency, measure_high_frequency, typical_high_frequency
from analysis.vibration.orders import order_lines, strongest_line, subsynchronous, velocity_rms_mm_s
from analysis.vibration.parts import Parts
from analysis.vibration.spectrum import Spectrum
from analysis.vibration.tachometer import Rotation
from analysis.vibration.tones import Tone, measure_tones

WHOLE_ORDERS = tuple(range(1, 11))
HALF_ORDERS = (0.5, 1.5, 2.5)
# With fewer turns in a window, half orders and whole ones run together.
LEAST_TURNS = 8
# A window that is meant to hold just so many may fall short by the error of a clock.
ENOUGH_TURNS = 0.995 * LEAST_TURNS


@dataclass(frozen=True)
class Shaft:
    """A window's rotation. It is `found` if it was measured at all, and `sure` if clearly so."""

    rotation: Rotation
    found: bool = True
    sure: bool = True


@dataclass(frozen=True)
class Signature:
    """Levels are RMS velocities. What the window cannot show is NaN, the speed included."""

    speed_rpm: float
    overall_mm_s: float
    orders_mm_s: tuple[float, ...]
    half_orders_mm_s: tuple[float, ...]
    subsynchronous_mm_s: float
    subsynchronous_order: float
    speed_found: bool = True
    turns: float = math.inf
    # The strongest line in the band, or 0 if there is only noise.
    peak_mm_s: float = math.nan
    peak_hz: float = math.nan
    # The rest is there only if the window was `examined`. Combs are keyed by the kind of finding.
    examined: bool = False
    combs: dict[str, Comb] = field(default_factory=dict)
    tones: dict[str, Tone] = field(default_factory=dict)
    high: HighFrequency | None = None


def rotor_lines(detrended_m_s2: Floats, rotation: Rotation) -> NDArray[np.complex128]:
    """Rows × orders: the whole ones from 1× upwards, and then the half ones."""
    return order_lines(detrended_m_s2, rotation, [*WHOLE_ORDERS, *HALF_ORDERS])


def measure_signatures(
    lines: NDArray[np.complex128] | None,
    spectrum: Spectrum,
    band_hz: Band,
    shaft: Shaft | None,
    usable_hz: Band,
) -> list[Signature]:
    """For each row of a window, from its `rotor_lines`. `usable_hz` is what the sensor shows."""
    orders = np.array([*WHOLE_ORDERS, *HALF_ORDERS])
    shaft_hz = shaft.rotation.frequency_hz if shaft else math.nan
    turns = shaft_hz / spectrum.bin_hz
    levels = np.full((len(spectrum.power), len(orders)), np.nan)
    below_mm_s = below_order = peak_mm_s = peak_bins = np.full(len(levels), np.nan)
    if lines is not None and turns >= 0.995 * LEAST_CYCLES:
        levels = velocity_rms_mm_s(np.abs(lines), orders * shaft_hz)
        levels[:, (orders * shaft_hz < usable_hz[0]) | (orders * shaft_hz > usable_hz[1])] = np.nan
        if turns < ENOUGH_TURNS:
            levels[:, len(WHOLE_ORDERS) :] = np.nan
        below_mm_s, below_order = subsynchronous(spectrum, shaft_hz)
    if shaft and not shaft.found:
        in_band = np.arange(*(int(hz / spectrum.bin_hz) for hz in band_hz))
        if len(in_band) > 2:
            peak_mm_s, peak_bins = strongest_line(spectrum, in_band)
    # A 1× line on or below the band's edge is still part of the whole.
    overall = np.maximum(1e3 * spectrum.band_rms(band_hz, 1), np.sqrt(np.nansum(levels**2, axis=1)))
    return [
        Signature(
            60 * shaft_hz,
            float(overall[row]),
            tuple(own[: len(WHOLE_ORDERS)]),
            tuple(own[len(WHOLE_ORDERS) :]),
            float(below_mm_s[row]),
            float(below_order[row]),
            speed_found=bool(shaft and shaft.found),
            turns=turns,
            peak_mm_s=float(peak_mm_s[row]),
            peak_hz=float(peak_bins[row] * spectrum.bin_hz),
        )
        for row, own in enumerate(levels.tolist())
    ]


def examine(
    signatures: Sequence[Signature],
    detrended_m_s2: Floats,
    sample_rate_hz: float,
    shaft: Shaft | None,
    usable_hz: float,
    parts: Parts,
) -> list[Signature]:
    """Add what costs more to measure, for rows that have the same parts."""
    found = []
    for start in range(0, len(signatures), ROWS_AT_ONCE):
        rows = detrended_m_s2[start : start + ROWS_AT_ONCE]
        lines = tapered_lines(rows)
        highs = measure_high_frequency(lines, rows.shape[-1], sample_rate_hz, usable_hz)
        envelopes = None
        if shaft:
            top = top_order(parts.bearing)
            # With no geometry, a narrow band is still searched for the slower impacts.
            for reach in (top,) if parts.bearing else (top, top / 2):
                envelopes = envelopes or envelope_spectra(
                    rows, sample_rate_hz, usable_hz, shaft.rotation, reach, lines
                )
        for row, high in enumerate(highs):
            signature, combs, tones = signatures[start + row], {}, {}
            if shaft and envelopes:
                shaft_hz = shaft.rotation.frequency_hz
                combs = find_combs(envelopes, row, shaft_hz, shaft.sure, parts.bearing)
            if shaft and signature.turns >= ENOUGH_TURNS:
                tones = measure_tones(rows[row], sample_rate_hz, usable_hz, shaft.rotation, parts)
            found.append(replace(signature, examined=True, combs=combs, tones=tones, high=high))
    return found


def typical_signature(windows: Sequence[Signature]) -> Signature:
    """The median of each figure, so that a knock in one window makes no finding."""
    # Lines taken at the stated speed miss those of a shaft that turns at another.
    placed = [window for window in windows if window.speed_found]
    placed = placed if 3 * len(placed) >= len(windows) else list(windows)

    figures = [
        (
            w.speed_rpm,
            w.overall_mm_s,
            w.subsynchronous_mm_s,
            w.subsynchronous_order,
            *w.orders_mm_s,
            *w.half_orders_mm_s,
        )
        for w in placed
    ]
    ordered = np.sort(figures, axis=0)
    middles = (ordered[len(placed) // 2] + ordered[(len(placed) - 1) // 2]) / 2
    rpm, overall, below, below_order, *lines = np.where(
        np.isnan(ordered[-1]), np.nan, middles
    ).tolist()
    examined = [window for window in windows if window.examined]
    highs = [window.high for window in examined if window.high]
    return Signature(
        rpm,
        overall,
        tuple(lines[: len(WHOLE_ORDERS)]),
        tuple(lines[len(WHOLE_ORDERS) :]),
        below,
        below_order,
        speed_found=all(window.speed_found for window in placed),
        turns=median(window.turns for window in placed),
        peak_mm_s=median([w.peak_mm_s for w in placed if not w.speed_found] or [math.nan]),
        peak_hz=median([w.peak_hz for w in placed if not w.speed_found] or [math.nan]),
        examined=bool(examined),
        combs=_typical_combs([window.combs for window in examined]),
        tones=_typical_tones([window.tones for window in examined]),
        high=typical_high_frequency(highs) if highs else None,
    )


def _typical_combs(windows: Sequence[dict[str, Comb]]) -> dict[str, Comb]:
    typical = {}
    for kind in dict.fromkeys(kind for window in windows for kind in window):
        own = [window[kind] for window in windows if kind in window]
        own.sort(key=lambda comb: (comb.stands, comb.amplitude))
        typical[kind] = own[(len(own) - 1) // 2]
    return typical


def _typical_tones(windows: Sequence[dict[str, Tone]]) -> dict[str, Tone]:
    typical = {}
    for key in dict.fromkeys(key for window in windows for key in window):
        own = [astuple(window[key]) for window in windows if key in window]
        if 2 * len(own) >= len(windows):
            typical[key] = Tone(*map(median, zip(*own, strict=True)))
    return typical
