"""Append results, and read on from a cursor."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from services.journal import schema
from services.results import Place, Result
from services.timestamps import NS_PER_MS

FILE_NAME = "journal.sqlite"


class JournalError(Exception):
    """The journal cannot be used. The message names the cause and the remedy."""


@dataclass(frozen=True)
class Entry:
    """`id` is unique across journals, so a receiver can drop a result that it gets twice."""

    seq: int
    id: str
    result: Result


class Journal:
    """Held by one process at a time. `append` belongs to one thread; each cursor to its own."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / FILE_NAME
        self._lock = FileLock(data_dir / "journal.lock", thread_local=False)
        self._series: dict[tuple[Place, str], int] = {}
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            self._open()
        except Timeout:
            raise JournalError(
                f"{data_dir} is in use by another rigpulse; stop it, or choose another data folder"
            ) from None
        except (OSError, sqlite3.Error, JournalError) as error:
            self._lock.release()
            remedy = "check the folder's rights and free space; if damaged, move the file away"
            cause = error if isinstance(error, JournalError) else f"{error}; {remedy}"
            raise JournalError(f"{self.path}: {cause}") from error

    def append(self, results: Sequence[Result]) -> None:
        """Commit all or none. When this returns, the results are on the disk."""
        try:
            with self._connection:
                rows = [
                    (self._series_id(r), r.time_ns // NS_PER_MS, r.quality, _encode(r.fields))
                    for r in results
                ]
                self._connection.executemany(
                    "INSERT INTO results (series, time_ms, quality, fields) VALUES (?, ?, ?, ?)",
                    rows,
                )
        except sqlite3.Error:
            self._series.clear()  # new series were rolled back too
            raise
        self.last_seq = self._last_seq()

    def cursor(self, output: str) -> "Cursor":
        return Cursor(self, output)

    def connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=10, check_same_thread=False)

    def close(self) -> None:
        self._connection.close()
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> None:
        with closing(self.connect()) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            (owner,) = connection.execute("PRAGMA application_id").fetchone()
            is_new = not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
            if owner != schema.APPLICATION_ID and not is_new:
                raise JournalError("not a rigpulse journal; choose another data folder")
            if version > schema.VERSION:
                raise JournalError(
                    f"journal format {version} is newer than this rigpulse reads "
                    f"({schema.VERSION}); upgrade rigpulse"
                )
            connection.execute("PRAGMA journal_mode = WAL")
            schema.migrate(connection, version)
        self._connection = self.connect()
        self._connection.execute("PRAGMA synchronous = FULL")
        query = "SELECT value FROM meta WHERE key = 'journal_id'"
        self.id: str = self._connection.execute(query).fetchone()[0]
        self.last_seq = self._last_seq()

    def _last_seq(self) -> int:
        return self._connection.execute("SELECT max(seq) FROM results").fetchone()[0] or 0

    def _series_id(self, result: Result) -> int:
        key = (result.place, result.measurement)
        if key not in self._series:
            names = (*result.place, result.measurement)
            self._connection.execute(
                "INSERT OR IGNORE INTO series VALUES (NULL, ?, ?, ?, ?)", names
            )
            (self._series[key],) = self._connection.execute(
                "SELECT id FROM series WHERE (site, machine, point, measurement) = (?, ?, ?, ?)",
                names,
            ).fetchone()
        return self._series[key]


class Cursor:
    """One output's place in the journal. A new output starts at the oldest result."""

    def __init__(self, journal: Journal, output: str) -> None:
        self._journal = journal
        self._output = output
        self._connection = journal.connect()
        # A cursor lost in a power cut only sends some results twice, so it is not synced.
        self._connection.execute("PRAGMA synchronous = NORMAL")
        self.seq = self._number("SELECT max(seq) FROM cursors WHERE output = ?")
        self.set_aside = self._number("SELECT count(*) FROM set_aside WHERE output = ?")

    @property
    def backlog(self) -> int:
        return max(0, self._journal.last_seq - self.seq)

    def read(self, limit: int) -> list[Entry]:
        rows = self._connection.execute(
            "SELECT seq, time_ms, quality, fields, measurement, site, machine, point FROM results "
            "JOIN series ON series.id = results.series WHERE seq > ? ORDER BY seq LIMIT ?",
            (self.seq, limit),
        )
        return [
            Entry(
                seq,
                f"{self._journal.id}-{seq}",
                Result(
                    time_ms * NS_PER_MS, Place(*place), measurement, quality, json.loads(fields)
                ),
            )
            for seq, time_ms, quality, fields, measurement, *place in rows
        ]

    def advance(self, seq: int, refused: Sequence[tuple[int, str]] = ()) -> None:
        """Note that all up to `seq` is delivered, but for those refused, each with its reason."""
        # In memory first: with a full disk, the same batch must not go out for ever.
        self.seq = seq
        self.set_aside += len(refused)
        with self._connection:
            self._connection.execute("REPLACE INTO cursors VALUES (?, ?)", (self._output, seq))
            self._connection.executemany(
                "REPLACE INTO set_aside VALUES (?, ?, ?)", [(self._output, *row) for row in refused]
            )

    def close(self) -> None:
        self._connection.close()

    def _number(self, query: str) -> int:
        return self._connection.execute(query, (self._output,)).fetchone()[0] or 0


_encode = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode
