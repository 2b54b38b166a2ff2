"""Lowest, highest and mean of every number by minute and hour, so that a long trend is quick."""

import logging
import sqlite3
import threading
from contextlib import closing

from services.journal.store import Journal

log = logging.getLogger(__name__)

SPANS_MS = (60_000, 3_600_000)
CURSOR = "rollups"
_BATCH = 20_000
_EVERY_S = 10.0

_FOLD = """
    INSERT INTO rollups
    SELECT series, :span, time_ms / :span * :span AS start_ms, key,
           min(value), max(value), total(value), count(*), sum(quality != 'good')
    FROM results, json_each(fields)
    WHERE seq > :after AND seq <= :until AND type IN ('real', 'integer')
    GROUP BY series, key, start_ms
    ON CONFLICT DO UPDATE SET
        low = min(low, excluded.low), high = max(high, excluded.high), total = total + excluded.total,
        count = count + excluded.count, doubtful = doubtful + excluded.doubtful
"""


def rolled_up_to(connection: sqlite3.Connection) -> int:
    row = connection.execute("SELECT seq FROM cursors WHERE output = ?", (CURSOR,)).fetchone()
    return row[0] if row else 0


def roll_up(connection: sqlite3.Connection, newest: int) -> bool:
    """Fold in one batch, in one transaction with its cursor. True if more is waiting."""
    after = rolled_up_to(connection)
    until = min(newest, after + _BATCH)
    if until > after:
        with connection:
            for span_ms in SPANS_MS:
                connection.execute(_FOLD, {"span": span_ms, "after": after, "until": until})
            connection.execute("REPLACE INTO cursors VALUES (?, ?)", (CURSOR, until))
    return until < newest


class Roller:
    """Rolls up in a thread of its own."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rollups", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        with closing(self._journal.connect()) as connection:
            connection.execute("PRAGMA synchronous = NORMAL")
            more = False
            # The short pause between batches lets the writer have the journal.
            while not self._stop.wait(0.2 if more else _EVERY_S):
                try:
                    more = roll_up(connection, self._journal.last_seq)
                except sqlite3.Error as error:
                    log.debug("roll-ups wait: %s", error)
                    more = False
