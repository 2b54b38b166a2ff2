"""Results from all three places in which they lie: `results`, `filed` and `packs`."""

import sqlite3
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from services.core.results.model import Place, Result
from services.core.results.timestamps import NS_PER_MS
from services.journal.entries import Entry, Row, fields_of
from services.journal.packs import groups_of, unpack

LATEST = 2**62
ROW_TABLES = ("filed", "results")
_SEQ, _TIME_AND_SEQ = itemgetter(0), itemgetter(2, 0)


class Choice(NamedTuple):
    """Series by their numbers, or all, from one time up to but not including another."""

    series: frozenset[int] | None = None
    start_ms: int = -LATEST
    end_ms: int = LATEST

    def of_series(self, column: str = "series") -> str:
        if self.series is None:
            return "1"
        return f"{column} IN ({', '.join(map(str, self.series))})"

    def of_rows(self, column: str = "series") -> str:
        times = f"time_ms >= {self.start_ms:d} AND time_ms < {self.end_ms:d}"
        return f"{self.of_series(column)} AND {times}"

    def of_packs(self) -> str:
        return f"last_ms >= {self.start_ms:d} AND first_ms < {self.end_ms:d}"


EVERYTHING = Choice()


@contextmanager
def one_moment(connection: sqlite3.Connection) -> Iterator[None]:
    """Without it, results that are packed between two queries would be seen twice or never."""
    connection.execute("BEGIN")
    try:
        yield
    finally:
        connection.rollback()


def first_value(connection: sqlite3.Connection, query: str, *values: object) -> Any:
    """The first column of the first row, or None."""
    row = connection.execute(query, values).fetchone()
    return row and row[0]


class Reader:
    """Call it within a transaction. It keeps the batch that it unpacked last, for the next page."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._names: dict[int, tuple[Place, str]] = {}
        self._kept: tuple[object, list[Row]] = (None, [])

    def series(self, **names: str) -> frozenset[int]:
        tests = " AND ".join(f"{column} = :{column}" for column in names) or "1"
        rows = self.connection.execute(f"SELECT id FROM series WHERE {tests}", names)
        return frozenset(number for (number,) in rows)

    def series_of(self, measurements: Iterable[str]) -> set[int]:
        return {number for name in measurements for number in self.series(measurement=name)}

    def entries(self, rows: Iterable[Row]) -> list[Entry]:
        found = []
        for row in rows:
            if names := self._names.get(row[1]) or self._look_up(row[1]):
                result = Result(row[2] * NS_PER_MS, *names, row[3], fields_of(row))
                found.append(Entry(row[0], row[5], result))
        return found

    def following(
        self, after_seq: int, limit: int, choice: Choice = EVERYTHING, rare: bool = False
    ) -> list[Row]:
        """In the order of seq. What is `rare` is found sooner through the index than by a walk."""
        rows: list[Row] = []
        for table in ROW_TABLES:
            seq, series = ("+seq", "series") if rare and table == "filed" else ("seq", "+series")
            tests = f"{seq} > ? AND {choice.of_rows(series)}"
            query = f"SELECT * FROM {table} WHERE {tests} ORDER BY {seq} LIMIT ?"
            rows += self.connection.execute(query, (after_seq, limit - len(rows)))
        until_seq = rows[-1][0] if rows and len(rows) == limit else LATEST
        if packed := self._packed(after_seq, until_seq, limit, choice):
            return sorted(rows + packed, key=_SEQ)[:limit]
        return rows

    def first_seq(self, choice: Choice) -> int:
        """None of the choice lies before it. A look through the indexes spares a long walk."""
        queries = (
            f"SELECT min(+seq) FROM filed WHERE {choice.of_rows()}",
            f"SELECT min(+pack) FROM pack_series WHERE {choice.of_series()} AND {choice.of_packs()}",
            "SELECT min(seq) FROM results",
        )
        return min(self._one(query) or LATEST for query in queries)

    def newest(self, choice: Choice, limit: int) -> list[Row]:
        """By the clock, newest first."""
        rows: list[Row] = []
        for table in ROW_TABLES:
            order = "ORDER BY time_ms DESC, seq DESC LIMIT ?"
            chosen = f"SELECT seq FROM {table} WHERE {choice.of_rows()} {order}"
            query = f"SELECT * FROM {table} WHERE seq IN ({chosen})"
            rows += self.connection.execute(query, (limit,))
        rows = sorted(rows, key=_TIME_AND_SEQ, reverse=True)[:limit]
        for number, last_ms in self._packs_of(choice):
            if rows and len(rows) == limit and last_ms < rows[-1][2]:
                break
            rows += self._unpacked(number, choice, self.trimmed_seq())
            rows = sorted(rows, key=_TIME_AND_SEQ, reverse=True)[:limit]
        return rows

    def times_ms(self, choice: Choice) -> set[int]:
        times = {time_ms for time_ms, _, _ in self.packed_values(choice, None)}
        for table in ROW_TABLES:
            query = f"SELECT time_ms FROM {table} WHERE {choice.of_rows()}"
            times.update(time_ms for (time_ms,) in self.connection.execute(query))
        return times

    def oldest_ms(self, series: int) -> int | None:
        found = [
            self._one(f"SELECT min(time_ms) FROM {table} WHERE series = ?", series)
            for table in ROW_TABLES
        ]
        query = "SELECT pack, first_ms FROM pack_series WHERE series = ? ORDER BY first_ms"
        trimmed_seq = self.trimmed_seq()
        for number, first_ms in self.connection.execute(query, (series,)).fetchall():
            if number > trimmed_seq:
                found.append(first_ms)
                break
            rows = self._unpacked(number, Choice(frozenset([series])), trimmed_seq)
            found += [row[2] for row in rows]
        return min((time_ms for time_ms in found if time_ms is not None), default=None)

    def packed_values(
        self, choice: Choice, field: str | None, after_seq: int = 0
    ) -> Iterator[tuple[int, Any, bool]]:
        """Time, value and doubt of each packed result that has the field. With None, of all."""
        query = "SELECT min(first_seq) FROM packs WHERE last_seq > ?"
        first_seq = (self._one(query, after_seq) or LATEST) if after_seq else 0
        after_seq = max(after_seq, self.trimmed_seq())
        for number, _ in self._packs_of(choice):
            if number < first_seq:
                continue
            for group, (seqs, times_ms, *columns) in groups_of(self._data(number), choice.series):
                if field is not None and field not in group.names:
                    continue
                values = seqs if field is None else columns[group.names.index(field)]
                for seq, time_ms, value in zip(seqs, times_ms, values, strict=True):
                    if seq > after_seq and choice.start_ms <= time_ms < choice.end_ms:
                        yield time_ms, value, group.quality != "good"

    def count_packed(self, after_seq: int, until_seq: int) -> int:
        after_seq, total = max(after_seq, self.trimmed_seq()), 0
        if until_seq <= after_seq:
            return 0
        query = "SELECT id, last_seq, count FROM packs WHERE last_seq > ? AND +id <= ?"
        for number, last_seq, count in self.connection.execute(query, (after_seq, until_seq)):
            if after_seq < number and last_seq <= until_seq:
                total += count
            else:
                for _, (seqs, *_) in groups_of(self._data(number)):
                    total += sum(after_seq < seq <= until_seq for seq in seqs)
        return total

    def trimmed_seq(self) -> int:
        """A pack stays until its whole batch is trimmed, so it may hold results that are gone."""
        return int(self._one("SELECT value FROM meta WHERE key = 'trimmed_seq'"))

    def _packed(self, after_seq: int, until_seq: int, limit: int, choice: Choice) -> list[Row]:
        holds = (
            f"EXISTS (SELECT 1 FROM pack_series WHERE pack = id AND {choice.of_series('+series')})"
        )
        query = (
            f"SELECT first_seq, id FROM packs WHERE last_seq > ? AND {choice.of_packs()} "
            f"AND {holds} ORDER BY last_seq"
        )
        rows: list[Row] = []
        found = self.connection.execute(query, (after_seq,))
        for first_seq, batch in groupby(found, _SEQ):
            if first_seq > until_seq or len(rows) >= limit:
                break
            numbers = [number for _, number in batch]
            if self._kept[0] != (key := (numbers, choice)):
                whole = [row for number in numbers for row in self._unpacked(number, choice, 0)]
                self._kept = (key, sorted(whole, key=_SEQ))
            start = bisect_right(self._kept[1], max(after_seq, self.trimmed_seq()), key=_SEQ)
            rows += self._kept[1][start : start + limit]
        found.close()
        if not rows:
            self._kept = (None, [])
        return rows

    def _packs_of(self, choice: Choice) -> list[tuple[int, int]]:
        """Each with the last time that it has for the choice, newest first."""
        query = (
            f"SELECT pack, max(last_ms) FROM pack_series WHERE {choice.of_series()} "
            f"AND {choice.of_packs()} GROUP BY +pack ORDER BY 2 DESC"
        )
        return self.connection.execute(query).fetchall()

    def _unpacked(self, number: int, choice: Choice, after_seq: int) -> list[Row]:
        rows = unpack(self._data(number), choice.series)
        start_ms, end_ms = choice.start_ms, choice.end_ms
        return [row for row in rows if row[0] > after_seq and start_ms <= row[2] < end_ms]

    def _data(self, number: int) -> Any:
        return self._one("SELECT data FROM packs WHERE id = ?", number)

    def _look_up(self, number: int) -> tuple[Place, str] | None:
        query = "SELECT site, machine, point, measurement FROM series WHERE id = ?"
        if row := self.connection.execute(query, (number,)).fetchone():
            self._names[number] = (Place._make(row[:3]), row[3])
        return self._names.get(number)

    def _one(self, query: str, *values: object) -> Any:
        return first_value(self.connection, query, *values)
