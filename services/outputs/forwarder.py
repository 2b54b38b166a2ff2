"""Feed one output from its cursor, in a thread of its own."""

import logging
import sqlite3
import threading
import time
from dataclasses import dataclass

from services.journal import Journal
from services.outputs.base import Output, OutputError

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.5
_MOST_RETRY_S = 5.0


@dataclass(frozen=True)
class OutputStatus:
    name: str
    address: str
    connected: bool
    backlog: int
    set_aside: int
    error: str | None


class Forwarder:
    def __init__(self, output: Output, journal: Journal) -> None:
        self._output = output
        self._cursor = journal.cursor(output.name, output.only)
        self._connected = False
        self._error: str | None = None
        self._news = threading.Event()
        self._stopping = threading.Event()
        self._deadline_s = float("inf")
        self._thread = threading.Thread(target=self._run, name=output.name, daemon=True)
        self._thread.start()

    def status(self) -> OutputStatus:
        output, cursor = self._output, self._cursor
        return OutputStatus(
            output.name,
            output.address,
            self._connected,
            cursor.backlog,
            cursor.set_aside,
            self._error,
        )

    def notify(self) -> None:
        self._news.set()

    def request_stop(self, drain_s: float) -> None:
        """Go on delivering for at most `drain_s`; the rest stays in the journal."""
        self._deadline_s = time.monotonic() + drain_s
        self._stopping.set()
        self._news.set()

    def join(self) -> None:
        self._thread.join(max(0.0, self._deadline_s - time.monotonic()) + 1)

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while time.monotonic() < self._deadline_s:
            last_round = self._stopping.is_set()
            self._news.clear()
            try:
                more = self._forward()
            except Exception as error:
                self._note_failure(error)
                if last_round:
                    break
                self._stopping.wait(retry_s)
                retry_s = min(2 * retry_s, _MOST_RETRY_S)
                continue
            retry_s = _FIRST_RETRY_S
            if not more:
                if last_round:
                    break
                output = self._output
                self._stopping.wait(max(output.gather_s, output.pause_until_s - time.monotonic()))
                self._news.wait(1.0)
        self._output.close()
        self._cursor.close()

    def _forward(self) -> bool:
        """Deliver one batch. True if it was full."""
        output = self._output
        output.connect()
        entries = self._cursor.read(output.batch_size)
        refused = output.deliver(entries) if entries else []
        if not self._connected:
            log.info("%s: connected to %s", output.name, output.address)
            self._connected, self._error = True, None
        if refused and refused[0][1] != self._error:
            self._error = refused[0][1]
            log.warning("%s: results refused and set aside: %s", output.name, self._error)
        if entries:
            try:
                self._cursor.advance(entries[-1].seq, refused)
            except sqlite3.Error as error:
                log.debug("%s: the cursor was not saved: %s", output.name, error)
        return len(entries) == output.batch_size

    def _note_failure(self, error: Exception) -> None:
        if str(error) != self._error:
            log.warning(
                "%s: %s. Results wait in the journal.",
                self._output.name,
                error,
                exc_info=not isinstance(error, OutputError),
            )
        self._connected, self._error = False, str(error)
