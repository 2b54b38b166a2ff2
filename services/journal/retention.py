"""Keep the journal within its age and size."""

import shutil
import sqlite3
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from services.core.config.journal import JournalConfig
from services.core.results.timestamps import NS_PER_MS
from services.journal.capacity import ROLLUPS_SHARE, ROW_OVERHEAD_BYTES, Filling, measure_filling
from services.journal.packing import BATCH, GiveWay
from services.journal.pages import needs_compacting, sizes
from services.journal.reading import ROW_TABLES, Reader, first_value
from services.journal.rollups import rolled_up_to
from services.journal.store import Journal, count_lost, count_series, keep_last_seq
from services.journal.summaries import SPANS_MS

_DAY_S = 86_400
_MOST_ROWS = 2000
_DISK_RESERVE_BYTES, _LEAST_CAP_BYTES = 50e6, 20e6
_ROLLUP_BYTES = 73
_LEAST_BATCH, _USUAL_ROW_BYTES = 100, 400
# A pack pays for each series that it holds, so with many series it takes more results at once.
_BATCH_A_SERIES = 8


def cap_bytes(config: JournalConfig, folder: Path, file_bytes: int) -> float:
    """Freed pages are used again, so on a full disk the journal lives within the file it has."""
    room = file_bytes + shutil.disk_usage(folder).free
    return min(1e6 * config.max_mb, max(_LEAST_CAP_BYTES, room - _DISK_RESERVE_BYTES))


def batch_for(cap: float, series: int) -> int:
    """How many results to pack at once. Until then they take up to a tenth of the journal."""
    wanted = max(BATCH, _BATCH_A_SERIES * series)
    return max(_LEAST_BATCH, min(wanted, round(cap / 10 / _USUAL_ROW_BYTES)))


class Retention:
    """Age is counted in running time, so that a wrong clock deletes nothing."""

    def __init__(
        self,
        journal: Journal,
        connection: sqlite3.Connection,
        config: JournalConfig,
        events: Collection[str],
    ) -> None:
        listed = ", ".join(f"'{name}'" for name in events)
        self._routine = f"+series NOT IN (SELECT id FROM series WHERE measurement IN ({listed}))"
        self._journal, self._connection, self._config = journal, connection, config
        self._running_s: float = self._one("SELECT max(running_s) FROM marks") or 0.0
        self._aged_seq = self._counted_at_seq = self._minutes_from_ms = 0
        self._events = events
        # None until `sample` has had enough results, and in a journal that is not packed.
        self.filling: Filling | None = None
        self.needs_compacting = needs_compacting(connection)
        self.measure()

    @property
    def result_bytes(self) -> float:
        """What a result takes in the long run."""
        return self.filling.result_bytes if self.filling else self._row_bytes

    @property
    def batch(self) -> int:
        """On a disk that is all but full, the log of one batch must still fit."""
        free_bytes = shutil.disk_usage(self._journal.path.parent).free
        return batch_for(min(self.cap_bytes, 2 * free_bytes), count_series(self._connection))

    @property
    def fits_days(self) -> float | None:
        return self.filling.days_in(self.cap_bytes) if self.filling else None

    def sample(self, give_way: GiveWay = lambda: None) -> None:
        self.filling = measure_filling(self._connection, self._events, self.batch, give_way)

    def measure(self) -> None:
        _, self.used_bytes, file_bytes = sizes(self._connection)
        self.cap_bytes = cap_bytes(self._config, self._journal.path.parent, file_bytes)
        query = (
            "SELECT avg(length(fields)) FROM (SELECT fields FROM {} ORDER BY seq DESC LIMIT 200)"
        )
        text_bytes = self._one(query.format("results")) or self._one(query.format("filed")) or 0
        self._row_bytes: float = 1.1 * (text_bytes + ROW_OVERHEAD_BYTES)

    def age(self, passed_s: float) -> None:
        """Note how far the journal has come, and what has thereby grown old."""
        self._running_s += passed_s
        reached = "SELECT {} FROM marks WHERE running_s <= ? ORDER BY running_s DESC LIMIT 1"
        results_s, minutes_s = (
            self._running_s - days * _DAY_S
            for days in (self._config.keep_days, self._config.keep_minutes_days)
        )
        with self._journal.writing(self._connection) as connection:
            mark = (self._running_s, self._journal.last_seq, time.time_ns() // NS_PER_MS)
            connection.execute("REPLACE INTO marks VALUES (?, ?, ?)", mark)
            connection.execute(
                "DELETE FROM marks WHERE running_s < ?", (min(results_s, minutes_s) - _DAY_S,)
            )
        self._aged_seq = self._one(reached.format("seq"), results_s) or 0
        before_ms = min(mark[2], self._one(reached.format("time_ms"), minutes_s) or 0)
        if before_ms > self._minutes_from_ms + 1000 * _DAY_S:
            self._drop_rollups(SPANS_MS[0], before_ms)
            self._minutes_from_ms = before_ms

    def trim(self) -> bool:
        """Remove one batch, if any must go. True if it did."""
        self.measure()
        journal, rolled = self._journal, rolled_up_to(self._connection)
        delivered = self._delivered_seq()
        if self.used_bytes <= self.cap_bytes:
            until_seq = min(self._aged_seq, delivered, rolled, journal.trimmed_seq + _MOST_ROWS)
            return self._drop_routine(until_seq, delivered)
        excess = round((self.used_bytes - 0.98 * self.cap_bytes) / self._row_bytes) + 1
        until_seq = journal.trimmed_seq + min(excess, _MOST_ROWS)
        query = "SELECT first_seq, last_seq FROM packs ORDER BY last_seq LIMIT 1"
        if (batch := self._connection.execute(query).fetchone()) and batch[0] <= until_seq:
            until_seq = batch[1]  # only a whole batch gives room back
        return (
            self._shrink_rollups()
            or self._drop_routine(min(rolled, until_seq), delivered)
            or self._drop_events(min(excess, _MOST_ROWS))
        )

    def _delivered_seq(self) -> int:
        """Up to here every server has its results, and a hub, if there is one, has confirmed them."""
        places = [cursor.seq for cursor in self._journal.cursors if cursor.holds_results]
        return min(places, default=self._journal.last_seq)

    def _drop_routine(self, until_seq: int, delivered_seq: int) -> bool:
        after_seq = self._journal.trimmed_seq
        if until_seq <= after_seq:
            return False
        lost = Reader(self._connection).count_packed(delivered_seq, until_seq)
        with self._journal.writing(self._connection) as connection:
            keep_last_seq(connection)
            for table in ROW_TABLES:
                drop = f"DELETE FROM {table} WHERE seq > ? AND seq <= ? AND {self._routine}"
                connection.execute(drop, (after_seq, min(until_seq, delivered_seq)))
                lost += connection.execute(drop, (after_seq, until_seq)).rowcount
            count_lost(connection, lost)
            spent = "FROM packs WHERE last_seq <= ?"
            query = f"DELETE FROM pack_series WHERE pack IN (SELECT id {spent})"
            connection.execute(query, (until_seq,))
            connection.execute(f"DELETE {spent}", (until_seq,))
            connection.execute("DELETE FROM set_aside WHERE seq <= ?", (until_seq,))
            connection.execute("REPLACE INTO meta VALUES ('trimmed_seq', ?)", (until_seq,))
        self._journal.refresh(self._connection)
        return True

    def _drop_events(self, count: int) -> bool:
        """The last resort, once events alone fill the journal."""
        query = (
            "SELECT max(seq) FROM (SELECT seq FROM filed WHERE seq <= ?1 "
            "UNION ALL SELECT seq FROM results WHERE seq <= ?1 ORDER BY seq LIMIT ?2)"
        )
        routine_bytes = (self._journal.last_seq - self._journal.trimmed_seq) * self._row_bytes
        until_seq = self._one(query, self._journal.trimmed_seq, count)
        if until_seq is None or routine_bytes > self.used_bytes - self.cap_bytes:
            return False
        delivered = self._delivered_seq()
        with self._journal.writing(self._connection) as connection:
            keep_last_seq(connection)
            for table in ROW_TABLES:
                drop = f"DELETE FROM {table} WHERE seq <= ?"
                connection.execute(drop, (min(until_seq, delivered),))
                count_lost(connection, connection.execute(drop, (until_seq,)).rowcount)
        self._journal.refresh(self._connection)
        return True

    def _shrink_rollups(self) -> bool:
        """Beyond their share, the oldest quarter of the more numerous kind goes."""
        # Counting is slow, so it waits until a twentieth of the journal is new.
        if self._journal.last_seq < self._counted_at_seq:
            return False
        query = "SELECT count(*), span_ms FROM rollups GROUP BY span_ms"
        kinds = self._connection.execute(query).fetchall()
        if sum(kind[0] for kind in kinds) * _ROLLUP_BYTES <= ROLLUPS_SHARE * self.cap_bytes:
            self._counted_at_seq = self._journal.last_seq + round(
                self.cap_bytes / self.result_bytes / 20
            )
            return False
        count, span_ms = max(kinds)
        query = "SELECT time_ms FROM rollups WHERE span_ms = ? ORDER BY time_ms LIMIT 1 OFFSET ?"
        self._drop_rollups(span_ms, self._one(query, span_ms, count // 4) + 1)
        return True

    def _drop_rollups(self, span_ms: int, before_ms: int) -> None:
        for key in self._connection.execute(
            "SELECT DISTINCT series, field FROM rollups"
        ).fetchall():
            with self._journal.writing(self._connection) as connection:
                connection.execute(
                    "DELETE FROM rollups WHERE (series, field, span_ms) = (?, ?, ?) AND time_ms < ?",
                    (*key, span_ms, before_ms),
                )

    def _one(self, query: str, *values: object) -> Any:
        return first_value(self._connection, query, *values)
