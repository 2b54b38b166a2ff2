"""Lowest, highest and mean of every number by minute and hour, so that a long trend is quick."""

import sqlite3

from services.journal.store import Journal

SPANS_MS = (60_000, 3_600_000)
CURSOR = "rollups"
BATCH = 5000

_MINUTES = """
    SELECT series, time_ms / 60000 * 60000 AS start_ms, key,
           min(value), max(value), total(value), count(*), sum(quality != 'good')
    FROM results, json_each(fields)
    WHERE seq > ? AND seq <= ? AND type IN ('real', 'integer')
    GROUP BY series, key, start_ms
"""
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
        minutes = connection.execute(_MINUTES, (after, until)).fetchall()  # while others may write
        with journal.writing(connection):
            for span_ms in SPANS_MS:
                connection.executemany(_FOLD.format(span=span_ms), minutes)
            connection.execute("REPLACE INTO cursors VALUES (?, ?)", (CURSOR, until))
    return until < newest
