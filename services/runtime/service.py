"""Start, join and stop the parts: links, pipeline, journal and outputs."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Self

from daq.quality import Quality
from daq.worker import working
from services.config.loader import Site
from services.journal import Journal, JournalWriter
from services.journal.history import History
from services.journal.rollups import Roller
from services.journal.writer import MOST_WAITING
from services.outputs import build_outputs
from services.outputs.forwarder import Forwarder, OutputStatus
from services.results import Result, Series
from services.runtime.inbox import Inbox
from services.runtime.pipeline import Pipeline

DRAIN_S = 3.0
# Health results alone make a commit every 10 s, so this long without one is a stall.
STALLED_AFTER_S = 30.0
_TICK_S = 0.25


class Service:
    """Measures from `with` onwards, whether or not any device or server is there yet."""

    def __init__(self, site: Site) -> None:
        """Raises InputError for a fault in the site, before anything is touched."""
        self.site = site
        self._outputs = build_outputs(site)
        Pipeline(site)
        self.inbox = Inbox()
        self._workers = [link.worker() for link in site.links]
        self.inbox.attach(self._workers, lambda: self.writer.waiting > MOST_WAITING / 10)
        self._latest: dict[Series, Result] = {}
        self._measured_at_s: dict[Series, float] = {}
        self.started_s = self._ticked_at_s = self._committed_at_s = time.monotonic()
        self._acquired = threading.Event()
        self._analysis = threading.Thread(target=self._analyse, name="analysis", daemon=True)

    def __enter__(self) -> Self:
        """Parts stop in the reverse order, upstream first, so that all reaches the journal."""
        with ExitStack() as stack:
            self.journal = stack.enter_context(Journal(self.site.data_dir))
            self.history = History(self.site.data_dir)
            store = self.journal.load_state()
            self._forwarders = [Forwarder(output, self.journal) for output in self._outputs]
            stack.callback(self._drain)
            stack.enter_context(closing(Roller(self.journal)))
            self.writer = stack.enter_context(closing(JournalWriter(self.journal, self._on_commit)))
            self.pipeline = Pipeline(self.site, store, self.writer.submit, self.inbox.offer)
            self._analysis.start()
            stack.callback(self._analysis.join)
            stack.callback(self._acquired.set)
            stack.enter_context(working(self._workers))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def finished(self) -> bool:
        """Whether all sources were recordings, and have ended and been delivered.

        Raises if a recording turned out bad, or if a part of the service has died.
        """
        if not (self._analysis.is_alive() and self.writer.running):
            raise RuntimeError("analysis or the journal has stopped; the log has the cause")
        if any(worker.running for worker in self._workers):
            return False
        for worker in self._workers:
            if worker.failure:
                raise worker.failure
        draining = any(output.backlog and not output.error for output in self.outputs())
        return not (draining or self.inbox.fill or self.writer.waiting)

    def stalls(self) -> list[str]:
        """What has made no progress lately. A device or server that is away is no stall."""
        now_s, found = time.monotonic(), []
        if now_s - self._ticked_at_s > STALLED_AFTER_S:
            found.append("analysis is not running")
        if self.writer.waiting and now_s - self._committed_at_s > STALLED_AFTER_S:
            found.append("results are not reaching the journal")
        return found

    def latest(self) -> dict[Series, Result]:
        """The newest committed result of each series."""
        return self._latest.copy()

    def age_s(self, series: Series) -> float | None:
        """The time since a series last had data from its device."""
        at_s = self._measured_at_s.get(series)
        return None if at_s is None else time.monotonic() - at_s

    def outputs(self) -> list[OutputStatus]:
        return [forwarder.status() for forwarder in self._forwarders]

    def _drain(self) -> None:
        for forwarder in self._forwarders:
            forwarder.request_stop(DRAIN_S)
        for forwarder in self._forwarders:
            forwarder.join()

    def _analyse(self) -> None:
        while True:
            ending = self._acquired.is_set()
            if block := self.inbox.take(0 if ending else 0.1):
                self.pipeline.feed(block)
            elif ending:
                break
            if not ending and time.monotonic() - self._ticked_at_s >= _TICK_S:
                self.pipeline.tick()
                self._ticked_at_s = time.monotonic()
        self.pipeline.finish()

    def _on_commit(self, results: Sequence[Result]) -> None:
        self._committed_at_s = now_s = time.monotonic()
        for result in results:
            self._latest[result.series] = result
            if result.quality != Quality.SILENT:
                self._measured_at_s[result.series] = now_s
        for forwarder in self._forwarders:
            forwarder.notify()
