"""What an engineer does to a journal by hand."""

import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import Any

from daq.errors import InputError, suggest
from daq.textfile import create_file
from services.journal import pages
from services.journal.cursor import CONFIRMED, INTERVAL
from services.journal.errors import JournalError, explain
from services.journal.packing import Packer
from services.journal.packs import groups_of
from services.journal.places import noted_places
from services.journal.reading import LATEST, ROW_TABLES, Reader, first_value
from services.journal.rollups import CURSOR
from services.journal.schema import check_format
from services.journal.store import FILE_NAME, Journal, holding, read_meta, read_only, reading

_MOST_REASONS = 10


def describe(data_dir: Path) -> dict[str, Any]:
    path = data_dir / FILE_NAME
    try:
        with reading(path) as connection:
            meta, packed = read_meta(connection), Reader(connection).count_packed(0, LATEST)
            rows = sum(first_value(connection, f"SELECT count(*) FROM {t}") for t in ROW_TABLES)
            waiting, refusals = _waiting(connection, data_dir, meta), _refusals(connection)
            version, large_pages = check_format(connection), pages.needs_compacting(connection)
    except (sqlite3.Error, JournalError) as error:
        raise explain(error, path) from error
    outputs = [
        {
            "name": name,
            "backlog": count,
            "set_aside": sum(one["results"] for one in refusals if one["output"] == name),
        }
        for name, count in waiting.items()
        if name != CURSOR and ":" not in name
    ]
    return {
        "format": version,
        "results": packed + rows,
        "packed": packed,
        "lost": meta["lost"],
        "unconfirmed": waiting.get(f"{CONFIRMED}mqtt"),
        "needs_compacting": large_pages,
        "outputs": outputs,
        "set_aside": refusals[:_MOST_REASONS],
    }


def _waiting(
    connection: sqlite3.Connection, data_dir: Path, meta: dict[str, Any]
) -> dict[str, int]:
    """The number of results beyond each cursor."""
    noted = noted_places(data_dir, meta.get("run"), meta["last_seq"])
    return {
        name: meta["last_seq"] - max(seq, noted.get(name, 0), meta["trimmed_seq"])
        for name, seq in connection.execute("SELECT output, seq FROM cursors")
    }


def _refusals(connection: sqlite3.Connection) -> list[dict[str, Any]]:
    """The commonest first. What a hub refused counts for the output that leads to it."""
    query = "SELECT output, reason, count(*) FROM set_aside GROUP BY 1, 2 ORDER BY 3 DESC"
    return [
        {"output": output.removeprefix(CONFIRMED), "reason": reason, "results": count}
        for output, reason, count in connection.execute(query)
    ]


def back_up(data_dir: Path, target: Path) -> None:
    """A copy of one moment, which the running service does not wait for."""
    create_file(target).close()
    try:
        with (
            closing(read_only(data_dir / FILE_NAME)) as source,
            closing(sqlite3.connect(target)) as copy,
        ):
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, whole by itself
            if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(f"the journal is damaged ({' '.join(verdict.split())})")
            if check_format(copy) > 1:
                for (data,) in copy.execute("SELECT data FROM packs"):
                    list(groups_of(data, ()))  # checks its sum
    except BaseException as error:
        target.unlink()
        if isinstance(error, sqlite3.Error):
            raise JournalError(f"{target} was not written: {error}; check both disks") from error
        raise


def compact(data_dir: Path, events: Collection[str]) -> tuple[int, int]:
    """Pack all that is due, and give the free pages back. Gives the bytes before and after."""
    path = data_dir / FILE_NAME
    before_bytes = path.stat().st_size
    try:
        with Journal(data_dir) as journal, closing(journal.connect()) as connection:
            Packer(journal, connection, events).pack_all()
        with holding(data_dir):
            pages.rewrite(path)
    except (sqlite3.Error, OSError) as error:
        raise explain(error, path) from error
    return before_bytes, path.stat().st_size


def resend(data_dir: Path, output: str, everything: bool) -> int:
    """Move an output back to the first result that it set aside, or to the oldest. Gives its backlog."""
    with Journal(data_dir) as journal:
        names = [one["name"] for one in describe(data_dir)["outputs"]]
        if output not in names:
            raise InputError(f"the journal knows no output '{output}'; {suggest(output, names)}")
        with journal.writing() as connection:
            if (first_seq := _first_to_resend(connection, output, everything)) is not None:
                query = "UPDATE cursors SET seq = min(seq, ?1) WHERE output IN (?2, 'ahead:' || ?2)"
                connection.execute(query, (first_seq - 1, output))
                for table in ROW_TABLES:  # a result with such a note is never packed
                    query = (
                        f"UPDATE {table} SET sent_to = replace(sent_to, "
                        "json_quote(?), 'null') WHERE sent_to NOT NULL"
                    )
                    connection.execute(query, (output,))
                connection.execute("DELETE FROM set_aside WHERE output = ?", (output,))
            confirmed = _ask_hubs_again(connection, CONFIRMED + output, everything)
        backlog = journal.cursor(output).backlog
        return max(backlog, journal.cursor(CONFIRMED + output).backlog) if confirmed else backlog


def _first_to_resend(connection: sqlite3.Connection, cursor: str, everything: bool) -> int | None:
    query = "SELECT min(seq) FROM set_aside WHERE output = ?"
    return 1 if everything else first_value(connection, query, cursor)


def _ask_hubs_again(connection: sqlite3.Connection, cursor: str, everything: bool) -> bool:
    """Count what a hub refused, or everything, as unconfirmed. True if there was any."""
    if (first_seq := _first_to_resend(connection, cursor, everything)) is None:
        return False
    # Summaries come out as before only if they are made again from the start.
    query = "SELECT 1 FROM cursors WHERE output = ?"
    if connection.execute(query, (cursor.replace(CONFIRMED, INTERVAL),)).fetchone():
        first_seq = 1
    connection.execute("DELETE FROM set_aside WHERE output = ?", (cursor,))
    connection.execute("DELETE FROM meta WHERE key = 'note:' || ?", (cursor,))
    query = "UPDATE cursors SET seq = min(seq, ?) WHERE output = ?"
    return connection.execute(query, (first_seq - 1, cursor)).rowcount > 0
