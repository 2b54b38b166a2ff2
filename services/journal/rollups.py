"""Lowest, highest and mean of every number by minute and hour, so that a long trend is quick."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import orjson

from services.journal.store import Journal

SPANS_MS = (60_000, 3_600_000)
CURSOR = "rollups"
BATCH = 15_000

_FOLD = """
    INSERT INTO rollups VALUES (?1, {span}, ?2 / {span} * {span}, ?3, ?4, ?5, ?6, ?7, ?8)
    ON CONFLICT DO UPDATE SET
        low = min(low, excluded.low), high = max(high, excluded.high), total = total + excluded.total,
        count = count + excluded.count, doubtful = doubtful + excluded.doubtful
"""


def rolled_up_to(connection: sqlite3.Connection) -> int:
    row = connection.execute("SELECT seq FROM cursors WHERE output = ?", (CURSOR,)).fetchone()
    return row[0] if row else 0


def roll_up(journal: Journal, connection: sqlite3.Connection) -> bool:
    """Fold in one batch, in one transaction with its cursor. True if more is waiting."""
    after, newest = rolled_up_to(connection), journal.last_seq
    until = min(newest, after + BATCH)
    if until > after:
        minutes = list(_minutes(connection, after, until))  # while others may write
        with journal.writing(connection):
            for span_ms in SPANS_MS:
                connection.executemany(_FOLD.format(span=span_ms), minutes)
            connection.execute("REPLACE INTO cursors VALUES (?, ?)", (CURSOR, until))
    return until < newest


def _minutes(connection: sqlite3.Connection, after: int, until: int) -> Iterator[tuple[Any, ...]]:
    """Rows for `_FOLD`. Column by column, this is several times as fast as SQLite's json_each."""
    query = (
        "SELECT series, time_ms / 60000 * 60000, quality != 'good', fields "
        "FROM results WHERE seq > ? AND seq <= ?"
    )
    texts: defaultdict[tuple[int, int, int], list[str]] = defaultdict(list)
    for row in connection.execute(query, (after, until)).fetchall():
        texts[row[:3]].append(row[3])
    for (series, start_ms, doubtful), own in texts.items():
        time.sleep(0)  # or each other thread would wait 5 ms at a time for the interpreter
        alike: defaultdict[tuple[str, ...], list[Any]] = defaultdict(list)
        for fields in map(orjson.loads, own):
            alike[tuple(fields)].append(fields.values())
        for names, rows in alike.items():
            for name, values in zip(names, zip(*rows, strict=True), strict=True):
                if {float, int}.issuperset(map(type, values)):
                    summary = (min(values), max(values), sum(values, 0.0), len(values))
                    yield series, start_ms, name, *summary, doubtful * len(values)
