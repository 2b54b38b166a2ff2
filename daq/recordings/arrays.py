"""Named arrays as a recording: what MAT and NumPy files have in common."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.block import Floats
from daq.errors import InputError
from daq.recordings import headers
from daq.recordings.clocks import named_seconds, unit_for_step, usual_step
from daq.recordings.limits import CHUNK_VALUES, MOST_COLUMNS
from daq.recordings.model import Aside, Chunk, Column, ReadOptions, Recording, TimeColumn
from daq.units import find_unit

_PREFIXES = {"khz": 1e3, "ms": 1e-3, "us": 1e-6}
# Any other rate, such as 'feed_rate', is the machine's.
_RATE = re.compile(
    r"(?:(?:^|[._])(?:fs|sr|sampl\w*?_?(?:rate|freq\w*)|(?:acc\w*|acq\w*|daq|data|output|scan)_rate)"
    r"|(?:^|\.)rate)(?:_k?hz)?$",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[._]?units?$", re.IGNORECASE)
_STEP = re.compile(r"(?:^|[._])(?:dt|delta_?t|sampl\w*?_?(?:interval|period))(?:_[mu]?s)?$", re.I)


@dataclass(frozen=True)
class Vector:
    """A column that is read in pieces, by start and stop."""

    column: Column
    count: int
    read: Callable[[int, int], Any]


def in_memory(column: Column, values: Any) -> Vector:
    return Vector(column, len(values), lambda start, stop: values[start:stop])


def vector_chunks(
    vectors: Sequence[Vector], times_s: Callable[[int, int], Floats] | None = None
) -> Iterator[Chunk]:
    """A vector shorter than the rest ends in NaN."""
    count, rows = max(vector.count for vector in vectors), max(1, CHUNK_VALUES // len(vectors))
    for start in range(0, count, rows):
        stop = min(start + rows, count)
        values = np.full((len(vectors), stop - start), np.nan)
        for row, vector in zip(values, vectors, strict=True):
            if start < vector.count:
                piece = vector.read(start, min(stop, vector.count))
                row[: len(piece)] = piece
        values[np.isinf(values)] = np.nan
        yield Chunk(values, times_s(start, stop) if times_s else None, stop / count)


def open_arrays(path: Path, arrays: Mapping[str, Any], options: ReadOptions) -> Recording:
    """The longest real arrays are the channels; single values may give rate, speed and unit."""
    single = {
        name: np.ravel(array[...])[0] for name, array in arrays.items() if np.prod(array.shape) == 1
    }
    vectors = [vector for name, array in arrays.items() for vector in _vectors(name, array)]
    if not vectors:
        raise InputError(f"{path}: it holds no row or column of real numbers; save the samples")
    longest = max(vector.count for vector in vectors)
    time = next((v for v in vectors if v.count == longest and _is_time(v, len(vectors))), None)
    least = longest if time else 0.9 * longest
    kept = [v for v in vectors if v.count >= least and v is not time]
    if not kept:
        raise InputError(f"{path}: it holds times but no samples; save both")
    notes = []
    if short := [vector.column.name for vector in vectors if vector.count < least]:
        notes.append(f"Left out, being shorter: {', '.join(short)}.")
    rate_hz, step_s = _number(single, _RATE), _number(single, _STEP)
    rate_hz = rate_hz or (step_s and 1 / step_s)
    times_s, column = None, None
    if time:
        times_s, column = _clock(time, rate_hz or options.sample_rate_hz, options, notes)
    return Recording(
        path,
        tuple(_with_unit(vector.column, single) for vector in kept),
        lambda: vector_chunks(kept, times_s),
        rate_hz,
        notes=tuple(notes),
        speed_rpm=_number(single, re.compile("rpm", re.IGNORECASE)),
        time=column,
        asides=(Aside(time.column.name, "time" if times_s else "clock"),) if time else (),
    )


def _vectors(name: str, array: Any) -> Iterator[Vector]:
    """Time runs along an array's longer side."""
    shape = array.shape
    if array.dtype.kind not in "biuf" or not 1 <= len(shape) <= 2 or max(shape) < 2:
        return
    column = Column(name or "ch0", headers.unit_in(name))
    if len(shape) == 1:
        yield Vector(column, shape[0], lambda start, stop: array[start:stop])
        return
    for index in range(min(*shape, MOST_COLUMNS)):

        def read(start: int, stop: int, index: int = index) -> Any:
            return array[start:stop, index] if shape[0] >= shape[1] else array[index, start:stop]

        numbered = replace(column, name=f"{name}[{index}]" if name else f"ch{index}")
        yield Vector(numbered if min(shape) > 1 else column, max(shape), read)


def _with_unit(column: Column, single: Mapping[str, Any]) -> Column:
    """From a text such as `x_unit` for the array `x`, or from the file's one unit other than time."""
    units = {
        _UNIT.sub("", name): value.decode(errors="replace") if isinstance(value, bytes) else value
        for name, value in single.items()
        if _UNIT.search(name) and isinstance(value, str | bytes)
    }
    array = column.name.partition("[")[0]
    group = array.rpartition(".")[0]
    shared = {unit for unit in units.values() if not find_unit(unit, "time")}
    unit = units.get(array) or units.get(group) or (shared.pop() if len(shared) == 1 else None)
    return replace(column, unit=column.unit or (unit and str(unit)))


def _is_time(vector: Vector, among: int) -> bool:
    """By its values, since a signal's name may hold the word 'time' too."""
    steps = np.diff(np.asarray(vector.read(0, min(vector.count, 2000)), dtype=np.float64))
    usual = np.median(steps)
    even = usual > 0 and np.mean(np.abs(steps - usual) <= 0.3 * usual) > 0.9
    name = vector.column.name
    return bool(among > 1 and even and (headers.names_time(name) or name.endswith(("[0]", "ch0"))))


def _number(single: Mapping[str, Any], pattern: re.Pattern[str]) -> float | None:
    numbers = {
        float(value) * _PREFIXES.get(name.lower().rpartition("_")[2], 1)
        for name, value in single.items()
        if pattern.search(name) and isinstance(value, np.integer | np.floating) and 0 < value < 1e12
    }
    return numbers.pop() if len(numbers) == 1 else None


def _clock(
    time: Vector, rate_hz: float | None, options: ReadOptions, notes: list[str]
) -> tuple[Callable[[int, int], Floats] | None, TimeColumn]:
    first, name = np.asarray(time.read(0, min(time.count, 2000))), time.column.name
    unit = find_unit(options.time_unit or time.column.unit or "", "time")
    factor, origin = unit.factor if unit else named_seconds(name), float(first[0])
    step = usual_step(first.astype(np.float64))
    if rate_hz and first.dtype == np.float32:
        return None, TimeColumn(name, factor, step)  # too coarse to show a gap
    if not factor and rate_hz:
        factor = unit_for_step(step, 1 / rate_hz)
    if not factor and (first % 1).any():
        notes.append(f"'{name}' states no unit, and was read as seconds.")
        factor = 1

    def times_s(start: int, stop: int) -> Floats:
        return (np.asarray(time.read(start, stop), np.float64) - origin) * (factor or 1)

    return times_s if factor else None, TimeColumn(name, factor, step)
