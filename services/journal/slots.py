"""A millisecond of its own for each result of a series: InfluxDB keeps one point an instant."""

import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from services.core.results.model import Result, Series
from services.core.results.timestamps import NS_PER_MS
from services.journal.reading import Choice, Reader

_LOOK_AHEAD_MS = 60_000


@dataclass
class _Known:
    number: int
    newest_ms: int
    # After the clock has stepped back: the times that are taken, within a stretch ahead.
    stretch: range = range(0)
    taken: set[int] = field(default_factory=set)


class Slots:
    """Use it within the transaction that appends, and make a new one after a rollback."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._series: dict[Series, _Known] = {}
        self._recent_ms: dict[int, int] | None = None
        # The series and times that were given out, and that the tables do not show yet.
        self._unstored: defaultdict[int, list[int]] = defaultdict(list)

    def take(self, result: Result) -> tuple[int, int]:
        """The number of its series, and its time."""
        time_ms = result.time_ns // NS_PER_MS
        known = self._series.get(series := result.series) or self._meet(series)
        while time_ms <= known.newest_ms and self._is_taken(known, time_ms):
            time_ms += 1
        if time_ms in known.stretch:
            known.taken.add(time_ms)
        known.newest_ms = max(known.newest_ms, time_ms)
        self._unstored[known.number].append(time_ms)
        return known.number, time_ms

    def note_stored(self) -> None:
        self._unstored.clear()

    def _is_taken(self, known: _Known, time_ms: int) -> bool:
        if time_ms not in known.stretch:
            stretch = range(time_ms, time_ms + _LOOK_AHEAD_MS)
            choice = Choice(frozenset([known.number]), stretch.start, stretch.stop)
            known.stretch, known.taken = stretch, Reader(self._connection).times_ms(choice)
            known.taken.update(self._unstored[known.number])
        return time_ms in known.taken

    def _meet(self, series: Series) -> _Known:
        connection = self._connection
        number = series_id(connection, (*series.place, series.measurement))
        if self._recent_ms is None:  # one walk for all, as this table has no index
            query = "SELECT series, max(time_ms) FROM results GROUP BY 1"
            self._recent_ms = dict(connection.execute(query))
        query = (
            "SELECT (SELECT max(time_ms) FROM filed WHERE series = ?1), "
            "(SELECT max(last_ms) FROM pack_series WHERE series = ?1)"
        )
        newest = (*connection.execute(query, (number,)).fetchone(), self._recent_ms.get(number))
        known = self._series[series] = _Known(number, max(time_ms or 0 for time_ms in newest))
        return known


def series_id(connection: sqlite3.Connection, names: Sequence[str]) -> int:
    connection.execute("INSERT OR IGNORE INTO series VALUES (NULL, ?, ?, ?, ?)", names)
    query = "SELECT id FROM series WHERE (site, machine, point, measurement) = (?, ?, ?, ?)"
    return int(connection.execute(query, names).fetchone()[0])
