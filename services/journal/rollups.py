"""Lowest, highest and mean of every number by minute and hour, so that a long trend is quick."""

import sqlite3
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, groupby
from typing import Any

import orjson

from services.journal.bulk import insert_rows
from services.journal.packs import groups_of
from services.journal.reading import first_value
from services.journal.store import Journal, count_series
from services.journal.summaries import MINUTE_MS, Summaries

CURSOR = "rollups"
BATCH = 33_000
# A roll-up costs most for each field of each series, so with many series it takes more at once.
_BATCH_A_SERIES = 33
_ROWS_AT_ONCE = 1000

_STAGE = "CREATE TEMP TABLE IF NOT EXISTS spans AS SELECT * FROM rollups LIMIT 0"
_FOLD = """
    INSERT INTO rollups SELECT * FROM temp.spans WHERE 1
    ON CONFLICT DO UPDATE SET
        low = min(low, excluded.low), high = max(high, excluded.high), total = total + excluded.total,
        count = count + excluded.count, doubtful = doubtful + excluded.doubtful
"""


def rolled_up_to(connection: sqlite3.Connection) -> int:
    row = connection.execute("SELECT seq FROM cursors WHERE output = ?", (CURSOR,)).fetchone()
    return row[0] if row else 0


def batch_of(connection: sqlite3.Connection) -> int:
    """How many results one roll-up takes."""
    return max(BATCH, _BATCH_A_SERIES * count_series(connection))


def roll_up(
    journal: Journal, connection: sqlite3.Connection, give_way: Callable[[], bool] = lambda: False
) -> bool:
    """Fold in one batch, in one transaction with its cursor. True if more is waiting.

    `give_way` is called after about every thousand results. If it says True, the batch is left.
    """
    after, newest = rolled_up_to(connection), journal.last_seq
    until = min(newest, after + batch_of(connection))
    if until <= after:
        return False
    summaries = Summaries()
    steps = [_add_packs(summaries, connection, after, until)]
    for start in range(after, until, BATCH):
        steps.append(_add_rows(summaries, connection, start, min(until, start + BATCH)))
    if any(give_way() for _ in chain(*steps)):
        return True
    # Staged while others may write, so that the journal is held for two statements only.
    connection.execute("PRAGMA temp_store = MEMORY")
    with connection:
        connection.execute(_STAGE)
        connection.execute("DELETE FROM temp.spans")
        insert_rows(connection, "temp.spans", summaries.rows())
    with journal.writing(connection):
        connection.execute(_FOLD)
        connection.execute("REPLACE INTO cursors VALUES (?, ?)", (CURSOR, until))
        connection.execute("DELETE FROM temp.spans")
    return until < newest


def _add_packs(
    summaries: Summaries, connection: sqlite3.Connection, after: int, until: int
) -> Iterator[None]:
    query = "SELECT id FROM packs WHERE last_seq > ? AND first_seq <= ?"
    for (number,) in connection.execute(query, (after, until)).fetchall():
        data = first_value(connection, "SELECT data FROM packs WHERE id = ?", number)
        _add_pack(summaries, data, after, until)
        yield


def _add_pack(summaries: Summaries, data: bytes, after: int, until: int) -> None:
    for group, (seqs, times_ms, *columns) in groups_of(data):
        first, last = bisect_right(seqs, after), bisect_right(seqs, until)
        for minute, own in groupby(time_ms // MINUTE_MS for time_ms in times_ms[first:last]):
            end = first + len(list(own))
            parts = columns if end - first == len(seqs) else [one[first:end] for one in columns]
            summaries.add(group.series, minute, group.quality != "good", group.names, parts)
            first = end


def _add_rows(
    summaries: Summaries, connection: sqlite3.Connection, after: int, until: int
) -> Iterator[None]:
    """Column by column, this is several times as fast as SQLite's json_each."""
    query = (
        f"SELECT series, time_ms / {MINUTE_MS}, quality != 'good', '[' || group_concat(fields) || ']' "
        "FROM (SELECT * FROM filed UNION ALL SELECT * FROM results) WHERE seq > ? AND seq <= ? "
        "GROUP BY 1, 2, 3"
    )
    taken = 0
    for series, minute, doubtful, text in connection.execute(query, (after, until)).fetchall():
        alike: defaultdict[tuple[str, ...], list[Any]] = defaultdict(list)
        for fields in orjson.loads(text):
            alike[tuple(fields)].append(fields.values())
            taken += 1
        for names, rows in alike.items():
            summaries.add(series, minute, bool(doubtful), names, list(zip(*rows, strict=True)))
        if taken >= _ROWS_AT_ONCE:
            taken = 0
            yield
