"""Sweep overlapping windows along one device's samples, however long the file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.vibration.bands import Band, band_for_speed
from analysis.vibration.bearings import AnyBearing
from analysis.vibration.levels import SEGMENT_CYCLES
from analysis.vibration.parts import Parts
from analysis.vibration.signature import Signature
from analysis.vibration.tachometer import Edge
from daq.block import NS_PER_S, Block, Floats
from daq.quality import Quality
from daq.recordings.spans import Span
from daq.units import RAD_S_PER_RPM
from services.core.monitors.speed import Speed, speed_from_pulses
from services.core.monitors.windows import WaveformBuffer, Window
from services.machines.vibration.assess import assess
from services.machines.vibration.files.selection import Group
from services.machines.vibration.files.totals import Totals
from services.machines.vibration.files.uses import ColumnUse

_MOST_WINDOW_S = 120.0
_MOST_SIGNATURES = 400
# Past this many, every second window is enough for the diagnosis: those still cover every sample.
_MOST_OVERLAPPING_SIGNATURES = 40
_NO_VALUES = {Quality.INVALID, Quality.NO_VALUE}
# Fewer, as between two gaps, would pass for a stuck sensor.
_LEAST_SAMPLES = 2


@dataclass(frozen=True)
class Machine:
    """What the user said of the machine."""

    rpm: float | None = None
    band_hz: Band | None = None
    tachometer_edge: Edge = "rising"
    bearing: AnyBearing | None = None
    radial: Sequence[str] = ()
    gear_teeth: Sequence[int] = ()
    blades: int | None = None
    line_hz: float | None = None

    @property
    def parts(self) -> Parts:
        return Parts(self.bearing, tuple(self.gear_teeth), self.blades, self.line_hz)


Signatures = tuple[float, list[Signature | None]]


class Sweep:
    """Windows overlap by half and reach both ends of every unbroken stretch."""

    def __init__(self, group: Group, machine: Machine) -> None:
        self.group, self._machine = group, machine
        self._channels = list(group.channels.values())
        names = [channel.name for channel in self._channels]
        # A tachometer's pulses come before a stated speed, and that before a column of speeds.
        self._speed_name = group.tachometer or (None if machine.rpm else group.speed)
        self._buffer = WaveformBuffer([*names, *filter(None, [self._speed_name])])
        self.wanted_hz: Band | None = None
        self.sample_rate_hz: float | None = None
        self.samples = 0
        self.totals = [Totals() for _ in names]
        # The end in seconds, and each channel's signature, of windows spread evenly over the file.
        self.signatures: list[Signatures] = []
        self._windows, self._stride = 0, 1
        # The window with the highest level among those with every channel whole.
        self.loudest: tuple[float, Window, Speed] | None = None
        self.gaps = np.zeros(len(names), bool)
        self.tachometer_lost = False
        # The rows that were fed, and how many of them had a value in each channel.
        self._rows, self._filled = 0, np.zeros(len(names), int)
        self._in_hole = np.zeros(len(names), bool)

    def feed(self, block: Block) -> None:
        buffer = self._buffer
        rows = buffer.rows_in(block) if block.device == self.group.device else None
        if rows is None or not block.sample_rate_hz:
            return
        if not buffer.follows(block):
            self.finish()
            self.gaps |= self.samples > 0 and not block.burst
        self._note_holes(block, rows[: len(self._channels)])
        buffer.append(block, rows)
        self.sample_rate_hz = block.sample_rate_hz
        self.samples += block.count
        if self.wanted_hz or buffer.count >= 10 * block.sample_rate_hz:
            while buffer.count >= 1.5 * (length := self._length()):
                self._measure(buffer.peek(length))
                buffer.drop(length // 2)

    def finish(self) -> None:
        buffer = self._buffer
        if not buffer.count:
            return
        length = self._length()
        while buffer.count > 1.05 * length:
            self._measure(buffer.peek(length))
            buffer.drop(min(length // 2, buffer.count - length))
        self._measure(buffer.peek(buffer.count))
        buffer.drop(buffer.count)

    def in_scraps(self, row: int) -> bool:
        """Whether gaps left only stretches so short that they miss the band's lower part."""
        band_hz, wanted_hz = self.totals[row].band_hz, self.wanted_hz
        return bool(
            self.gaps[row]
            and wanted_hz
            and 2 * wanted_hz[0] < (self.sample_rate_hz or 0)
            and (
                not band_hz
                or band_hz[0] > 1.5 * max(wanted_hz[0], (self._channels[row].band_hz or (0,))[0])
            )
        )

    def filled_share(self, row: int) -> float:
        return float(self._filled[row]) / max(1, self._rows)

    def _note_holes(self, block: Block, rows: list[int]) -> None:
        """Empty cells are a gap only between values: columns may differ in length."""
        self._rows += block.count
        for index, known in enumerate(np.isfinite(block.samples[rows])):
            if known.any():
                first, last = known.argmax(), len(known) - known[::-1].argmax()
                before = self._filled[index] > 0 and (self._in_hole[index] or first > 0)
                self.gaps[index] |= before or not known[first:last].all()
                self._filled[index] += np.count_nonzero(known)
            self._in_hole[index] = not known[-1]

    def _length(self) -> int:
        buffer, machine = self._buffer, self._machine
        if self.wanted_hz is None:
            opening = buffer.peek(min(buffer.count, max(1, round(4 * buffer.sample_rate_hz))))
            rpm = machine.rpm or self._speed(opening).rpm
            self.wanted_hz = machine.band_hz or band_for_speed(rpm and round(rpm, 1))
        length_s = min(_MOST_WINDOW_S, max(1.0, SEGMENT_CYCLES / self.wanted_hz[0]))
        return max(64, round(length_s * buffer.sample_rate_hz))

    def _speed(self, window: Window) -> Speed:
        machine = self._machine
        if not self._speed_name:
            return Speed(machine.rpm)
        if not self.group.tachometer:
            rpm = column_rpm(window.samples[-1])
            return Speed(rpm, "sensor") if rpm > 0 else Speed()
        return speed_from_pulses(
            window.samples[-1], window.sample_rate_hz, machine.tachometer_edge, machine.rpm
        )

    def _measure(self, window: Window) -> None:
        assert self.wanted_hz
        signatures: list[Signature | None] = [None] * len(self._channels)
        is_kept = self._windows % self._stride == 0
        for rows, part in self._whole_parts(window):
            speed = self._speed(part)
            self.tachometer_lost |= speed.lost
            channels, parts = (
                [self._channels[row] for row in rows],
                [self._machine.parts if is_kept else None],
            )
            found = assess(part, channels, self.wanted_hz, speed, parts * len(rows))
            for row, one in zip(rows, found, strict=True):
                self.totals[row].add(one, part.samples.shape[1] / part.sample_rate_hz)
                signatures[row] = one.signature
            # By length too, so that a scrap between two gaps is not the one shown.
            level = max(one.levels.get("velocity_rms_mm_s", 0) for one in found) * part.samples.size
            if len(rows) == len(signatures) and (not self.loudest or level > self.loudest[0]):
                self.loudest = level, part, speed
        if any(signatures):
            self._keep((window.end_ns / NS_PER_S, signatures))

    def _keep(self, signatures: Signatures) -> None:
        if self._windows % self._stride == 0:
            self.signatures.append(signatures)
        self._windows += 1
        most = _MOST_SIGNATURES if self._stride > 1 else _MOST_OVERLAPPING_SIGNATURES
        if len(self.signatures) > most:
            self.signatures, self._stride = self.signatures[::2], 2 * self._stride

    def _whole_parts(self, window: Window) -> Iterator[tuple[list[int], Window]]:
        """Channels with no empty cell together, and the longest whole stretch of each other one."""
        count = len(self._channels)
        known = np.isfinite(window.samples[:count])
        if (
            known.all()
            and known.shape[1] >= _LEAST_SAMPLES
            and not _NO_VALUES & {*window.quality[:count]}
        ):
            yield list(range(count)), window
            return
        tachometer = list(range(count, len(window.samples)))
        spans: dict[tuple[int, int], list[int]] = {}
        for row in range(count):
            holes = np.concatenate([[-1], np.flatnonzero(~known[row]), [known.shape[1]]])
            widest = int(np.diff(holes).argmax())
            spans.setdefault((holes[widest] + 1, holes[widest + 1]), []).append(row)
        for (start, stop), rows in spans.items():
            if stop - start >= _LEAST_SAMPLES:
                said = [window.quality[row] for row in rows]
                quality = tuple(Quality.GOOD if q in _NO_VALUES else q for q in said)
                yield (
                    rows,
                    replace(
                        window,
                        samples=window.samples[rows + tachometer, start:stop],
                        quality=quality,
                    ),
                )


def column_rpm(speed_rad_s: Floats) -> float:
    """The usual value of a speed column, which may have one only now and then; else NaN."""
    known = np.abs(speed_rad_s[np.isfinite(speed_rad_s)])
    return float(np.median(known)) / RAD_S_PER_RPM if len(known) else math.nan


@dataclass(frozen=True)
class SweptFile:
    """`numbers` gives each channel's number in the file, where it has one."""

    path: Path
    machine: Machine
    sweeps: list[Sweep]
    numbers: dict[str, int]
    notes: list[str]
    columns: Sequence[ColumnUse] = ()
    # The stretches that were judged, if the machine also stood still.
    running_s: Sequence[Span] = ()

    @property
    def names(self) -> list[str]:
        return [name for sweep in self.sweeps for name in sweep.group.channels]
