"""LabVIEW measurement (LVM) files."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from daq.block import NS_PER_S, Floats
from daq.errors import InputError
from daq.recordings import dates
from daq.recordings.model import Chunk, Column, ReadOptions, Recording
from daq.textfile import detect_encoding, read_head
from daq.units import find_unit

_BATCH_LINES = 40_000


@dataclass(frozen=True)
class _Layout:
    separator: str
    columns: list[int]
    step_s: float

    def header_row(self, line: str) -> tuple[str, str]:
        """A header's key, and its value for the first channel."""
        cells = line.rstrip("\n").split(self.separator)
        return cells[0], "".join(cells[self.columns[0] : self.columns[0] + 1])


def open_lvm(path: Path, options: ReadOptions) -> Recording:
    head = read_head(path, 1 << 16)
    encoding = detect_encoding(head)
    lines = head.decode(encoding, "replace").splitlines()
    separator = lines[0].removeprefix("LabVIEW Measurement")[:1].strip(" ") or "\t"
    rows = [line.split(separator) for line in lines]
    at = next((at for at, row in enumerate(rows) if row[0] == "X_Value"), None)
    header = {row[0]: row + [""] * len(rows[at or 0]) for row in rows[:at]}
    if at is None or "Delta_X" not in header:
        raise InputError(f"{path}: the LVM header is not whole; export the file again")
    names, blank = rows[at], [""] * len(rows[at])
    units, steps = header.get("Y_Unit_Label", blank), header["Delta_X"]
    # With a time column for each channel, the channel's facts stand above the column after it.
    channels = [i for i, name in enumerate(names) if name not in ("X_Value", "Comment", "")]
    leader = max(channels, key=lambda i: bool(find_unit(units[i], "acceleration")))
    if (dimension := header.get("X_Dimension", blank)[leader]) not in ("", "Time"):
        raise InputError(f"{path}: its axis is {dimension}, not time; export the waveform")
    kept = [i for i in channels if steps[i] == steps[leader]]
    layout = _Layout(separator, kept, float(steps[leader].replace(",", ".")))
    notes = []
    if left := [names[i] for i in channels if i not in kept]:
        notes.append(f"Left out, having another rate: {', '.join(left)}.")
    timed = header.get("X_Columns", blank)[1] in ("One", "Multi")
    time_column = max(i for i in range(leader) if names[i] == "X_Value") if timed else None
    # LabVIEW writes a step of 1 for an array that has no time.
    rate_hz = float(f"{1 / layout.step_s:.7g}") if 0 < layout.step_s != 1 else None
    if rate_hz and float(f"{layout.step_s:.3g}") == layout.step_s and rate_hz % 1:
        notes.append(f"Delta_X may be rounded; if the rate is not {rate_hz:g} Hz, state it.")

    def chunks() -> Iterator[Chunk]:
        with path.open("rb") as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
            for values, times_s in _read(file, layout, time_column):
                yield Chunk(values, times_s if rate_hz else None, raw.tell() / path.stat().st_size)

    columns = tuple(Column(names[i], units[i] or None) for i in kept)
    return Recording(path, columns, chunks, rate_hz, notes=tuple(notes))


def _read(
    lines: Iterator[str], layout: _Layout, time_column: int | None
) -> Iterator[tuple[Floats, Floats]]:
    """A file may hold several segments, each with a header that says when it began."""
    facts: dict[str, str] = {}
    first_s = next_s = None
    in_body = False
    for is_header, group in groupby(lines, lambda line: line[:1].isalpha() or line[:1] == "*"):
        if is_header:
            facts |= dict(rows := [layout.header_row(line) for line in group])
            in_body = rows[-1][0] == "X_Value"
            continue
        if not in_body:
            continue
        start_s = _start_s(facts)
        first_s = start_s if first_s is None else first_s
        # Headers' clocks jitter, so a segment that nearly follows on is taken to.
        if next_s is None or abs(start_s - first_s - next_s) > max(0.005, 2 * layout.step_s):
            next_s = start_s - first_s if start_s != first_s or next_s is None else next_s
        origin = None
        while batch := list(islice(group, _BATCH_LINES)):
            wanted = layout.columns if time_column is None else [time_column, *layout.columns]
            table = _numbers(batch, layout.separator, wanted)
            if not table.size:
                continue
            times_s = next_s + np.arange(table.shape[1]) * layout.step_s
            if time_column is not None:
                origin = table[0, 0] - next_s if origin is None else origin
                # The column is rounded; it counts only where it shows a break.
                if np.abs(table[0] - origin - times_s).max() > max(2e-6, 0.6 * layout.step_s):
                    times_s = table[0] - origin
            next_s = float(times_s[-1]) + layout.step_s
            yield table[-len(layout.columns) :], times_s


def _start_s(facts: dict[str, str]) -> float:
    stamp_ns = dates.to_ns(f"{facts.get('Date')} {facts.get('Time')}", "dmy") or 0
    return stamp_ns % (1000 * dates.DAY_NS) / NS_PER_S + float(
        facts.get("X0", "").replace(",", ".") or 0
    )


def _numbers(lines: list[str], separator: str, columns: list[int]) -> Floats:
    lines = [line for line in lines if line.strip(separator + "\n ")]
    if separator != ",":
        lines = [line.replace(",", ".") for line in lines]
    if lines and not lines[-1].endswith("\n") and len(lines) > 1:
        lines = lines if len(lines[-1]) >= len(lines[-2]) - 3 else lines[:-1]  # cut short
    if not lines:
        return np.empty((len(columns), 0))
    try:
        return np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None).T
    except ValueError:
        rows = ([*line.split(separator), *[""] * max(columns)] for line in lines)
        return np.array([[float(row[i].strip() or "nan") for i in columns] for row in rows]).T
