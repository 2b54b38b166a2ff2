"""The rainflow count of a torque or load log, by the code that serves live sensors."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis.loads.rainflow import Rainflow
from daq.block import Floats
from daq.errors import InputError, suggest
from daq.recordings import Column, OpenQuestion, ReadOptions, Recording, open_recording
from daq.recordings.blockfile import BlockReader, is_block_file
from daq.recordings.by_channel import by_channel, scales
from daq.recordings.headers import names_acceleration
from daq.recordings.source import NO_VALUE_CODE, WHOLE_NO_VALUE_CODES
from daq.recordings.timing import Timing
from daq.units import Unit, find_unit, spelling_hint
from services.core.results.documents import plain

_NAMED = re.compile(r"torq|moment|load|force|weight|tension|момент|нагрузк|сила", re.IGNORECASE)
# As the live points publish them: the unit, its form in a key, and how many make an SI unit.
_SHOWN = {"force": ("kN", "kn", 1e-3), "torque": ("N·m", "n_m", 1.0)}


@dataclass(frozen=True)
class LoadSelection:
    unit: str | None = None
    scale: str | None = None
    channels: Sequence[str] = ()
    from_s: float | None = None
    to_s: float | None = None

    def inside(self, times_s: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.bool]]:
        return (times_s >= (self.from_s or -math.inf)) & (times_s < (self.to_s or math.inf))


@dataclass
class _Count:
    name: str
    quantity: str
    rainflow: Rainflow = field(default_factory=Rainflow)
    samples: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def add(self, si: Floats) -> None:
        loads = si[np.isfinite(si)].astype(np.float64) * _SHOWN[self.quantity][2]
        if len(loads):
            self.rainflow.add(loads)
            self.samples, self.total = self.samples + len(loads), self.total + float(loads.sum())
            self.least, self.most = min(self.least, loads.min()), max(self.most, loads.max())

    def record(self) -> dict[str, Any]:
        (unit, key, _), classes = _SHOWN[self.quantity], self.rainflow.spectrum()
        return {
            "name": self.name,
            "quantity": self.quantity,
            "unit": unit,
            "samples": self.samples,
            f"min_{key}": self.least,
            f"mean_{key}": self.total / self.samples if self.samples else None,
            f"max_{key}": self.most,
            "total_cycles": sum(cycles for _, cycles in classes),
            "range": [top for top, _ in classes],
            "cycles": [cycles for _, cycles in classes],
        }


def count_cycles(path: Path, selection: LoadSelection, options: ReadOptions) -> dict[str, Any]:
    """The document that `rigpulse rainflow --json` prints."""
    notes: list[str] = []
    if is_block_file(path):
        counts = _count_blocks(path, selection)
    else:
        counts, notes = _count_columns(open_recording(path, options), selection, options)
    if not any(count.samples for count in counts):
        where = " between --from and --to" * bool(selection.from_s or selection.to_s)
        raise InputError(f"{path}: it holds no value of a load{where}; check the file's length")
    return {
        "file": str(path),
        "channels": [plain(one.record(), 9) for one in counts],
        "notes": notes,
    }


def _count_columns(
    recording: Recording, selection: LoadSelection, options: ReadOptions
) -> tuple[list[_Count], list[str]]:
    columns, notes = recording.columns, list(recording.notes)
    numbers = [recording.index(name) for name in selection.channels] or _likely(recording)
    stated = by_channel("--unit", selection.unit, recording, numbers)
    factors = scales(selection.scale, recording, numbers)
    units = [_unit(recording.path, columns[n], stated.get(n), n in factors, notes) for n in numbers]
    counts = [_Count(columns[n].name, u.quantity) for n, u in zip(numbers, units, strict=True)]
    # The order of the values is all that a count needs; only a chosen stretch needs their times.
    is_cut = bool(selection.from_s or selection.to_s)
    rate_hz = Timing(recording, options).sample_rate_hz if is_cut else 1.0
    rows, codes = 0, Counter[str]()
    for chunk in recording.chunks():
        values, times_s = chunk.values, chunk.times_s
        if times_s is None:
            times_s = (rows + np.arange(values.shape[1])) / rate_hz
        rows += values.shape[1]
        for number, unit, count in zip(numbers, units, counts, strict=True):
            stored = values[number, selection.inside(times_s)]
            is_code = np.isin(stored, (NO_VALUE_CODE, *WHOLE_NO_VALUE_CODES))
            stored = stored[~is_code]
            codes[count.name] += int(is_code.sum())
            count.add(
                stored * factors.get(number, 1.0) * (columns[number].scale or 1) * unit.factor
            )
    notes += [
        f"'{name}' holds codes for 'no value', such as -9999, which were left out: {found} in all."
        for name, found in (+codes).items()
    ]
    if left := [column.name for number, column in enumerate(columns) if number not in numbers]:
        chooses = " --channels chooses." * (not selection.channels)
        notes.append(f"Left out: {', '.join(left[:12])}{', …' * (len(left) > 12)}.{chooses}")
    return counts, notes


def _count_blocks(path: Path, selection: LoadSelection) -> list[_Count]:
    if selection.unit or selection.scale:
        raise InputError(f"{path}: it has its own units; drop --unit and --scale")
    file = BlockReader(path)
    counts = {
        name: _Count(name, channel.quantity)
        for device, channels in file.channels.items()
        for channel in channels
        if channel.quantity in _SHOWN and (name := f"{device}.{channel.name}")
    }
    if missing := [name for name in selection.channels if name not in counts]:
        raise InputError(f"{path}: no load or torque '{missing[0]}'; {suggest(missing[0], counts)}")
    counts = {name: counts[name] for name in selection.channels or counts}
    for block, _ in file.blocks(0):
        inside = selection.inside(block.times_ns() / 1e9)
        for channel, samples in zip(block.channels, block.samples, strict=True):
            if count := counts.get(f"{block.device}.{channel.name}"):
                count.add(samples[inside])
    return list(counts.values())


def _load_unit(text: str) -> Unit | None:
    return find_unit(text, "torque") or find_unit(text, "force")


def _own_unit(column: Column) -> Unit | None:
    """An accelerometer's g or kg is no weight."""
    unit = _load_unit(column.unit or "")
    is_doubtful = unit and unit.symbol in ("g", "mg") and not _NAMED.search(column.name)
    return None if is_doubtful or names_acceleration(column.name) else unit


def _likely(recording: Recording) -> list[int]:
    columns = recording.columns
    raw = [
        number
        for number, column in enumerate(columns)
        if not (unit := find_unit(column.unit or "")) or unit.quantity == "number"
    ]
    found = [number for number, column in enumerate(columns) if _own_unit(column)]
    found = found or [number for number in raw if _NAMED.search(columns[number].name)]
    if found or len(raw) == 1:
        return found or raw
    names = ", ".join(column.name for column in columns[:12])
    raise OpenQuestion(
        f"{recording.path}: no heading names a force or a torque ({names}); "
        "choose the column with --channels",
        "channels",
    )


def _unit(path: Path, column: Column, text: str | None, scaled: bool, notes: list[str]) -> Unit:
    own, stated = _own_unit(column), _load_unit(text or "")
    if text and not stated:
        hint = spelling_hint(text, ["force", "torque"])
        raise OpenQuestion(f"--unit: '{text}' is not a unit of force or torque; {hint}", "unit")
    unit = stated or own
    if unit is None:
        said = f"is in {column.unit}, which is taken for no load" if column.unit else "has no unit"
        raise OpenQuestion(
            f"{path}: '{column.name}' {said}; give --unit, such as kN or N.m"
            + ", and --scale if the values are volts or counts" * (not scaled),
            "unit",
            "scale",
        )
    stored = own or find_unit(column.unit or "")
    if stored and not scaled and stored.quantity != unit.quantity and stored.symbol != unit.symbol:
        raise OpenQuestion(
            f"{path}: '{column.name}' is in {stored.symbol}; give --scale, the {unit.symbol} in "
            f"one {stored.symbol}",
            "scale",
        )
    if own and own != unit and not scaled:
        notes.append(f"The file says {own.symbol}, but the stated {unit.symbol} was used.")
    return unit
