"""Insert many rows with one statement.

`executemany` gives up Python's lock at each row, and on a busy site must then wait to win it back.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

# Only these numbers of rows, so that few statements need preparing.
_COUNTS = (256, 32, 4, 1)


def insert_rows(connection: sqlite3.Connection, table: str, rows: Iterable[Sequence[Any]]) -> None:
    """Roll the transaction back if it fails: OR FAIL spares SQLite a journal for each statement."""
    remaining = iter(rows)
    while piece := list(islice(remaining, _COUNTS[0])):
        places = f"({','.join('?' * len(piece[0]))})"
        for count in _COUNTS:
            while len(piece) >= count:
                query = f"INSERT OR FAIL INTO {table} VALUES {','.join([places] * count)}"
                connection.execute(query, list(chain.from_iterable(piece[:count])))
                del piece[:count]
