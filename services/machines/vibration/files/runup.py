"""Bode and polar data, and critical speeds, from a recording of a run-up or coast-down."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from analysis.vibration import resonance
from analysis.vibration.bands import STANDARD_BAND_HZ
from analysis.vibration.tachometer import debounce, pulse_times_s, typical_period_s
from daq.errors import InputError
from daq.quality import Quality
from services.core.monitors.speed import speed_from_pulses
from services.core.monitors.windows import WaveformBuffer
from services.core.results.documents import plain
from services.machines.vibration.assess import assess
from services.machines.vibration.files.analyze import Analyzer
from services.machines.vibration.files.selection import Group, open_vibration

# Few turns follow a quick sweep, and enough of them keep 2× out of 1×.
_TURNS = 8
_LOOK_AHEAD_S = 4.0


def analyze_runup(path: Path, analyzer: Analyzer) -> dict[str, Any]:
    """The document that `rigpulse runup --json` prints."""
    source = open_vibration(path, analyzer.selection, analyzer.options)
    group = next((group for group in source.groups if group.tachometer), None)
    if group is None:
        raise InputError(
            f"{path}: a run-up needs a once-per-revolution pulse; name its channel with --tach"
        )
    follower = _Follower(group, analyzer)
    for block, done in source.file.blocks(0):
        rows = follower.buffer.rows_in(block) if block.device == group.device else None
        if rows is not None and block.sample_rate_hz:
            if not follower.buffer.follows(block):
                follower.measure(to_the_end=True)
            follower.buffer.append(block, rows)
            follower.measure(to_the_end=False)
        analyzer.on_progress(path.name, done)
    follower.measure(to_the_end=True)
    curves = {name: curve.arrays() for name, curve in follower.curves.items()}
    speeds = np.concatenate([speed_rpm for speed_rpm, _, _ in curves.values()])
    if not len(speeds) or speeds.max() < 1.2 * speeds.min():
        held = f"stays near {speeds.mean():.0f} rpm" if len(speeds) else "cannot be followed"
        raise InputError(
            f"{path}: the speed {held}; record a run-up or coast-down with clean pulses"
        )
    swept_rpm = (float(speeds.min()), float(speeds.max()))
    holes = {
        name: resonance.holes_rpm(speed_rpm, swept_rpm if name in follower.clipped else None)
        for name, (speed_rpm, _, _) in curves.items()
    }
    document = _document(curves, holes, swept_rpm, analyzer.machine.rpm)
    notes = source.notes + [
        f"Clipped stretches of {name} are left out." for name in follower.clipped
    ]
    if follower.is_uneven:
        notes.append("The samples are unevenly spaced, so speeds, levels and phases are in doubt.")
    return {"file": str(path), **plain(document), "notes": notes}


def _critical_speeds(
    name: str, curve: Any, holes: list[resonance.Speeds]
) -> Iterator[dict[str, Any]]:
    for found in resonance.find_critical_speeds(*curve):
        is_cut = resonance.is_in_hole(found.speed_rpm, holes)
        unknown = {"velocity_rms_mm_s": None, "damping_ratio": None} if is_cut else {}
        yield {"channel": name, **vars(found), **unknown}


def _document(
    curves: dict[str, Any],
    holes: dict[str, list[resonance.Speeds]],
    swept_rpm: resonance.Speeds,
    working_rpm: float | None,
) -> dict[str, Any]:
    critical = [
        one for name, curve in curves.items() for one in _critical_speeds(name, curve, holes[name])
    ]
    critical_rpm = [one["speed_rpm"] for one in critical]
    warnings = []
    if working_rpm and (near := resonance.nearby_critical_rpm(working_rpm, critical_rpm)):
        message = f"{resonance.describe_nearness(working_rpm, near)} {resonance.ADVICE}"
        warnings.append({"kind": "near_resonance", "message": message})
    unseen = [hole for own in holes.values() for hole in own]
    shaft = working_rpm and resonance.shaft_kind(working_rpm, critical_rpm, swept_rpm, unseen)
    if working_rpm and not warnings and (name := _climbing(curves, working_rpm)):
        message = (
            f"At {working_rpm:.0f} rpm, {name} is climbing towards a resonance. {resonance.ADVICE}"
        )
        warnings.append({"kind": "near_resonance", "message": message})
        shaft = None if shaft == "rigid" else shaft
    if working_rpm and swept_rpm[1] < (1 + resonance.SEPARATION) * working_rpm:
        message = (
            f"The sweep ends at {swept_rpm[1]:.0f} rpm, so a resonance just above that is not seen."
        )
        warnings.append({"kind": "sweep_too_short", "message": message})
    for name, own in holes.items():
        if own:
            message = f"{name} {resonance.describe_holes(own)}"
            warnings.append({"kind": "speeds_missing", "message": message})
    keys = ("speed_rpm", "order1_rms_mm_s", "phase_lag_deg")
    return {
        "swept_rpm": swept_rpm,
        "working_rpm": working_rpm,
        "shaft": shaft,
        "critical_speeds": sorted(critical, key=lambda one: one["speed_rpm"]),
        "warnings": warnings,
        "channels": [
            {"name": name, **dict(zip(keys, curve, strict=True))} for name, curve in curves.items()
        ],
    }


def _climbing(curves: dict[str, Any], working_rpm: float) -> str | None:
    """Only the strongest channel is asked, since a weak one's ratios are chance."""
    name = max(curves, key=lambda name: curves[name][1].max(initial=0))
    speed_rpm, velocity_mm_s, lag_deg = curves[name]
    return (
        name
        if resonance.climbs_to_resonance(speed_rpm, velocity_mm_s, lag_deg, working_rpm)
        else None
    )


class _Follower:
    """Measures windows of a few turns each, overlapping by half."""

    def __init__(self, group: Group, analyzer: Analyzer) -> None:
        self._channels = list(group.channels.values())
        self._edge = analyzer.machine.tachometer_edge
        self.buffer = WaveformBuffer([*(c.name for c in self._channels), group.tachometer or ""])
        self.curves = {name: resonance.SweepCurve() for name in group.channels}
        self.clipped: dict[str, None] = {}
        self.is_uneven = False
        self._ahead_s = _LOOK_AHEAD_S

    def measure(self, to_the_end: bool) -> None:
        buffer, rate_hz = self.buffer, self.buffer.sample_rate_hz
        while buffer.count > (0 if to_the_end else _LOOK_AHEAD_S * rate_hz):
            ahead = buffer.peek(min(buffer.count, max(1, round(self._ahead_s * rate_hz))))
            pulses_s = pulse_times_s(ahead.samples[-1], rate_hz, self._edge)
            if len(pulses_s) > _TURNS:
                pulses_s = debounce(pulses_s, typical_period_s(pulses_s))
            if len(pulses_s) > _TURNS:
                count = round(pulses_s[_TURNS] * rate_hz) + 2
                self._measure(min(count, buffer.count))
                self._ahead_s = min(_LOOK_AHEAD_S, 2 * count / rate_hz)
                buffer.drop(max(1, count // 2))
            elif self._ahead_s < _LOOK_AHEAD_S:
                self._ahead_s = _LOOK_AHEAD_S
            else:
                buffer.drop(max(1, ahead.samples.shape[1] // 4))

    def _measure(self, count: int) -> None:
        window = self.buffer.peek(count)
        speed = speed_from_pulses(window.samples[-1], window.sample_rate_hz, self._edge, None)
        if not speed.rotation:
            return
        band_hz = (speed.rotation.frequency_hz, max(STANDARD_BAND_HZ[1], (speed.rpm or 0) / 30))
        found = assess(window, self._channels, band_hz, speed, [None] * len(self._channels))
        for (name, curve), one in zip(self.curves.items(), found, strict=True):
            self.is_uneven |= one.quality is Quality.UNEVEN_SAMPLING
            if one.quality is Quality.CLIPPED:
                self.clipped[name] = None
            elif one.order1 and one.speed_rpm:
                curve.add(one.speed_rpm, one.order1["order1_rms_mm_s"], one.order1["phase_lag_deg"])
