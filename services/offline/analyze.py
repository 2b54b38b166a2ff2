"""The vibration of a whole file, by the code that serves live sensors."""

import cmath
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.vibration.severity import Limits
from daq.quality import Quality
from daq.recordings import ReadOptions
from services.monitors.assess import verdict
from services.offline.selection import Selection, open_acceleration
from services.offline.sweep import Machine, Piece, Sweep

# Of several faults in one channel, the first of these names its quality.
_WORST_FIRST = (
    Quality.RATE_MISMATCH, Quality.UNEVEN_SAMPLING, Quality.CLIPPED, Quality.STUCK, Quality.INVALID,
    Quality.GAP, Quality.TOO_SHORT, Quality.BAND_LIMITED,
)  # fmt: skip
_RMS_FIELDS = ("velocity_rms_mm_s", "displacement_rms_um", "acceleration_rms_m_s2")


def analyze_file(
    path: Path,
    selection: Selection,
    options: ReadOptions,
    machine: Machine,
    limits: Limits | None,
    on_progress: Callable[[float], None] = lambda done: None,
) -> dict[str, Any]:
    """The document that `rigpulse analyze --json` prints."""
    source = open_acceleration(path, selection, options)
    sweeps = [Sweep(group, machine) for group in source.groups]
    for block, done in source.file.blocks(0):
        for sweep in sweeps:
            sweep.feed(block)
        on_progress(done)
    channels, notes = [], list(source.notes)
    for group, sweep in zip(source.groups, sweeps, strict=True):
        sweep.finish()
        channels += [_channel(name, sweep, row, limits) for row, name in enumerate(group.channels)]
        if group.tachometer:
            notes.append(
                f"'{group.tachometer}' does not give steady pulses throughout; 1× leaves those parts out."
                if sweep.tachometer_lost
                else f"Phase counts from the {machine.tachometer_edge} edge of '{group.tachometer}'."
            )
    if limits is None:
        notes.append(
            "No condition is given, since the machine's group is not known: give --group or --power-kw."
        )
    return {
        "file": str(path),
        "group": limits and limits.name,
        "group_reason": limits and limits.reason,
        "channels": channels,
        "findings": [],
        "notes": notes,
    }


def _channel(name: str, sweep: Sweep, row: int, limits: Limits | None) -> dict[str, Any]:
    pieces = sweep.pieces[row]
    measured = [piece for piece in pieces if piece.found.band_hz]
    # Stretches too short for the whole band would lower the level, so the widest band decides.
    band_hz = min((piece.found.band_hz for piece in measured if piece.found.band_hz), default=None)
    used = [
        p
        for p in measured
        if band_hz and p.found.band_hz and p.found.band_hz[0] <= 1.005 * band_hz[0]
    ]
    faults = {piece.found.quality for piece in used or pieces}
    faults |= {piece.found.quality for piece in pieces} - {Quality.TOO_SHORT, Quality.BAND_LIMITED}
    faults |= {Quality.GAP} if sweep.gaps[row] else set() if pieces else {Quality.INVALID}
    quality = next((fault for fault in _WORST_FIRST if fault in faults), Quality.GOOD)
    levels, rate_hz = _levels(used), sweep.sample_rate_hz
    return {
        "name": name,
        "sample_rate_hz": rate_hz,
        "duration_s": rate_hz and _round(sweep.samples / rate_hz),
        "quality": str(quality),
        "band_hz": band_hz and [_round(edge) for edge in band_hz],
        **verdict(levels["velocity_rms_mm_s"], quality, limits),
        **{key: _round(value) for key, value in levels.items()},
        **_first_order(used),
    }


def _mean(pieces: Sequence[Piece], value: Callable[[Piece], float]) -> float:
    if not pieces:
        return math.nan
    return float(np.average([value(p) for p in pieces], weights=[p.duration_s for p in pieces]))


def _levels(pieces: Sequence[Piece]) -> dict[str, float]:
    def rms(key: str) -> float:
        return math.sqrt(_mean(pieces, lambda piece: piece.found.levels[key] ** 2))

    def fourth_moment(piece: Piece) -> float:
        return piece.found.levels["kurtosis"] * piece.found.levels["acceleration_rms_m_s2"] ** 4

    levels = {key: rms(key) for key in _RMS_FIELDS}
    peak = max((piece.found.levels["acceleration_peak_m_s2"] for piece in pieces), default=math.nan)
    acceleration = levels["acceleration_rms_m_s2"] or math.nan
    return levels | {
        "acceleration_peak_m_s2": peak,
        "crest_factor": peak / acceleration,
        "kurtosis": _mean(pieces, fourth_moment) / acceleration**4,
    }


def _first_order(pieces: Sequence[Piece]) -> dict[str, Any]:
    """From the windows with the best source of speed that any has."""
    sources = {piece.found.speed_source for piece in pieces if piece.found.order1}
    source = next((s for s in ("tachometer", "spectrum", "nominal") if s in sources), None)
    used = [piece for piece in pieces if piece.found.order1 and piece.found.speed_source == source]

    def rms(key: str) -> float | None:
        return _round(math.sqrt(_mean(used, lambda piece: piece.found.order1[key] ** 2)))

    def angle(key: str) -> float | None:
        if source != "tachometer":
            return None
        order1 = [piece.found.order1 for piece in used]
        total = sum(cmath.rect(one["order1_rms_mm_s"], math.radians(one[key])) for one in order1)
        # An angle that wanders, as through a resonance, has no mean worth welding on.
        steady = abs(total) >= 0.9 * sum(one["order1_rms_mm_s"] for one in order1)
        return _round(math.degrees(cmath.phase(total)) % 360) if steady else None

    return {
        "speed_rpm": _round(_mean(used, lambda piece: piece.found.speed_rpm or math.nan)),
        "speed_source": source,
        "order1_rms_mm_s": rms("order1_rms_mm_s"),
        "order1_peak_m_s2": rms("order1_peak_m_s2"),
        "phase_lag_deg": angle("phase_lag_deg"),
        "acceleration_phase_lag_deg": angle("acceleration_phase_lag_deg"),
    }


def _round(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None
