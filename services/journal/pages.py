"""Give a journal of format 1 the small pages of a new one."""

import errno
import logging
import os
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from daq.textfile import sync_folder
from services.journal.errors import JournalError
from services.journal.schema import PAGE_BYTES, check_format

log = logging.getLogger(__name__)

# Measuring waits for the copy, so a start makes it only if it is quick.
_MOST_AT_START_BYTES, _MOST_AT_START_S = 500e6, 20.0
_RESERVE_BYTES = 60e6
COMPACT_ADVICE = (
    "The journal still has the large pages of version 0.1.0, which wear the disk more. "
    "Stop the service and run 'rigpulse journal compact' once."
)


def sizes(connection: sqlite3.Connection) -> tuple[int, int, int]:
    """In bytes: a page, what is used of the file, and the file."""
    page_bytes, pages, free = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_size", "page_count", "freelist_count")
    )
    return page_bytes, page_bytes * (pages - free), page_bytes * pages


def needs_compacting(connection: sqlite3.Connection) -> bool:
    """Whether its pages are large, and a start has left them so or is going to."""
    page_bytes, used_bytes, _ = sizes(connection)
    left = check_format(connection) > 1 or used_bytes > _MOST_AT_START_BYTES
    return page_bytes != PAGE_BYTES and left


def rewrite_if_quick(path: Path) -> None:
    """The journal works as well without, so no failure here stops a start."""
    try:
        with closing(sqlite3.connect(path)) as connection:
            page_bytes, used_bytes, _ = sizes(connection)
        _copy_of(path).unlink(missing_ok=True)  # left by a kill
        if page_bytes != PAGE_BYTES and used_bytes <= _MOST_AT_START_BYTES:
            rewrite(path, _MOST_AT_START_S)
    except (sqlite3.Error, OSError, JournalError) as error:
        log.debug("the journal keeps its large pages: %s", error)


def rewrite(path: Path, most_s: float = float("inf")) -> None:
    """Replace it with a tight copy, whole or not at all. The caller holds the data folder."""
    copy, until_s = _copy_of(path), time.monotonic() + most_s
    copy.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=1)) as connection:
            needed_bytes = 1.2 * sizes(connection)[1] + _RESERVE_BYTES
            if shutil.disk_usage(path.parent).free < needed_bytes:
                raise OSError(errno.ENOSPC, f"a copy needs {needed_bytes / 1e6:.0f} MB free")
            # This folds in the log, which must not outlive its file, and fails if another reads.
            if not _leaves_wal(connection):
                raise JournalError(f"{path}: another program is reading it; close that first")
            connection.set_progress_handler(lambda: time.monotonic() > until_s, 1000)
            connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            connection.execute("VACUUM INTO ?", (str(copy),))
        with copy.open("r+b") as file:
            os.fsync(file.fileno())
        shutil.copymode(path, copy)
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # the service's user must keep it
            os.chown(copy, path.stat().st_uid, path.stat().st_gid)
        copy.replace(path)
        sync_folder(path.parent)
    finally:
        copy.unlink(missing_ok=True)


def _leaves_wal(connection: sqlite3.Connection) -> bool:
    try:
        return bool(connection.execute("PRAGMA journal_mode = DELETE").fetchone() == ("delete",))
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
            raise
        return False


def _copy_of(path: Path) -> Path:
    return path.with_name("rewritten.sqlite.part")
