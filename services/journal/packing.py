"""Move older results into packs, a batch at a time. Each batch moves in one transaction."""

import sqlite3
from collections.abc import Callable, Collection

from services.journal import packs
from services.journal.bulk import insert_rows
from services.journal.entries import Row
from services.journal.reading import Reader, first_value
from services.journal.store import Journal, keep_last_seq, read_meta

BATCH = 8192

GiveWay = Callable[[], object]


class Packer:
    """Events are filed as they are, since they outlive the routine results around them."""

    def __init__(
        self, journal: Journal, connection: sqlite3.Connection, events: Collection[str]
    ) -> None:
        self._journal, self._connection, self._events = journal, connection, events

    def packed_seq(self) -> int:
        """The results after this one still lie as they were written."""
        first_seq = first_value(self._connection, "SELECT min(seq) FROM results")
        return int(first_seq - 1) if first_seq else self._journal.last_seq

    def due_seq(self, batch: int) -> int | None:
        """Where the next batch ends, if one is due."""
        # The newest stay, so that an output which keeps up never has to unpack.
        if self._journal.last_seq - self.packed_seq() > batch + batch // 16:
            query = "SELECT seq FROM results ORDER BY seq LIMIT 1 OFFSET ?"
            if self._connection.execute(query, (batch + batch // 16,)).fetchone():
                return int(self._connection.execute(query, (batch - 1,)).fetchone()[0])
        meta = read_meta(self._connection)
        return meta["unpacked_seq"] if meta["unpacked_seq"] > meta["trimmed_seq"] else None

    def pack(self, until_seq: int, batch: int, give_way: GiveWay = lambda: None) -> bool:
        """`give_way` is called after each pack. True if the batch was of format 1."""
        if inherited := until_seq <= read_meta(self._connection)["unpacked_seq"]:
            self._pack_inherited(until_seq, batch, give_way)
        else:
            self._pack_recent(until_seq, give_way)
        return bool(inherited)

    def pack_all(self, batch: int = BATCH) -> None:
        """All that is due, with no pause."""
        while (until_seq := self.due_seq(batch)) is not None:
            self.pack(until_seq, batch)

    def _pack_recent(self, until_seq: int, give_way: GiveWay) -> None:
        query = "SELECT * FROM results WHERE seq <= ? ORDER BY seq"
        rows = self._connection.execute(query, (until_seq,)).fetchall()
        made, others = self._make(rows, give_way)
        with self._journal.writing(self._connection) as connection:
            keep_last_seq(connection)
            if self._journal.last_seq - until_seq < len(rows) // 2:
                # Emptying a table writes none of its pages, while deleting rows writes them all.
                query = "SELECT * FROM results WHERE seq > ? ORDER BY seq"
                newer = connection.execute(query, (until_seq,)).fetchall()
                connection.execute("DELETE FROM results")
                insert_rows(connection, "results", newer)
            else:
                connection.execute("DELETE FROM results WHERE seq <= ?", (until_seq,))
            insert_rows(connection, "filed", others)
            for one in made:
                packs.store(connection, one, rows[0][0], until_seq)

    def _pack_inherited(self, until_seq: int, batch: int, give_way: GiveWay) -> None:
        """Those of format 1, newest first, since the oldest may be trimmed before their turn."""
        after_seq = max(until_seq - batch, self._journal.trimmed_seq)
        span, values = "FROM filed WHERE seq > ? AND seq <= ?", (after_seq, until_seq)
        rows = self._connection.execute(f"SELECT * {span} ORDER BY seq", values).fetchall()
        made, others = self._make(rows, give_way)
        with self._journal.writing(self._connection) as connection:
            # Deleted first, so that the packs take the freed pages and the file does not grow.
            connection.execute(f"DELETE {span}", values)
            insert_rows(connection, "filed", others)
            for one in made:
                packs.store(connection, one, after_seq + 1, until_seq)
            connection.execute("REPLACE INTO meta VALUES ('unpacked_seq', ?)", (after_seq,))
        # So the log begins anew and stays small, and the writer is spared this work.
        self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def _make(self, rows: list[Row], give_way: GiveWay) -> tuple[list[packs.Pack], list[Row]]:
        events = Reader(self._connection).series_of(self._events)
        others, made = [row for row in rows if row[1] in events], []
        for one in packs.pack((row for row in rows if row[1] not in events), others):
            made.append(one)
            give_way()
        return made, sorted(others)
