"""Commit results in a thread of their own, so that a slow disk never holds up measuring."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Mapping, Sequence

from services.journal.store import Journal
from services.results import Result

log = logging.getLogger(__name__)

MOST_WAITING = 100_000
# Each commit is a sync. This pause groups results, and spares the flash of a small PC.
_LEAST_INTERVAL_S = 0.05


class JournalWriter:
    """While the disk fails, results wait in memory; beyond `MOST_WAITING`, new ones are dropped."""

    def __init__(self, journal: Journal, on_commit: Callable[[Sequence[Result]], None]) -> None:
        self.dropped = 0
        self.error: str | None = None
        self._journal = journal
        self._on_commit = on_commit
        self._waiting: list[Result] = []
        self._state: dict[str, str | None] = {}
        self._changed = threading.Condition()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def submit(
        self, results: Sequence[Result], state: Mapping[str, str | None] | None = None
    ) -> None:
        """Results and changes of state that are submitted together are committed together."""
        with self._changed:
            self._state.update(state or {})
            room = max(0, MOST_WAITING - len(self._waiting))
            # An alarm is never the one to go: its state would be saved without its notice.
            kept = [*results[:room], *(r for r in results[room:] if r.measurement == "alarm")]
            self._waiting += kept
            self.dropped += len(results) - len(kept)
            self._changed.notify()

    def close(self) -> None:
        """Commit what is waiting, and stop."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._state or self._closing)
                batch, state, closing = self._waiting.copy(), self._state.copy(), self._closing
            committed = not (batch or state) or self._commit(batch, state)
            if closing:
                if not committed:
                    log.error("%d results could not be saved", len(batch))
                return
            with self._changed:
                self._changed.wait_for(lambda: self._closing, _LEAST_INTERVAL_S if committed else 1)

    def _commit(self, batch: list[Result], state: dict[str, str | None]) -> bool:
        try:
            self._journal.append(batch, state)
        except sqlite3.Error as error:
            if self.error != str(error):
                log.error("%s: %s; results wait in memory", self._journal.path, error)
            self.error = str(error)
            return False
        self.error = None
        with self._changed:
            del self._waiting[: len(batch)]
            self._state = {k: v for k, v in self._state.items() if k not in state or state[k] != v}
        self._on_commit(batch)
        return True
