"""The views in time: the waveform, its sound, and the orbit of two."""

import io
import math
import wave
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.vibration import orbit as orbits
from analysis.vibration.first_order import refine_frequency_hz, steady_rotation
from analysis.vibration.integration import LEAST_CYCLES, integrate
from analysis.vibration.spectrum import detrend, power_spectrum
from daq.block import Floats
from daq.errors import InputError
from services.machines.vibration.workbench.address import Address
from services.machines.vibration.workbench.records import MOST_SAMPLES, Record, trace_of
from services.machines.vibration.workbench.units import INTEGRATIONS, QUANTITIES, Unit, sample_unit

# Up to this many samples are sent as they are, and more as the extremes of half as many columns.
MOST_DRAWN = 6000
# A spreadsheet opens little more.
MOST_ROWS = 1_000_000
_SOUND_HZ, _MOST_SOUND_S = 44_100, 30.0
# With no tachometer, an orbit takes only so many turns: over more, a drifting speed shrinks its 1×.
_UNTRACKED_TURNS = 100


@dataclass(frozen=True, eq=False)
class Wave:
    """Samples in SI units, of which the first is number `first` of the record."""

    samples: Floats
    # Such as gravity. It is not yet taken off.
    offset: float
    first: int
    rate_hz: float
    unit: Unit
    facts: dict[str, Any]

    def time_s(self, index: Any) -> Any:
        return (self.first + index) / self.rate_hz


def wave_of(record: Record, name: str, address: Address) -> Wave:
    """The zoomed part."""
    signal, rate_hz = record.signals[name], record.sample_rate_hz
    quantity = address.quantity or QUANTITIES[INTEGRATIONS[signal.quantity]]
    trace = trace_of(record, name, address)
    facts = trace.facts() | {"quantity": quantity, "low_hz": None}
    facts["pulses_s"] = trace.first / rate_hz + trace.pulses_s
    samples, first, offset = signal.samples, 0, trace.samples.mean(dtype=np.float64)
    if integrations := INTEGRATIONS[quantity] - trace.integrations:
        wanted_hz = min(10.0, (trace.speed_rpm or np.inf) / 60 / 3)
        low_hz = facts["low_hz"] = max(wanted_hz, LEAST_CYCLES / trace.duration_s)
        samples, first = integrate(trace.samples, rate_hz, integrations, low_hz), trace.first
        offset = np.float64(0)
    from_s, to_s = address.zoom_s or (0.0, record.count / rate_hz)
    start = min(len(samples) - 2, max(0, int(from_s * rate_hz) - first))
    stop = max(start + 2, int(to_s * rate_hz) + 2 - first)
    unit = sample_unit(quantity, address)
    return Wave(samples[start:stop], float(offset), first + start, rate_hz, unit, facts)


def _rms(shown: Wave) -> float:
    """Piece by piece, since a long file's samples lie on the disk and must not all be copied."""
    total, count = 0.0, 0
    for start in range(0, len(shown.samples), MOST_SAMPLES):
        piece = shown.samples[start : start + MOST_SAMPLES].astype(np.float64)
        known = piece[np.isfinite(piece)] - shown.offset
        total, count = total + float(known @ known), count + len(known)
    return math.sqrt(total / max(1, count))


def waveform_view(record: Record, name: str, address: Address) -> dict[str, Any]:
    shown = wave_of(record, name, address)
    samples, unit, count = shown.samples, shown.unit, len(shown.samples)
    index, values = np.arange(min(count, MOST_DRAWN)), samples
    if count > MOST_DRAWN:
        starts = np.arange(0, count, -(-2 * count // MOST_DRAWN))
        extremes = [np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts)]
        index, values = np.repeat(starts, 2), np.column_stack(extremes).ravel()
    values = np.asarray(values, np.float64) - shown.offset
    known, rms = values[np.isfinite(values)], _rms(shown)
    peak = float(np.abs(known).max(initial=0))
    pulses_s = shown.facts["pulses_s"]
    pulses_s = pulses_s[(pulses_s >= shown.time_s(0)) & (pulses_s <= shown.time_s(count))]
    return shown.facts | {
        "x": shown.time_s(index),
        "y": np.float32(values * unit.factor),
        "y_title": unit.title,
        "y_unit": unit.symbol,
        "every_sample": count <= MOST_DRAWN,
        "record_s": record.count / record.sample_rate_hz,
        "rms": rms * unit.factor if len(known) else None,
        "peak": peak * unit.factor if len(known) else None,
        "peak_to_peak": float(np.ptp(known)) * unit.factor if len(known) else None,
        "crest_factor": peak / rms if rms else None,
        "pulses_s": pulses_s if len(pulses_s) <= 60 else [],
    }


def waveform_rows(record: Record, name: str, address: Address) -> tuple[list[str], Any]:
    """Every sample of the zoomed part, for a spreadsheet."""
    shown = wave_of(record, name, address)
    if len(shown.samples) > MOST_ROWS:
        raise InputError(f"a CSV holds {MOST_ROWS} samples at most; zoom in first")
    rows = (
        (round(shown.time_s(index), 9), float(f"{(value - shown.offset) * shown.unit.factor:.7g}"))
        for index, value in enumerate(map(float, shown.samples))
        if math.isfinite(value)
    )
    return ["Time (s)", f"{name} ({shown.unit.symbol})"], rows


def sound(record: Record, name: str, address: Address) -> bytes:
    """The zoomed part as a WAV file, as loud as it can be, at a rate that every browser plays."""
    from scipy.signal import resample  # slow to load, and 50 MB

    shown = wave_of(record, name, address)
    most = min(MOST_SAMPLES, round(_MOST_SOUND_S * shown.rate_hz))
    samples: Floats = shown.samples[: max(2, most)].astype(np.float64) - shown.offset
    samples = detrend(np.where(np.isfinite(samples), samples, 0))
    samples = resample(samples, max(2, round(len(samples) * _SOUND_HZ / shown.rate_hz)))
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, _SOUND_HZ, 0, "NONE", ""))
        writer.writeframes(
            (samples * 30_000 / (np.abs(samples).max() or 1)).astype("<i2").tobytes()
        )
    return file.getvalue()


def orbit_view(record: Record, name: str, address: Address) -> dict[str, Any]:
    quantity = record.signals[name].quantity
    others = [n for n, one in record.signals.items() if n != name and one.quantity == quantity]
    if not others:
        raise InputError("an orbit needs two sensors at right angles, sampled by one device")
    other = address.other if address.other in others else others[0]
    x, y = trace_of(record, name, address), trace_of(record, other, address)
    if (x.first, len(x.samples)) != (y.first, len(y.samples)):
        raise InputError("the two signals have gaps at different times; choose a stretch with none")
    if not x.speed_rpm:
        raise InputError("an orbit needs a steady speed; type it under Speed, or choose a stretch")
    shaft_hz, least_turns = x.shaft_hz, LEAST_CYCLES / orbits.LOW_ORDER
    if x.duration_s * shaft_hz < least_turns or shaft_hz > x.sample_rate_hz / 4:
        raise InputError(f"an orbit needs {least_turns:.0f} turns of 4 samples or more each")
    rows, unit = np.array([x.samples, y.samples]), sample_unit("displacement", address)
    rotation, cautions = x.rotation, list(dict.fromkeys(x.cautions + y.cautions))
    if rotation is None:
        count = min(len(x.samples), round(_UNTRACKED_TURNS * x.sample_rate_hz / shaft_hz))
        rows = rows[:, (len(x.samples) - count) // 2 :][:, :count]
        spectrum = power_spectrum(rows, x.sample_rate_hz, orbits.TOP_ORDER * shaft_hz)
        if found_hz := refine_frequency_hz(spectrum, shaft_hz):
            x = replace(x, speed_rpm=60 * found_hz, speed_source="spectrum")
        else:
            cautions.append(
                f"No line shows a shaft near {x.speed_rpm:.0f} rpm, so the ellipse may be only noise."
            )
        rotation = steady_rotation(x.shaft_hz, count, x.sample_rate_hz)
    found = orbits.orbit(rows, 2 - x.integrations, x.sample_rate_hz, rotation, address.turns)
    return x.facts() | {
        "cautions": cautions,
        "names": [name, other],
        "others": others,
        "unit": unit.symbol,
        "path": np.float32(found.path_m * unit.factor),
        "ellipse": np.float32(found.ellipse_m * unit.factor),
        "turn_marks": (found.turn_marks_m * unit.factor).tolist() if x.rotation else None,
        "turns": found.turn_marks_m.shape[1] - 1,
        "major": found.major_m * unit.factor,
        "minor": found.minor_m * unit.factor,
        "tilt_deg": found.tilt_deg,
        "from_x_to_y": found.from_x_to_y,
    }
