"""Roll up, pack and trim the journal, in a thread of its own."""

import logging
import sqlite3
import threading
import time
from collections.abc import Collection

from services.core.config.journal import JournalConfig
from services.journal.packing import BATCH, Packer
from services.journal.retention import Retention
from services.journal.rollups import batch_of, roll_up, rolled_up_to
from services.journal.store import Journal

log = logging.getLogger(__name__)

# A roll-up writes a page for each field of each series, so it is rare. Trends do not wait for it.
_ROLL_EVERY_S, _AGE_EVERY_S = 1800.0, 600.0
_FIRST_SAMPLE_S, _SAMPLE_EVERY_S = 4.0, 1800.0
# It rests this many times as long as it has worked, so that live results pass: usually, and once
# results wait for a batch and a half to be packed. With five batches waiting it hardly rests.
_REST_FACTOR, _BEHIND_REST_FACTOR = 4.0, 1.0
_BEHIND_BATCHES, _HURRIED_BATCHES = 1.5, 5.0
_LEAST_PAUSE_S, _MOST_PAUSE_S = 0.002, 0.2


class Upkeep:
    def __init__(
        self, journal: Journal, config: JournalConfig, events: Collection[str], packing: bool = True
    ) -> None:
        self._journal, self._connection = journal, journal.connect()
        try:
            self._connection.execute("PRAGMA synchronous = NORMAL")
            with journal.watching():
                self.retention = Retention(journal, self._connection, config, events)
        except sqlite3.Error:
            self._connection.close()
            raise
        self._packer = Packer(journal, self._connection, events) if packing else None
        self._rolled_s = self._aged_s = self._started_s = time.monotonic()
        self._sample_at_s, self._rest_s = self._started_s, 0.0
        self._started_seq = self._packed_seq = journal.last_seq
        self._batch, self._paused_at_s = BATCH, 0.0
        # Set while the journal is full, or roll-ups are far behind.
        self._pressed = False
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="upkeep", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive() or self._stop.is_set()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._connection.close()

    def _run(self) -> None:
        more = False
        # The short pause between batches lets the writer have the journal.
        while not self._stop.wait(0.01 + self._rest_s if more else 1.0):
            try:
                with self._journal.watching():
                    more = self._step()
            except (sqlite3.Error, OSError, ValueError) as error:
                log.debug("upkeep waits: %s", error)
                more = False

    def _step(self) -> bool:
        now_s, retention = time.monotonic(), self.retention
        retention.measure()
        used_bytes, more = retention.used_bytes, False
        # On a full disk packing may fail, and trimming must still have its turn.
        try:
            with self._journal.watching():
                more = self._pack()
        except sqlite3.OperationalError as error:
            log.debug("packing waits: %s", error)
        retention.measure()
        # Nothing is given up for room while packing still wins some.
        if retention.used_bytes >= used_bytes:
            more |= retention.trim()
        if now_s - self._aged_s >= _AGE_EVERY_S:
            passed_s, self._aged_s = now_s - self._aged_s, now_s
            self.retention.age(passed_s)
        waiting = self._journal.last_seq - rolled_up_to(self._connection)
        # Only what is rolled up may be trimmed.
        full = not more and self._is_full()
        batch = batch_of(self._connection)
        if full or waiting >= batch or now_s - self._rolled_s >= _ROLL_EVERY_S:
            self._rolled_s = now_s
            self._pressed = full or waiting >= 2 * batch
            behind = roll_up(self._journal, self._connection, self._give_way)
            more |= behind or (full and waiting > 0)
        if self._packer and now_s >= self._sample_at_s:
            self._sample(now_s)
        return more

    def _give_way(self) -> bool:
        """Between the pieces of a long task. True if it is to stop."""
        unpacked = self._journal.last_seq - self._packed_seq
        waiting = unpacked / self._batch if self._packer else 0.0
        factor = _BEHIND_REST_FACTOR if waiting > _BEHIND_BATCHES else _REST_FACTOR
        pause_s = min(_MOST_PAUSE_S, factor * (time.thread_time() - self._paused_at_s))
        hurried = self._pressed or waiting > _HURRIED_BATCHES
        stopping = self._stop.wait(_LEAST_PAUSE_S if hurried else pause_s)
        self._paused_at_s = time.thread_time()
        return stopping

    def _sample(self, now_s: float) -> None:
        """Ever more seldom, and rarely once a whole batch has come from this run."""
        wait_s = max(_FIRST_SAMPLE_S, min(_SAMPLE_EVERY_S, now_s - self._started_s))
        if self._journal.last_seq - self._started_seq >= self._batch:
            wait_s = _SAMPLE_EVERY_S
        self._sample_at_s = now_s + wait_s
        self.retention.sample(self._give_way)

    def _pack(self) -> bool:
        """One batch, if one is due. True if it was."""
        began_s, worked_s, self._rest_s = time.monotonic(), time.thread_time(), 0.0
        self._batch, self._pressed = self.retention.batch, self._is_full()
        if not self._packer:
            return False
        self._packed_seq = self._packer.packed_seq()
        if (until_seq := self._packer.due_seq(self._batch)) is None:
            return False
        if self._packer.pack(until_seq, self._batch, self._give_way):
            # Results of format 1 may wait by the million, and must not take a core for an hour.
            due_s = (1 + _REST_FACTOR) * (time.thread_time() - worked_s)
            self._rest_s = max(0.0, began_s + due_s - time.monotonic())
        self._packed_seq = self._packer.packed_seq()
        return True

    def _is_full(self) -> bool:
        return self.retention.used_bytes > self.retention.cap_bytes
