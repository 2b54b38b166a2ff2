"""What the views draw from, whether it is live, a snapshot or a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.vibration import resonance
from analysis.vibration.clipping import looks_clipped
from analysis.vibration.lines import LEAST_SAMPLES
from analysis.vibration.parts import Parts
from analysis.vibration.tachometer import Edge, Rotation, debounce, pulse_times_s, typical_period_s
from daq.block import Floats
from daq.errors import InputError
from daq.quality import Quality
from services.core.monitors.speed import speed_from_pulses
from services.core.results.timestamps import NS_PER_MS, rfc3339
from services.machines.vibration.diagnosis.terminal import parse_bearing
from services.machines.vibration.snapshots.format import Snapshot
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.units import INTEGRATIONS

# One view's work is bounded by this, so that it cannot take the processor from measuring.
MOST_SAMPLES = 2**21
# A speed that moves by more than the first smears the lines; past the second it has no one value.
_SMEARS, _SWEEPS = 0.01, 0.1


class Broken(InputError):
    """A stretch is too short, or too full of gaps, to be analysed."""


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel in SI units, with NaN where it has no value."""

    samples: Floats
    quantity: str = "acceleration"
    parts: Parts = field(default_factory=Parts)
    quality: str = "good"


@dataclass(frozen=True, eq=False)
class Record:
    """Channels that share a clock. `about` tells the page where they came from."""

    signals: Mapping[str, Signal]
    sample_rate_hz: float
    speed_rpm: float | None = None
    speed_source: str | None = None
    tachometer: Floats | None = None
    edge: Edge = "rising"
    about: Mapping[str, Any] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(next(iter(self.signals.values())).samples)


@dataclass(frozen=True, eq=False)
class Trace:
    """An unbroken stretch of one channel, and the speed during it.

    `integrations` says what the samples are: 0 for acceleration, 1 velocity, 2 displacement.
    """

    samples: Floats
    sample_rate_hz: float
    integrations: int
    first: int
    parts: Parts
    speed_rpm: float | None
    speed_source: str | None
    rotation: Rotation | None
    pulses_s: Floats
    cautions: list[str]

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.sample_rate_hz

    @property
    def shaft_hz(self) -> float:
        """0 if the speed is not known."""
        return (self.speed_rpm or 0) / 60

    def facts(self) -> dict[str, Any]:
        from_s = self.first / self.sample_rate_hz
        return {
            "sample_rate_hz": self.sample_rate_hz,
            "from_s": from_s,
            "to_s": from_s + self.duration_s,
            "speed_rpm": self.speed_rpm,
            "speed_source": self.speed_source,
            "cautions": self.cautions,
        }


def findings_of(snapshot: Snapshot) -> Iterator[dict[str, Any]]:
    yield from snapshot.results.get("findings", {}).values()
    for fields in snapshot.results.get("diagnosis", {}).values():
        if fields.get("near_resonance") == "found":
            yield {
                "kind": "near_resonance",
                "title": resonance.TITLE,
                "evidence": fields["near_resonance_evidence"],
                "advice": resonance.ADVICE,
            }


def snapshot_record(snapshot: Snapshot, parts: Mapping[str, Parts], **about: Any) -> Record:
    header, levels = snapshot.header, snapshot.results.get("vibration", {})
    signals = {
        name: Signal(
            snapshot.samples[name],
            quantity,
            parts.get(name, Parts()),
            levels.get(name, {}).get("quality", "good"),
        )
        for name, quantity in zip(header.points, header.quantities, strict=True)
        if name in snapshot.samples
    }
    known = header.model_dump(include={"reason", "detail", "simulated", "duration_s"})
    known["findings"] = list(findings_of(snapshot))
    return Record(
        signals,
        header.sample_rate_hz,
        header.speed_rpm,
        header.speed_source,
        snapshot.tachometer,
        header.tachometer_edge or "rising",
        known | {"time": rfc3339(header.time_ms * NS_PER_MS)} | about,
    )


def trace_of(record: Record, name: str, address: Address) -> Trace:
    signal, rate_hz = record.signals[name], record.sample_rate_hz
    first = min(record.count, round((address.from_s or 0) * rate_hz))
    last = min(record.count, round(address.to_s * rate_hz) if address.to_s else record.count)
    cautions = []
    if last - first > MOST_SAMPLES:
        last = first + MOST_SAMPLES
        cautions.append(
            f"Only {MOST_SAMPLES / rate_hz:.0f} s are analysed at a time. "
            "Choose another stretch in the waveform."
        )
    holes = np.flatnonzero(~np.isfinite(signal.samples[first:last]))
    if len(holes):
        bounds = np.concatenate([[-1], holes, [last - first]])
        widest = int(np.diff(bounds).argmax())
        first, last = first + int(bounds[widest]) + 1, first + int(bounds[widest + 1])
        cautions.append("The signal has gaps, so its longest unbroken stretch is analysed.")
    if last - first < LEAST_SAMPLES:
        raise Broken(f"there are not {LEAST_SAMPLES} unbroken samples here; choose more")
    samples = np.asarray(signal.samples[first:last])
    if signal.quality not in (Quality.GOOD, Quality.BAND_LIMITED):
        cautions.append(_meaning(signal.quality))
    elif looks_clipped(samples):
        cautions.append(Quality.CLIPPED.meaning)
    trace = Trace(
        samples,
        rate_hz,
        INTEGRATIONS[signal.quantity],
        first,
        _parts(signal.parts, address),
        record.speed_rpm,
        record.speed_source,
        None,
        np.empty(0),
        cautions,
    )
    if record.tachometer is not None:
        trace = _with_pulses(trace, np.asarray(record.tachometer[first:last]), record.edge)
    if address.rpm:
        return replace(trace, speed_rpm=address.rpm, speed_source="typed", rotation=None)
    return trace


def _meaning(quality: str) -> str:
    if quality == Quality.UNCALIBRATED:
        return "The input's sensitivity is not known, so the heights are not in the unit shown."
    return next((one.meaning for one in Quality if one == quality), quality)


def _parts(parts: Parts, address: Address) -> Parts:
    if address.bearing:
        try:
            parts = replace(parts, bearing=parse_bearing(address.bearing))
        except InputError as error:
            raise InputError(str(error).replace("--bearing", "bearing")) from None
    return replace(parts, gear_teeth=(address.teeth,)) if address.teeth else parts


def _with_pulses(trace: Trace, level: Floats, edge: Edge) -> Trace:
    speed = speed_from_pulses(level, trace.sample_rate_hz, edge, None)
    if speed.still or not np.isfinite(level).all():
        return trace
    pulses_s = pulse_times_s(level, trace.sample_rate_hz, edge)
    pulses_s = debounce(pulses_s, 0.5 * typical_period_s(pulses_s))
    trace = replace(trace, pulses_s=pulses_s)
    if speed.rotation:
        trace = replace(
            trace, speed_rpm=speed.rpm, speed_source="tachometer", rotation=speed.rotation
        )
        speeds = np.diff(speed.rotation.turns) * 60 * trace.sample_rate_hz
    elif len(pulses_s) >= 50:
        speeds = np.array([60 / np.median(part) for part in np.array_split(np.diff(pulses_s), 10)])
    else:
        return trace
    low, high = float(speeds.min()), float(speeds.max())
    if high > (1 + _SMEARS) * low:
        trace.cautions.append(
            f"The speed moves between {low:.0f} and {high:.0f} rpm, so lines are smeared and read "
            "low. Choose a shorter stretch in the waveform, or see the waterfall."
        )
    if high > (1 + _SWEEPS) * low:
        return replace(trace, speed_rpm=None, speed_source=None, rotation=None)
    return trace
