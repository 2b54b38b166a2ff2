"""One log in memory: an array for each role, in SI units but with speed in rpm."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq.block import NS_PER_S, Floats
from daq.errors import InputError
from daq.protocols.wits import NULL_CODES
from daq.recordings import Column, ReadOptions, Recording
from daq.units import RAD_S_PER_RPM
from services.machines.drilling.files.columns import ColumnFinder, Source, System, read_role
from services.machines.drilling.files.formats.model import RigFile
from services.machines.drilling.files.headings import POSITIONS, roles_named
from services.machines.drilling.files.labels import read_labels

MOST_ROWS = 10_000_000
LABELS = ("hole", "bit")
Progress = Callable[[str, float], None]


@dataclass
class LogTable:
    """Times are Unix times if it is `dated`, and NaN if it has none.

    The channels `hole` and `bit` hold indexes into `names`.
    """

    time_s: Floats
    channels: dict[str, Floats]
    sources: dict[str, Source]
    dated: bool
    # The time from which the file counts.
    origin_s: float
    rows_read: int
    curves: int
    names: list[str] = field(default_factory=list)
    # The pattern of each hole that has one, by its index into `names`.
    patterns: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    by_depth: bool = False
    # Each hole's first and greatest depth, as they stood in the file.
    spans_m: list[tuple[float, float]] = field(default_factory=list)

    @property
    def position(self) -> str:
        return next(role for role in POSITIONS if role in self.channels)

    def keep(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> None:
        self.time_s = self.time_s[rows]
        self.channels = {role: values[rows] for role, values in self.channels.items()}

    def label(self, role: str, texts: Sequence[str]) -> None:
        """Give each row the name of its hole or bit. An empty one is that of the row before."""
        known = {text: len(self.names) + at for at, text in enumerate(dict.fromkeys(texts))}
        self.names += known
        self.channels[role] = np.array([known[text] if text else math.nan for text in texts], float)


def load_table(
    file: RigFile, read: ReadOptions, maps: Sequence[str], system: System | None, progress: Progress
) -> LogTable:
    recording, notes = file.recording, list(file.recording.notes)
    maps = [*file.maps, *maps]
    stated = dict(map(read_role, maps))
    # A column of text is none of the recording's, so it is looked for afterwards.
    names = {column.name for column in recording.columns}
    in_text = {r: stated[r] for r in LABELS if stated.get(r) and stated[r] not in names}
    in_text = {role: name for role, name in in_text.items() if not name.isdecimal()}
    finder = ColumnFinder(recording, [text for text in maps if read_role(text)[0] not in in_text])
    times_s, stored = _read(recording, finder.wanted, read.sample_rate_hz, progress)
    timed = not np.isnan(times_s).all()
    sources = finder.choose(dict(zip(finder.wanted, stored, strict=True)), timed, system, notes)
    channels = {
        role: one.si(stored[finder.wanted.index(one.index)]) for role, one in sources.items()
    }
    if "speed" in channels:
        channels["speed"] /= RAD_S_PER_RPM
    dated = timed and recording.start_ns is not None
    origin_s = (recording.start_ns or 0) / NS_PER_S
    curves = len(recording.columns) + timed
    table = LogTable(origin_s + times_s, channels, sources, dated, origin_s, len(times_s), curves)
    table.notes = notes
    for role in LABELS:
        whole = role in channels and np.isfinite(channels[role]).all()
        may_be_text = role in in_text or not (whole or role in stated)
        if not (
            file.general and may_be_text and _label_from_text(table, role, file, in_text, read)
        ):
            _label_from_numbers(table, role)
    return table


def _read(
    recording: Recording, wanted: list[int], rate_hz: float | None, progress: Progress
) -> tuple[Floats, Floats]:
    """The times, and the wanted columns × rows, in one pass."""
    times_s, parts, count = [], [], 0
    for chunk in recording.chunks():
        size = chunk.values.shape[1]
        by_rate_s = np.arange(count, count + size) / (rate_hz or math.nan)
        times_s.append(by_rate_s if chunk.times_s is None else chunk.times_s)
        values = chunk.values[wanted].astype(float)
        parts.append(np.where(np.isin(values, NULL_CODES) | np.isinf(values), np.nan, values))
        if (count := count + size) > MOST_ROWS:
            raise InputError(f"{recording.path}: it has over {MOST_ROWS:,} rows; split it by date")
        progress(recording.path.name, chunk.done)
    if not count:
        raise InputError(f"{recording.path}: the log holds no rows; check the export")
    return np.concatenate(times_s), np.hstack(parts)


def _label_from_text(
    table: LogTable, role: str, file: RigFile, mapped: dict[str, str], read: ReadOptions
) -> bool:
    def is_heading(cell: str) -> bool:
        if role in mapped:
            return cell == mapped[role]
        return bool(re.match(r"[^\d]{3,20}$", cell)) and role in roles_named(Column(cell))

    path = file.recording.path
    texts = read_labels(path, is_heading, read.sheet)
    if role in mapped and not texts:
        raise InputError(f"{path}: no column '{mapped[role]}'; check --map {role}=")
    # The general reader drops a last line that was cut short.
    if len(texts) - table.rows_read in (0, 1):
        table.label(role, texts[: table.rows_read])
        return True
    if texts:
        table.notes.append(f"The {role} names were left out: some rows have one but no valid time.")
    return False


def _label_from_numbers(table: LogTable, role: str) -> None:
    if role in table.channels:
        numbers = table.channels[role]
        found, rows = np.unique(numbers, return_inverse=True)
        table.channels[role] = np.where(np.isnan(numbers), np.nan, len(table.names) + rows)
        table.names += [f"{number:.15g}" for number in found]
