"""Raw numbers to values in the device's own units, as a profile describes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from daq.block import Floats
from daq.profiles.common import ChannelSpec
from daq.quality import Quality

_PLAIN = ChannelSpec()


@dataclass(eq=False, slots=True)
class Readings:
    """Channels × samples, not yet timed. A sample with no value is NaN, and `quality` says why."""

    names: tuple[str, ...]
    values: Floats
    units: tuple[str, ...]
    quality: tuple[Quality, ...]
    lost_before: bool = False


def join(parts: Iterable[Readings]) -> list[Readings]:
    """Merge neighbours that continue each other, so that a stream makes few, large blocks."""
    runs: list[list[Readings]] = []
    for part in parts:
        head = runs[-1][0] if runs and not part.lost_before else None
        kind = (part.names, part.units, part.quality)
        if head and (head.names, head.units, head.quality) == kind:
            runs[-1].append(part)
        else:
            runs.append([part])
    return [
        replace(run[0], values=np.hstack([part.values for part in run])) if run[1:] else run[0]
        for run in runs
    ]


class Line:
    """A gain and an offset for each row."""

    def __init__(self, rows: Sequence[tuple[float, float]]) -> None:
        self._gain, self._offset = np.hsplit(np.array(rows, float).reshape(-1, 2), 2)
        self._scales, self._shifts = bool((self._gain != 1).any()), bool(self._offset.any())
        self.changes = self._scales or self._shifts
        # Whether it takes every integer that a device can send to a finite number.
        self.moderate = bool((np.abs(rows) < 1e20).all())

    def __call__(self, raw: NDArray[Any], dtype: DTypeLike) -> Floats:
        """The result may be written to."""
        if raw.dtype == dtype and not self.changes:
            return raw.copy()
        with np.errstate(invalid="ignore", over="ignore"):
            values: Floats = raw.astype(dtype, order="C")
            if self._scales:
                values *= self._gain.astype(dtype, copy=False)
            if self._shifts:
                values += self._offset.astype(dtype, copy=False)
        return values


class Interpreter:
    """Applies sentinels, scales, signs and status bits."""

    def __init__(self, specs: Mapping[str, ChannelSpec], other: ChannelSpec = _PLAIN) -> None:
        self._specs = specs
        self._other = other
        self._plan = lru_cache(maxsize=64)(self._make_plan)

    def __call__(self, names: tuple[str, ...], raw: NDArray[Any], lost: bool = False) -> Readings:
        line, units, special, dependent = self._plan(names)
        # float32 holds 16-bit samples exactly, and halves the work on a waveform.
        narrow = raw.shape[1] > 1 and (raw.dtype.itemsize <= 2 or raw.dtype.str[1:] == "f4")
        values = line(raw, np.float32 if narrow else np.float64)
        surely_finite = raw.dtype.kind in "iu" and line.moderate
        if not (special or dependent) and (surely_finite or _all_finite(values)):
            return Readings(names, values, units, (Quality.GOOD,) * len(names), lost)
        quality = [Quality.GOOD] * len(names)

        def void(row: int, where: Any, cause: Quality) -> None:
            if np.count_nonzero(where):
                values[row, np.broadcast_to(where, values.shape[1:])] = np.nan
                quality[row] = cause if quality[row] is Quality.GOOD else quality[row]

        def void_outside_range(row: int, spec: ChannelSpec) -> None:
            if spec.valid_range:
                low, high = spec.valid_range
                void(row, (values[row] < low) | (values[row] > high), Quality.INVALID)

        # A helper is judged in full before any channel takes its scale or sign from it.
        for row, spec in special:
            if spec.lookup is not None:
                known = np.isin(raw[row], np.arange(len(spec.lookup)))
                values[row] = np.nan
                values[row, known] = np.take(spec.lookup, raw[row, known].astype(int))
            for sentinel, cause in spec.sentinels.items():
                void(row, _matches(raw[row], sentinel), cause)
            if spec.valid_range and not (dependent and spec.helpers()):
                void_outside_range(row, spec)
        rows = {name: row for row, name in enumerate(names)} if dependent else {}
        shown = list(units)
        for row, spec in dependent:
            helper = {name: values[rows[name]] for _, name in spec.helpers() if name in rows}
            if len(helper) < len({name for _, name in spec.helpers()}):
                void(row, True, Quality.UNKNOWN_SCALE)
                continue
            for name, cause in spec.faults.items():
                void(row, helper[name] != 0, cause)
            if spec.scale_from:
                values[row] = (values[row] - spec.offset) * helper[spec.scale_from] + spec.offset
                void(row, np.isnan(helper[spec.scale_from]), Quality.UNKNOWN_SCALE)
            if spec.negative_when:
                values[row] = np.abs(values[row]) * np.where(helper[spec.negative_when], -1, 1)
                void(row, np.isnan(helper[spec.negative_when]), Quality.UNKNOWN_SCALE)
            if spec.unit_from:
                code = helper[spec.unit_from][0]
                shown[row] = spec.units[int(code)] if 0 <= code < len(spec.units) else "unknown"
            void_outside_range(row, spec)
        finite = np.isfinite(values)
        if not finite.all():
            for index in np.flatnonzero(~finite.all(axis=1)):
                void(int(index), ~finite[index], Quality.INVALID)
        return Readings(names, values, tuple(shown), tuple(quality), lost)

    def _make_plan(
        self, names: tuple[str, ...]
    ) -> tuple[Line, tuple[str, ...], list[tuple[int, ChannelSpec]], list[tuple[int, ChannelSpec]]]:
        specs = list(enumerate(self._specs.get(name, self._other) for name in names))
        return (
            Line([(spec.scale, spec.offset) for _, spec in specs]),
            tuple(spec.unit for _, spec in specs),
            [(i, s) for i, s in specs if s.sentinels or s.valid_range or s.lookup is not None],
            [(i, s) for i, s in specs if s.helpers()],
        )


def _all_finite(values: Floats) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def _matches(raw: NDArray[Any], sentinel: float) -> Any:
    """A sentinel such as -999.9 is not exact in a float32 register; whole ones must match."""
    if raw.dtype.kind != "f" or (sentinel.is_integer() and abs(sentinel) <= 2.0**64):
        return raw == sentinel
    with np.errstate(invalid="ignore", over="ignore"):
        return (raw == sentinel) | (np.abs(raw - sentinel) < 1e-7 * abs(sentinel))
