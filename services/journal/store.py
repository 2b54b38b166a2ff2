"""Append results, and read on from a cursor."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from services.journal import schema
from services.journal.state import StateStore
from services.results import Place, Result
from services.timestamps import NS_PER_MS

FILE_NAME = "journal.sqlite"
SELECT_RESULTS = (
    "SELECT seq, time_ms, quality, fields, measurement, site, machine, point "
    "FROM results JOIN series ON series.id = results.series"
)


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

    def append(
        self, results: Sequence[Result], state: Mapping[str, str | None] | None = None
    ) -> None:
        """Commit results and changes of state, all or none. On return they are on the disk."""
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
                for key, value in (state or {}).items():
                    self._connection.execute("DELETE FROM state WHERE key = ?", (key,))
                    if value is not None:
                        self._connection.execute("INSERT INTO state VALUES (?, ?)", (key, value))
        except sqlite3.Error:
            self._series.clear()  # new series were rolled back too
            raise
        self.last_seq = self._last_seq()

    def load_state(self) -> StateStore:
        return StateStore(dict(self._connection.execute("SELECT key, value FROM state")))

    def cursor(self, output: str, only: str | None = None) -> "Cursor":
        return Cursor(self, output, only)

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
            version = check_format(connection)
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
    """One output's place in the journal.

    A new cursor starts at the oldest result, or at the newest if it reads `only` one
    measurement: a new recipient does not want last year's alarms.
    """

    def __init__(self, journal: Journal, output: str, only: str | None) -> None:
        self._journal = journal
        self._output = output
        self._only = only
        self._connection = journal.connect()
        # A cursor lost in a power cut only repeats some results, so it is not synced, unless
        # the repeat would wake someone.
        self._connection.execute(f"PRAGMA synchronous = {'FULL' if only else 'NORMAL'}")
        self.set_aside = self._number("SELECT count(*) FROM set_aside WHERE output = ?")
        self.seq = self._number("SELECT max(seq) FROM cursors WHERE output = ?")
        if only and not self._number("SELECT count(*) FROM cursors WHERE output = ?"):
            self.advance(journal.last_seq)

    @property
    def backlog(self) -> int:
        return max(0, self._journal.last_seq - self.seq)

    def read(self, limit: int) -> list[Entry]:
        newest = self._journal.last_seq
        rows = self._connection.execute(
            f"{SELECT_RESULTS} WHERE seq > ?1 AND (?2 IS NULL OR measurement = ?2) ORDER BY seq LIMIT ?3",
            (self.seq, self._only, limit),
        )
        entries = [to_entry(self._journal.id, row) for row in rows]
        if not entries:
            self.seq = max(self.seq, newest)
        return entries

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


def to_entry(journal_id: str, row: Sequence[Any]) -> Entry:
    """From a row of `SELECT_RESULTS`."""
    seq, time_ms, quality, fields, measurement, *place = row
    result = Result(time_ms * NS_PER_MS, Place(*place), measurement, quality, json.loads(fields))
    return Entry(seq, f"{journal_id}-{seq}", result)


def check_format(connection: sqlite3.Connection) -> int:
    """The journal's format version, or 0 for an empty file."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    (owner,) = connection.execute("PRAGMA application_id").fetchone()
    if (
        owner != schema.APPLICATION_ID
        and connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    ):
        raise JournalError("not a rigpulse journal; choose another data folder")
    if version > schema.VERSION:
        raise JournalError(
            f"journal format {version} is newer than this rigpulse reads ({schema.VERSION}); "
            "upgrade rigpulse"
        )
    return version


_encode = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode
