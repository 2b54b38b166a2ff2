"""Start, join and stop the parts: links, pipeline, journal and outputs."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Self

from daq.errors import LinkError
from daq.quality import Quality
from daq.worker import working
from services.core.config.loader import Site
from services.core.monitors.state import StateStore
from services.core.results.model import Result, Series
from services.journal import Journal, JournalWriter
from services.journal.history import History
from services.journal.writer import MOST_WAITING
from services.outputs import build_outputs
from services.outputs.forwarder import Forwarder, OutputStatus
from services.runtime.inbox import Inbox
from services.runtime.lookahead import Lookahead, usable_workers
from services.runtime.pipeline import Pipeline
from services.runtime.plant import Plant
from services.runtime.shedding import Shedder
from services.runtime.spread import gather_reads, is_large, samples_a_second, stagger, streams_of
from services.runtime.storage import Storage
from services.runtime.storage_health import StorageReporter

DRAIN_S = 3.0
# Health results alone make a commit every 10 s, so this long without one is a stall.
STALLED_AFTER_S = 30.0
_TICK_S = 0.25
_MOST_RELEASE_S = 15.0
# Waking for each of many small blocks costs more than analysing it.
_GATHER_S = 0.01


class Service:
    """Measures from `with` onwards, whether or not any device or server is there yet."""

    def __init__(self, site: Site) -> None:
        """Raises InputError for a fault in the site, before anything is touched."""
        self.site = site
        self._forwarders = [Forwarder(output, site.kinds.events) for output in build_outputs(site)]
        self.plant = Plant(self, Pipeline(site))
        streams = streams_of(site.devices.values())
        self.inbox = Inbox(load := samples_a_second(streams))
        self._large = is_large(load)
        self._workers = [link.worker() for link in site.links]
        stagger(self._workers, load)
        gather_reads(streams)
        self.inbox.attach(self._workers, lambda: self.writer.waiting > MOST_WAITING / 10)
        self._shedder = Shedder(streams, self.inbox.room_samples)
        self._latest: dict[Series, Result] = {}
        self._measured_at_s: dict[Series, float] = {}
        self.started_s = self.ticked_at_s = time.monotonic()
        # Why the site file, as it now stands, is not the one in use.
        self.reload_error: str | None = None
        self._lent: set[str] = set()
        self._acquired = threading.Event()
        self._analysis = threading.Thread(target=self._analyse, name="analysis", daemon=True)

    def __enter__(self) -> Self:
        """Parts stop in the reverse order, upstream first, so that all reaches the journal."""
        with ExitStack() as stack:
            self.storage = stack.enter_context(closing(Storage(self.site, self._forwarders)))
            for forwarder in self._forwarders:
                forwarder.start()
            stack.callback(self._drain)
            store = StateStore(self.storage.state.copy())
            self.writer = stack.enter_context(
                closing(JournalWriter(self.storage.append, self.site.kinds.events))
            )
            self.storage_health = StorageReporter(
                self.site.name, self.storage, self.writer, self.outputs
            )
            self.pipeline = Pipeline(self.site, store, self._submit, self.inbox.offer)
            workers = usable_workers() if self._large else 0
            self._ahead = Lookahead(self.site, self.pipeline, workers)
            self._analysis.start()
            stack.callback(self._analysis.join)
            stack.callback(self._acquired.set)
            stack.enter_context(working(self._workers))
            stack.enter_context(self.plant)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def journal(self) -> Journal:
        return self.storage.journal

    @property
    def history(self) -> History:
        return self.storage.history

    @contextmanager
    def lend(self, link_name: str) -> Iterator[None]:
        """Close a live link for the length of a `with`, so that another may be its one master."""
        index = [link.name for link in self.site.links].index(link_name)
        old = self._workers[index]
        self._lent.add(link_name)
        try:
            old.stop.set()
            old.thread.join(_MOST_RELEASE_S)
            if old.running:
                raise LinkError(f"the link '{link_name}' is still busy; try again")
            for device in old.devices:
                device.health.fail("link", "its port is lent to the setup page")
            yield
        finally:
            self._workers[index] = fresh = self.site.links[index].worker()
            self.inbox.attach([fresh])
            fresh.thread.start()
            self._lent.discard(link_name)

    def finished(self) -> bool:
        """Whether all sources were recordings, and have ended and been delivered.

        Raises if a recording turned out bad, or if a part of the service has died.
        """
        running = [
            self.writer.running,
            self.storage.upkeep.running,
            *(f.running for f in self._forwarders),
        ]
        if not (self._analysis.is_alive() and all(running)):
            raise RuntimeError(
                "analysis, the journal or an output has stopped; the log has the cause"
            )
        # Asked twice, since a loan may begin or end while the workers are looked at.
        if self._lent or any(worker.running for worker in self._workers) or self._lent:
            return False
        for worker in self._workers:
            if worker.failure:
                raise worker.failure
        draining = any(output.backlog and not output.error for output in self.outputs())
        return not (draining or self.inbox.fill or self._ahead.busy or self.writer.waiting)

    def stalls(self) -> list[str]:
        """What has made no progress lately. A device or server that is away is no stall."""
        now_s, found = time.monotonic(), []
        if now_s - self.ticked_at_s > STALLED_AFTER_S:
            found.append("analysis is not running")
        if self.writer.waiting and now_s - self.storage.committed_at_s > STALLED_AFTER_S:
            found.append("results are not reaching the journal")
        return found

    def problems(self) -> list[str]:
        """Faults of the service itself, for every page's banner."""
        failure = self.storage_health.failure
        found = [f"the journal cannot be written: {failure}"] if failure else self.stalls()
        reload = self.reload_error and f"the site file was not reloaded: {self.reload_error}"
        return [*found, *self.plant.problems(), *filter(None, [self._shedder.problem, reload])]

    def latest(self) -> dict[Series, Result]:
        """The newest result of each series."""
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
            self._ahead.collect()
            wait_s = _GATHER_S if self._ahead.busy else _TICK_S
            passing = () if ending else self._ahead.held_up
            if block := self.inbox.take(0 if ending else wait_s, passing):
                self._ahead.feed(block, *self.inbox.take_polls(passing))
                if not (self.inbox.fill or ending):
                    time.sleep(_GATHER_S)
            elif ending:
                break
            if not ending and time.monotonic() - self.ticked_at_s >= _TICK_S:
                self.pipeline.tick(self.storage_health.poll())
                self.ticked_at_s = time.monotonic()
                self._shedder.steer(self.inbox.fill, self.inbox.taken_samples, self.ticked_at_s)
        self._ahead.close()
        self.pipeline.finish()

    def _submit(self, results: Sequence[Result], state: Mapping[str, str | None]) -> None:
        self.writer.submit(results, state)
        now_s = time.monotonic()
        for result in results:
            self._latest[series := result.series] = result
            if result.quality != Quality.SILENT:
                self._measured_at_s[series] = now_s
