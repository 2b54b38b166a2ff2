"""Read a journal, whether or not a service is writing to it."""

import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from services.core.results.labels import is_direction
from services.core.results.model import Series
from services.journal.entries import Entry, Row, fields_of
from services.journal.errors import JournalError
from services.journal.reading import LATEST, Choice, Reader
from services.journal.rollups import rolled_up_to
from services.journal.store import FILE_NAME, read_meta, reading
from services.journal.summaries import SPANS_MS

_PAGE = 5000
# Time, lowest, highest, mean, and 1 if any of its values is in doubt.
Step = tuple[int, float, float, float, int]

_TREND = """
    WITH parts AS (
        SELECT time_ms, low, high, total, count, doubtful FROM rollups
        WHERE series = :series AND field = :field AND span_ms = :span
            AND time_ms >= :start AND time_ms < :end
        UNION ALL
        SELECT time_ms, value, value, value, 1, quality != 'good' FROM (
            SELECT time_ms, quality, json_extract(fields, '$."' || :field || '"') AS value
            FROM (SELECT * FROM filed UNION ALL SELECT * FROM results)
            WHERE {series} = :series AND time_ms >= :start AND time_ms < :end AND {seq} > :rolled
        ) WHERE value IS NOT NULL
        UNION ALL
        SELECT time_ms, value, value, value, 1, doubtful FROM (
            SELECT json_extract(one.value, '$[0]') AS time_ms, json_extract(one.value, '$[1]') AS value,
                json_extract(one.value, '$[2]') AS doubtful
            FROM json_each(:packed) AS one
        ) WHERE value IS NOT NULL
    )
    SELECT max(time_ms), min(low), max(high), sum(total) / sum(count), sum(doubtful) > 0
    FROM parts GROUP BY time_ms / :step ORDER BY 1
"""


@dataclass(frozen=True)
class Filter:
    machine: str | None = None
    measurement: str | None = None
    point: str | None = None
    start_ms: int | None = None
    end_ms: int | None = None

    def choice(self, reader: Reader) -> Choice:
        names = {
            k: v for k in ("machine", "measurement", "point") if (v := getattr(self, k)) is not None
        }
        return Choice(
            reader.series(**names),
            -LATEST if self.start_ms is None else int(self.start_ms),
            LATEST if self.end_ms is None else int(self.end_ms),
        )


class History:
    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / FILE_NAME
        try:
            with reading(self._path):
                pass
        except (sqlite3.Error, JournalError) as error:
            raise JournalError(f"{self._path}: {error}") from error

    def series(self) -> list[tuple[str, str, str]]:
        """Machine, measurement and point of all that is stored."""
        with reading(self._path) as connection:
            return connection.execute("SELECT machine, measurement, point FROM series").fetchall()

    def field_names(self, wanted: Filter) -> list[str]:
        """Series by series, in the order in which they first appear."""
        firsts: dict[str, tuple[int, int, int]] = {}
        for rows, _ in self._pages(wanted, None):
            for row in rows:
                for position, name in enumerate(fields_of(row)):
                    place = (row[1], row[2], position)
                    firsts[name] = min(place, firsts.get(name, place))
        return sorted(firsts, key=firsts.__getitem__)

    def entries(self, wanted: Filter, after_seq: int | None = None) -> Iterator[Entry]:
        """In the order in which they were stored. A slow reader does not hold the journal open."""
        for _, entries in self._pages(wanted, after_seq):
            yield from entries

    def newest(self, wanted: Filter, limit: int) -> list[Entry]:
        """Newest first."""
        with reading(self._path) as connection:
            reader = Reader(connection)
            return reader.entries(reader.newest(wanted.choice(reader), limit))

    def trend(
        self, series: Series, field: str, start_ms: int, end_ms: int, points: int
    ) -> tuple[int, list[Step]]:
        """The length of a step in ms, and each step that has data."""
        step_ms = max(1, math.ceil((end_ms - start_ms) / points))
        with reading(self._path) as connection:
            query = "SELECT id FROM series WHERE (site, machine, point, measurement) = (?, ?, ?, ?)"
            found = connection.execute(query, (*series.place, series.measurement)).fetchone()
            if not found:
                found = (0,)  # no series has this number
            values: dict[str, Any] = {
                "series": found[0],
                "field": field,
                "start": start_ms,
                "end": end_ms,
            }
            if span_ms := _finest_span_ms(connection, values, step_ms):
                step_ms = math.ceil(step_ms / span_ms) * span_ms
                values["start"] = start_ms - start_ms % span_ms
            rolled = rolled_up_to(connection) if span_ms else 0
            values |= {"span": span_ms, "step": step_ms, "rolled": rolled}
            choice = Choice(frozenset(found), values["start"], end_ms)
            packed = list(Reader(connection).packed_values(choice, field, rolled))
            values["packed"] = orjson.dumps(packed).decode()
            # The plus keeps SQLite from searching by that column.
            series_column, seq_column = ("+series", "seq") if span_ms else ("series", "+seq")
            query = _TREND.format(series=series_column, seq=seq_column)
            steps = connection.execute(query, values).fetchall()
        return step_ms, [*map(_without_false_direction, steps)] if is_direction(field) else steps

    def _pages(
        self, wanted: Filter, after_seq: int | None
    ) -> Iterator[tuple[list[Row], list[Entry]]]:
        with reading(self._path) as connection:
            reader, last_seq = Reader(connection), read_meta(connection)["last_seq"]
            choice = wanted.choice(reader)
            if after_seq is None:
                after_seq = reader.first_seq(choice) - 1
        while after_seq < last_seq:
            with reading(self._path) as reader.connection:
                rows = [r for r in reader.following(after_seq, _PAGE, choice) if r[0] <= last_seq]
                entries = reader.entries(rows)
            yield rows, entries
            after_seq = rows[-1][0] if len(rows) == _PAGE else last_seq


def _without_false_direction(step: Step) -> Step:
    """Angles on both sides of 0° have no plain mean, so the nearer extreme stands in, in doubt."""
    time_ms, low_deg, high_deg, mean_deg, _ = step
    if high_deg - low_deg <= 180:
        return step
    nearer_deg = low_deg if mean_deg - low_deg < high_deg - mean_deg else high_deg
    return time_ms, low_deg, high_deg, nearer_deg, 1


def _finest_span_ms(connection: sqlite3.Connection, values: dict[str, Any], step_ms: int) -> int:
    """That which suits the step, or a coarser one where the finer has been trimmed away."""
    rolled = (
        "SELECT min(time_ms) FROM rollups WHERE (series, field, span_ms) = (:series, :field, :span)"
    )
    span_ms = max((span for span in SPANS_MS if span <= 4 * step_ms), default=0)
    for coarser_ms in (span for span in SPANS_MS if span > span_ms):
        if span_ms:
            (oldest_ms,) = connection.execute(rolled, values | {"span": span_ms}).fetchone()
        else:
            oldest_ms = Reader(connection).oldest_ms(values["series"])
        query = f"{rolled} AND time_ms > :start - :span AND time_ms < :end"
        (first_ms,) = connection.execute(query, values | {"span": coarser_ms}).fetchone()
        trimmed = oldest_ms is None or oldest_ms > values["start"]
        if trimmed and first_ms is not None and first_ms + coarser_ms <= (oldest_ms or LATEST):
            span_ms = coarser_ms
    return span_ms
