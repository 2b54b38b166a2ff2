"""One output's place in the journal."""

import json
import sqlite3
import threading
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any, Protocol

from services.journal.entries import Entry
from services.journal.fresh import Fresh
from services.journal.places import Places, raise_cursors
from services.journal.reading import Choice, Reader, one_moment

_WALK_ROWS = 50_000
_SAVE_EVERY_S = 5.0
# Before an output's name, these name its further cursors: up to where a hub has confirmed its
# results, and where its open reporting interval begins.
CONFIRMED, INTERVAL = "confirmed:", "interval:"


class Store(Protocol):
    """What a cursor needs of its journal."""

    last_seq: int
    trimmed_seq: int
    places: Places
    fresh: Fresh | None

    def connect(self) -> sqlite3.Connection: ...
    def watching(self) -> AbstractContextManager[None]: ...
    def writing(
        self, connection: sqlite3.Connection
    ) -> AbstractContextManager[sqlite3.Connection]: ...


class Cursor:
    """With `only`, it reads one measurement. It is closed with its journal."""

    def __init__(
        self, journal: Store, name: str, only: str | None, output: str, optional: bool = False
    ) -> None:
        self._optional = optional
        self.name, self.only, self._output, self._journal = name, only, output, journal
        self._lock = threading.Lock()
        self._connection = journal.connect()
        # A cursor lost in a power cut only repeats some results, so it is not synced, unless
        # the repeat would wake someone, or could be summarised in another way than before.
        synced = only or name.startswith(INTERVAL)
        self._reader, self._synced, self._saved_at_s = Reader(self._connection), synced, 0.0
        self._connection.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
        query = (
            "SELECT (SELECT seq FROM cursors WHERE output = ?1), "
            "(SELECT value FROM meta WHERE key = 'note:' || ?1), "
            "count(*) FROM set_aside WHERE output = ?1"
        )
        stored, note, count = self._connection.execute(query, (name,)).fetchone()
        self.seq: int = stored or 0
        self.set_aside: int = count
        self.is_new = stored is None
        # What its reader needs in order to go on from here. It is saved with the place.
        self.note: dict[str, Any] = _read_note(note)

    @property
    def holds_results(self) -> bool:
        """Whether retention waits for it. An optional one counts once it has been advanced."""
        return not self.only and not (self._optional and self.is_new)

    @property
    def backlog(self) -> int:
        journal = self._journal
        # Among the results that were trimmed, an event may still wait.
        waiting = journal.last_seq - max(self.seq, journal.trimmed_seq)
        return max(waiting, self.seq < journal.last_seq)

    def read(self, limit: int) -> list[Entry]:
        while (newest := self._journal.last_seq) > self.seq:
            entries, last_seq = self._page(self.seq, limit)
            if entries:
                return entries
            self.seq = last_seq or newest
        return []

    def following(self, after_seq: int, limit: int) -> tuple[list[Entry], int]:
        """The next entries, wherever the cursor is, and the seq up to which there is no other."""
        newest = self._journal.last_seq
        entries, last_seq = self._page(after_seq, limit)
        return entries, last_seq or max(newest, after_seq)

    def set_aside_between(self, first_seq: int, last_seq: int) -> set[int]:
        query = "SELECT seq FROM set_aside WHERE output = ? AND seq BETWEEN ? AND ?"
        with self._lock, self._journal.watching():
            rows = self._connection.execute(query, (self._output, first_seq, last_seq))
            return {seq for (seq,) in rows}

    def peek(self, after_seq: int, limit: int) -> list[Entry]:
        """What `read` would give once the cursor is at `after_seq`, or nothing."""
        return self._page(after_seq, limit)[0]

    def _page(self, after_seq: int, limit: int) -> tuple[list[Entry], int]:
        """The next rows that this output lacks, and the seq of the last that was looked at."""
        fresh = self._journal.fresh and self._journal.fresh.following(after_seq, limit)
        if fresh and after_seq >= self._journal.trimmed_seq:
            wanted = [one for one in fresh if self.only in (None, one.result.measurement)]
            return wanted, fresh[-1].seq
        reader, far = self._reader, self._journal.last_seq - after_seq > _WALK_ROWS
        with self._lock, self._journal.watching(), one_moment(self._connection):
            choice = Choice(reader.series(measurement=self.only) if self.only else None)
            rows = reader.following(after_seq, limit, choice, rare=bool(self.only) and far)
            lacking = (row for row in rows if not row[6] or self._output not in json.loads(row[6]))
            return reader.entries(lacking), rows[-1][0] if rows else 0

    def newest(self, limit: int, after_seq: int) -> list[Entry]:
        """The last that are waiting, oldest first."""
        after_seq = max(after_seq, self.seq, self._journal.last_seq - limit)
        with self._lock, self._journal.watching(), one_moment(self._connection):
            # A reader of its own, so that the backlog's batch stays unpacked.
            reader = Reader(self._connection)
            return reader.entries(reader.following(after_seq, 2 * limit))

    def advance(
        self,
        seq: int,
        refused: Sequence[tuple[int, str]] = (),
        note: dict[str, Any] | None = None,
    ) -> None:
        """Note that all up to `seq` is delivered, but for those refused, each with its reason."""
        now_s = time.monotonic()
        must_save = self._synced or self.is_new or refused or note is not None
        # In memory first: with a full disk, the same batch must not go out for ever.
        self.seq, self.is_new = max(seq, self.seq), False
        self.set_aside += len(refused)
        self.note = self.note if note is None else note
        places = self._journal.places
        can_wait = not must_save and now_s - self._saved_at_s < _SAVE_EVERY_S
        if can_wait and places.note(self.name, self.seq):
            return
        self._saved_at_s = now_s
        try:
            with self._lock, self._journal.writing(self._connection) as connection:
                places.save(connection)
                raise_cursors(connection, {self.name: self.seq})
                connection.executemany(
                    "REPLACE INTO set_aside VALUES (?, ?, ?)",
                    [(self._output, *row) for row in refused],
                )
                if note is not None:
                    row = (f"note:{self.name}", json.dumps(note))
                    connection.execute("REPLACE INTO meta VALUES (?, ?)", row)
        except sqlite3.Error:
            pass  # the writer reports the disk's fault; here it costs only a repeat

    def close(self) -> None:
        with self._lock:
            if self._journal.places.unsaved:
                with suppress(sqlite3.Error), self._journal.writing(self._connection) as connection:
                    self._journal.places.save(connection)
            self._connection.close()


def _read_note(text: Any) -> dict[str, Any]:
    """A rescue may have copied a garbled one."""
    try:
        note = json.loads(text)
    except (TypeError, ValueError):
        return {}
    return note if isinstance(note, dict) else {}
