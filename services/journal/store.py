"""The journal's file: open it, and append to it."""

import secrets
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

from filelock import FileLock, Timeout

from services.core.results.model import Result
from services.core.results.timestamps import NS_PER_MS
from services.journal import pages, schema
from services.journal.bulk import insert_rows
from services.journal.cursor import Cursor
from services.journal.entries import Entry, encode_fields
from services.journal.errors import JournalError, explain, is_damage
from services.journal.fresh import Fresh
from services.journal.places import Places, noted_places, raise_cursors
from services.journal.reading import first_value
from services.journal.slots import Slots
from services.journal.slots import series_id as series_id

FILE_NAME = "journal.sqlite"
_BUSY_S = 2.0
_LAST_SEQ = """
    SELECT max(
        coalesce((SELECT max(seq) FROM results), 0),
        coalesce((SELECT max(seq) FROM sqlite_sequence), 0),
        coalesce((SELECT value FROM meta WHERE key = 'used_seq'), 0)
    )
"""
_CHECKPOINT_BYTES = 4_096_000


@contextmanager
def holding(data_dir: Path) -> Iterator[None]:
    """A folder belongs to one process at a time."""
    data_dir.mkdir(parents=True, exist_ok=True)
    lock = FileLock(data_dir / "journal.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise JournalError(
            "in use by another rigpulse; stop it, or choose another data folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def file_uri(path: PurePath) -> str:
    r"""SQLite refuses a host in a URI, so that of \\server\share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def read_only(path: Path) -> sqlite3.Connection:
    uri = f"{file_uri(path.absolute())}?mode=ro"
    connection = sqlite3.connect(uri, uri=True, timeout=10)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        # On a disk that takes no writes, the log's index cannot be made. With no log, none is needed.
        log = Path(f"{path}-wal")
        if not (log.exists() and log.stat().st_size):
            connection.close()
            return sqlite3.connect(f"{uri}&immutable=1", uri=True)
    except sqlite3.DatabaseError:
        pass  # the caller meets it again
    return connection


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One moment of a journal of any format, seen as the current one."""
    while True:
        with closing(read_only(path)) as connection:
            version = schema.check_format(connection)
            schema.view_as_current(connection)
            connection.execute("BEGIN")
            if schema.check_format(connection) == version:  # or it has just been migrated
                yield connection
                return


class Journal:
    """`append` belongs to one thread, and each cursor to its own. Opening raises JournalError."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / FILE_NAME
        self._cursors: dict[str, Cursor] = {}
        # What some reader or writer has found to be wrong with the file.
        self.damage: str | None = None
        # New at each opening, so that a journal restored from a backup repeats no id.
        self.run = secrets.token_hex(6)
        self.places = Places(data_dir, self.run)
        # Set from outside where outputs follow the writer closely.
        self.fresh: Fresh | None = None
        self._slots: Slots
        # SQLite's own wait for a writer polls, and is slow to notice that its turn has come.
        self._turn = threading.Lock()
        try:
            with ExitStack() as stack:
                stack.enter_context(holding(data_dir))
                self._open(stack)
                self._stack = stack.pop_all()
        except (OSError, sqlite3.Error, JournalError) as error:
            raise explain(error, self.path) from error

    def append(
        self,
        results: Sequence[Result],
        state: Mapping[str, str | None] | None = None,
        lost: int = 0,
    ) -> None:
        """Commit results and changes of state, all or none. On return they are on the disk."""
        texts = [encode_fields(result.fields) for result in results]
        entries, rows = [], []
        try:
            with self.writing() as connection:
                connection.execute("BEGIN IMMEDIATE")
                for seq, (result, text) in enumerate(
                    zip(results, texts, strict=True), self.last_seq + 1
                ):
                    number, time_ms = self._slots.take(result)
                    if time_ms * NS_PER_MS != result.time_ns:
                        result = result._replace(time_ns=time_ms * NS_PER_MS)
                    entries.append(Entry(seq, id_ := f"{self.run}-{seq}", result))
                    rows.append((seq, number, time_ms, result.quality, text, id_, None))
                insert_rows(connection, "results", rows)
                self._slots.note_stored()
                for key, value in (state or {}).items():
                    if value is None:
                        connection.execute("DELETE FROM state WHERE key = ?", (key,))
                    else:
                        query = (
                            "INSERT INTO state VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2"
                        )
                        connection.execute(query, (key, value))
                count_lost(connection, lost)
        except sqlite3.Error:
            self._slots = Slots(self._connection)  # new series were rolled back too
            raise
        if self.fresh:
            self.fresh.add(entries)
        self.refresh(self._connection)
        self.places.note_last_seq(self.last_seq)

    def state(self) -> dict[str, str]:
        with self.watching():
            return dict(self._connection.execute("SELECT key, value FROM state"))

    def cursor(
        self, name: str, only: str | None = None, output: str | None = None, optional: bool = False
    ) -> Cursor:
        if name not in self._cursors:
            with self.watching():
                self._cursors[name] = Cursor(self, name, only, output or name, optional)
        return self._cursors[name]

    @property
    def cursors(self) -> list[Cursor]:
        return list(self._cursors.values())

    def connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, timeout=_BUSY_S, check_same_thread=False)
        connection.execute(f"PRAGMA page_size = {schema.PAGE_BYTES}")  # counts for a new file only
        connection.execute("PRAGMA journal_size_limit = 8000000")
        # On macOS a plain sync stops at the disk's cache. Other systems ignore this.
        connection.execute("PRAGMA fullfsync = ON")
        # Debian's SQLite would overwrite each freed page with zeros.
        connection.execute("PRAGMA secure_delete = OFF")
        page_bytes = pages.sizes(connection)[0]
        connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_BYTES // page_bytes}")
        return connection

    @contextmanager
    def writing(self, connection: sqlite3.Connection | None = None) -> Iterator[sqlite3.Connection]:
        """One transaction. A thread other than the appending one brings its own connection."""
        with self._turn, self.watching(), connection or self._connection as chosen:
            yield chosen

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note any error that shows the file to be damaged."""
        try:
            yield
        except (sqlite3.Error, ValueError) as error:
            self.damage = str(error)[:80] if is_damage(error) else self.damage
            raise

    def refresh(self, connection: sqlite3.Connection) -> None:
        with self._turn, self.watching():
            meta = read_meta(connection)
            self.id: str = meta["journal_id"]
            # Routine results up to this one are gone.
            self.trimmed_seq: int = meta["trimmed_seq"]
            self.lost: int = meta["lost"]
            self.last_seq: int = meta["last_seq"]

    def close(self) -> None:
        for cursor in self.cursors:
            cursor.close()
        self.places.close()
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, stack: ExitStack) -> None:
        if self.path.exists():
            with closing(
                read_only(self.path)
            ) as reader:  # a writer would fold in a newer one's log
                schema.check_format(reader)
            pages.rewrite_if_quick(self.path)
        self._connection = connection = stack.enter_context(closing(self.connect()))
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        schema.migrate(connection, schema.check_format(connection))
        self._slots, meta = Slots(connection), read_meta(connection)
        noted = noted_places(self.path.parent, meta.get("run"), meta["last_seq"])
        with connection:  # shows at once whether the disk takes writes
            raise_cursors(connection, noted)
            connection.execute("REPLACE INTO meta VALUES ('run', ?)", (self.run,))
        self.refresh(connection)


def read_meta(connection: sqlite3.Connection) -> dict[str, Any]:
    query = f"SELECT key, value FROM meta UNION ALL SELECT 'last_seq', ({_LAST_SEQ})"
    return dict(connection.execute(query))


def count_series(connection: sqlite3.Connection) -> int:
    return first_value(connection, "SELECT max(id) FROM series") or 0


def keep_last_seq(connection: sqlite3.Connection) -> None:
    """Call it before removing rows from `results`, so that no seq is used twice."""
    connection.execute(f"REPLACE INTO meta VALUES ('used_seq', ({_LAST_SEQ}))")


def count_lost(connection: sqlite3.Connection, lost: int) -> None:
    if lost:
        connection.execute("UPDATE meta SET value = value + ? WHERE key = 'lost'", (lost,))
