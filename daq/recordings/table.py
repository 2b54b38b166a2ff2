"""Rows of cells to columns of numbers: finds the headings, the time and the decimal mark."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from daq.block import NS_PER_S, Floats
from daq.errors import InputError
from daq.recordings import cells, dates, headers
from daq.recordings.clocks import (
    NumericClock,
    clock_columns,
    find_clock,
    is_even,
    is_ordered,
    unit_for_step,
    usual_step,
)
from daq.recordings.limits import MOST_COLUMNS
from daq.recordings.model import SOURCE, Aside, Chunk, Column, ReadOptions, Recording, TimeColumn
from daq.recordings.questions import OpenQuestion
from daq.recordings.rows import Row, filled_width, split_headings
from daq.recordings.stated_rate import stated_rate_hz
from daq.units import find_unit


def check_width(path: Path, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(
            f"{path}: it has {width} columns, and the limit is {MOST_COLUMNS}; "
            "export the samples with one row for each instant, and only the columns that you need"
        )


class TableLayout:
    """Learnt from a file's first rows, and then used to convert all of them."""

    def __init__(
        self,
        path: Path,
        above: Sequence[Row],
        body: Sequence[Row],
        options: ReadOptions,
        last: Sequence[Row] = (),
        of_arrival: bool = False,
    ):
        """The file's `last` rows may show the order of day and month, where its first do not."""
        self._path, self._options, self._last = path, options, last
        self._of_arrival = of_arrival
        self.notes: list[str] = []
        self.start_ns: int | None = None
        body = [row for row in body if any(row)]
        self.width = int(np.median([filled_width(row) for row in body]))
        self.heading, names, units, self.preamble = split_headings(above, body, self.width)
        self.width = max(self.width, len(names))
        check_width(path, self.width)
        names += [""] * (self.width - len(names))
        units += [None] * (self.width - len(units))
        grid = [[row[i] if i < len(row) else "" for row in body] for i in range(self.width)]

        self.decimal, doubtful = cells.find_decimal(cell for column in grid for cell in column)
        if options.decimal:
            self.decimal = options.decimal
        elif doubtful:
            raise OpenQuestion(
                f"{path}: '{doubtful}' may have a decimal comma or a thousands comma; "
                f"say which mark is the decimal one with {options.ask('decimal')} (comma or point)",
                "decimal",
                choices={"decimal": ("comma", "point")},
            )
        numeric = {
            index: np.array([cells.to_number(cell, self.decimal) for cell in column])
            for index, column in enumerate(grid)
            if _mostly(column, cells.is_number)
            or (names[index] and all(map(cells.is_missing, column)))
        }
        self.notes += [
            f"'{names[index]}' was left out, since its cells hold a unit; move that to the heading."
            for index, column in enumerate(grid)
            if index not in numeric and _mostly(column, _has_unit)
        ]
        self.stamp_columns = self._find_stamps(grid)
        numeric = {i: column for i, column in numeric.items() if i not in self.stamp_columns}
        self.time: TimeColumn | None = None
        self.time_column: int | None = None
        self.clock: NumericClock | None = None
        if self.stamp_columns:
            self.time = TimeColumn(names[self.stamp_columns[-1]] or "time", of_arrival=of_arrival)
            self._prefer_finer_clock(grid, numeric, names, units)
        else:
            self._find_numeric_time(numeric, names, units)
        self.value_columns = [
            index
            for index, column in numeric.items()
            if index != self.time_column and not _is_bookkeeping(names[index], column)
        ]
        if not self.value_columns:
            raise InputError(f"{path}: no column of measured values was found; check the export")
        self.columns = self._name_columns(names, units)
        self._asides = self._name_asides(grid, names)

    @property
    def timed(self) -> bool:
        return bool(self.stamp_columns or self.clock)

    @property
    def plain_columns(self) -> list[int] | None:
        """The columns to read, time first, if all are plain numbers."""
        if self.stamp_columns:
            return None
        if self.clock and self.time_column is not None:
            return [self.time_column, *self.value_columns]
        return self.value_columns

    def converter(self) -> "RowConverter":
        return RowConverter(self)

    def recording(
        self, chunks: Callable[[], Iterator[Chunk]], above: Sequence[str] = ()
    ) -> Recording:
        """`above` holds the lines above the table as they were written, if it is a text."""
        above = above or [" ".join(row) for row in self.preamble]
        return Recording(
            self._path,
            self.columns,
            chunks,
            None if self.timed else stated_rate_hz(above, self.decimal),
            self.start_ns,
            tuple(self.notes),
            time=self.time,
            asides=self._asides,
        )

    def _find_stamps(self, grid: list[list[str]]) -> list[int]:
        """The column of date and time, or a column of each."""
        self.origin_ns = 0
        # Looking at a few cells first spares a wide table most of the work.
        likely = (
            i
            for i, column in enumerate(grid)
            if any(map(dates.is_time, column[:: 1 + len(column) // 20]))
        )
        timed = next((i for i in likely if _mostly(grid[i], dates.is_time)), None)
        if timed is None:
            return []
        found = [timed]
        if not any(map(dates.has_date, grid[timed])):
            found[:0] = [i for i, column in enumerate(grid) if _mostly(column, dates.is_date)][:1]
        stamps = [" ".join(parts) for parts in zip(*(grid[i] for i in found), strict=True)]
        late = (" ".join(row[i] for i in found) for row in self._last if len(row) > max(found))
        self.date_order, doubtful = dates.find_order([*stamps, *late])
        if self._options.date_order:
            self.date_order = self._options.date_order
        elif doubtful:
            raise OpenQuestion(
                f"{self._path}: in '{doubtful}' either the day or the month may come first; "
                f"say which with {self._options.ask('date_order')} (dmy or mdy)",
                "date_order",
                choices={"date_order": ("dmy", "mdy")},
            )
        parsed = (dates.to_ns(stamp, self.date_order) for stamp in stamps)
        first_ns = next((stamp_ns for stamp_ns in parsed if stamp_ns is not None), None)
        if first_ns is None:
            raise InputError(
                f"{self._path}: '{stamps[0]}' is no date in the order {self.date_order}; "
                f"check {self._options.ask('date_order')}"
            )
        self.origin_ns = first_ns
        self.start_ns = first_ns if any(map(dates.has_date, stamps)) else None
        return found

    def _find_numeric_time(
        self, numeric: dict[int, Floats], names: list[str], units: list[str | None]
    ) -> None:
        for index, values, stated_s in clock_columns(numeric, names, units):
            clock = find_clock(values, stated_s, self._options)
            names[index] = names[index] or "time"
            if clock or not self.time:
                self._use_clock(index, names[index], clock, usual_step(values))
            if clock:
                return

    def _prefer_finer_clock(
        self,
        grid: list[list[str]],
        numeric: dict[int, Floats],
        names: list[str],
        units: list[str | None],
    ) -> None:
        """Dates may repeat, or be those of arrival, beside a column that counts the samples' time."""
        stamps = zip(*(grid[index] for index in self.stamp_columns), strict=True)
        parsed = [dates.to_ns(" ".join(parts), self.date_order) for parts in stamps]
        stamps_s = np.array([(ns - self.origin_ns) / NS_PER_S for ns in parsed if ns is not None])
        distinct = len(np.unique(stamps_s))
        if distinct > 0.95 * len(stamps_s) and not self._of_arrival:
            return
        for index, values, stated_s in clock_columns(numeric, names, units):
            if not is_even(values) or len(np.unique(values)) < distinct:
                continue
            span, span_s = float(np.ptp(values)), float(np.ptp(stamps_s))
            if not names[index] and (np.diff(values) == 1).mean() > 0.95:
                continue  # it may only number the rows
            agreeing_s = unit_for_step(span, span_s) if distinct > 5 else None
            clock = find_clock(values, stated_s or agreeing_s, self._options)
            tick_s = max(1.0, float(np.diff(stamps_s).max(initial=0)))
            if distinct == 1 or (
                clock and abs(span * clock.seconds_a_unit - span_s) <= 2 * tick_s + 0.02 * span_s
            ):
                self.stamp_columns = []
                self._use_clock(index, names[index] or "time", clock, usual_step(values))
                return

    def _use_clock(self, index: int, name: str, clock: NumericClock | None, step: float) -> None:
        self.time_column, self.clock = index, clock
        assumed = bool(clock and clock.assumed)
        self.time = TimeColumn(name, clock.seconds_a_unit if clock else None, step, assumed=assumed)
        self.start_ns = (clock and clock.start_ns) or self.start_ns
        if assumed:
            self.notes.append("The time column states no unit, and was read as seconds.")

    def _name_asides(self, grid: list[list[str]], names: list[str]) -> tuple[Aside, ...]:
        values, asides = set(self.value_columns), []
        for index, column in enumerate(grid):
            if index in values or not any(column):
                continue
            if index in self.stamp_columns or (self.clock and index == self.time_column):
                taken_for = "time"
            elif headers.takes_turns(names[index], column):
                taken_for = SOURCE
            elif headers.names_time(names[index]) or _mostly(column, dates.is_time):
                taken_for = "clock"
            else:
                taken_for = "counter" if _mostly(column, cells.is_number) else "text"
            asides.append(Aside(names[index] or taken_for, taken_for))
        return tuple(asides)

    def _name_columns(self, names: list[str], units: list[str | None]) -> tuple[Column, ...]:
        stated = headers.stated_acceleration_unit(" ".join(row) for row in self.preamble)
        columns: dict[str, Column] = {}
        for number, index in enumerate(self.value_columns):
            name = names[index] or f"ch{number}"
            name = f"{name} ({number})" if name in columns else name
            shares = len(self.value_columns) <= 3 or headers.names_acceleration(names[index])
            columns[name] = Column(name, units[index] or (stated if shares else None))
        return tuple(columns.values())


class RowConverter:
    """For one pass over the rows. It follows times across midnight and a counter's overflow."""

    def __init__(self, layout: TableLayout) -> None:
        self._layout, self._last_ns = layout, layout.origin_ns
        self._seconds = layout.clock.reader() if layout.clock else lambda times_s: times_s

    def __call__(self, rows: Iterable[Row], done: float) -> Chunk:
        layout = self._layout
        wanted, table = layout.plain_columns or layout.value_columns, []
        for short in rows:
            row = [*short, *[""] * (layout.width - len(short))]
            if not any(row) or row[: len(layout.heading)] == layout.heading:
                continue
            values = [cells.to_number(row[i], layout.decimal) for i in wanted]
            if wanted[0] == 0 and math.isnan(values[0]) and not cells.is_missing(row[0]):
                values = [math.nan] * len(values)  # a remark or a total, whatever else it holds
            stamp = " ".join(row[i] for i in layout.stamp_columns)
            table.append([self.time_s(stamp), *values] if layout.stamp_columns else values)
        width = len(wanted) + bool(layout.stamp_columns)
        return self.table(np.array(table).reshape(-1, width).T, done)

    def table(self, table: Floats, done: float) -> Chunk:
        """From columns × rows, time first if there is one."""
        if not self._layout.timed:
            return Chunk(table, None, done)
        table = table if np.isfinite(table[0]).all() else table[:, np.isfinite(table[0])]
        return Chunk(table[1:], self._seconds(table[0]), done)

    def time_s(self, stamp: str) -> float:
        layout = self._layout
        stamp_ns = dates.to_ns(stamp, layout.date_order)
        if stamp_ns is None:
            stamp_ns = dates.to_ns(cells.tidy(stamp).strip('"'), layout.date_order)
        if stamp_ns is None:
            return math.nan
        if layout.start_ns is None:
            stamp_ns += round((self._last_ns - stamp_ns) / dates.DAY_NS + 0.25) * dates.DAY_NS
        self._last_ns = stamp_ns
        return (stamp_ns - layout.origin_ns) / NS_PER_S


def _mostly(column: Sequence[str], test: Callable[[str], bool]) -> bool:
    filled = [cell for cell in column if not cells.is_missing(cell)]
    return sum(map(test, filled)) > len(filled) / 2


def _has_unit(cell: str) -> bool:
    match = re.fullmatch(r"[-+]?[\d.,]+ ?(\D.*)", cell)
    return bool(match and find_unit(match[1]))


def _is_bookkeeping(name: str, column: Floats) -> bool:
    """Row numbers and further clocks are no channels."""
    values = column[np.isfinite(column)]
    counts = len(values) > 2 and (np.diff(values) == 1).mean() > 0.95
    is_clock = headers.names_time(name) and is_ordered(values) and is_even(values)
    return bool(is_clock or (counts and headers.names_counter(name)))
