"""Start, join and stop the parts: links, monitors, journal and outputs."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from daq.block import Block
from daq.worker import working
from services.config.loader import Site
from services.journal import Journal, JournalWriter
from services.journal.writer import MOST_WAITING
from services.monitors import Monitor, build_monitors
from services.outputs import build_outputs
from services.outputs.forwarder import Forwarder, OutputStatus
from services.results import Place, Result
from services.runtime.health import HealthReporter
from services.runtime.inbox import Inbox

log = logging.getLogger(__name__)

DRAIN_S = 3.0
_HEALTH_POLL_S = 0.25


class Service:
    """Measures from `with` onwards, whether or not any device or server is there yet."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._outputs = build_outputs(site)
        self._monitors = build_monitors(site)
        self._monitors_of: dict[str, list[Monitor]] = {name: [] for name in site.devices}
        for monitor in self._monitors:
            for name in monitor.devices:
                self._monitors_of[name].append(monitor)
        self._inbox = Inbox()
        self._health = HealthReporter(site, self._inbox.offer)
        self._workers = [link.worker() for link in site.links]
        self._inbox.attach(self._workers, lambda: self._writer.waiting > MOST_WAITING / 10)
        self._latest: dict[tuple[Place, str], Result] = {}
        self._failed_monitors: set[int] = set()
        self._links = ExitStack()
        self._acquired = threading.Event()
        self._analysis = threading.Thread(target=self._analyse, name="analysis", daemon=True)

    def __enter__(self) -> Self:
        self.journal = Journal(self.site.data_dir)
        self._forwarders = [Forwarder(output, self.journal) for output in self._outputs]
        self._writer = JournalWriter(self.journal, self._on_commit)
        self._analysis.start()
        self._links.enter_context(working(self._workers))
        return self

    def __exit__(self, *_: object) -> None:
        """Stop upstream first, so that all that was measured reaches the journal."""
        self._links.close()
        self._acquired.set()
        self._analysis.join()
        self._writer.close()
        for forwarder in self._forwarders:
            forwarder.request_stop(DRAIN_S)
        for forwarder in self._forwarders:
            forwarder.join()
        self.journal.close()

    def finished(self) -> bool:
        """Whether all sources were recordings, and have ended and been delivered.

        Raises if a recording turned out bad, or if a part of the service has died.
        """
        if not (self._analysis.is_alive() and self._writer.running):
            raise RuntimeError("analysis or the journal has stopped; the log has the cause")
        if any(worker.running for worker in self._workers):
            return False
        for worker in self._workers:
            if worker.failure:
                raise worker.failure
        draining = any(output.backlog and not output.error for output in self.outputs())
        return not (draining or self._inbox.fill or self._writer.waiting)

    def latest(self) -> list[Result]:
        """The newest committed result of each point and measurement."""
        return list(self._latest.copy().values())

    def outputs(self) -> list[OutputStatus]:
        return [forwarder.status() for forwarder in self._forwarders]

    def _analyse(self) -> None:
        poll_at_s = 0.0
        while True:
            ending = self._acquired.is_set()
            if block := self._inbox.take(0 if ending else 0.1):
                self._feed(block)
            elif ending:
                break
            if not ending and time.monotonic() >= poll_at_s:
                poll_at_s = time.monotonic() + _HEALTH_POLL_S
                self._submit(self._health.poll())
        for monitor in self._monitors:
            self._submit(monitor.finish())

    def _feed(self, block: Block) -> None:
        for monitor in self._monitors_of[block.device]:
            try:
                self._submit(monitor.feed(block))
            except Exception as error:  # one machine's monitor must not stop the others
                if id(monitor) not in self._failed_monitors:
                    log.exception("a monitor of %s failed", block.device)
                self._failed_monitors.add(id(monitor))
                self.site.devices[block.device].health.fail("internal", repr(error))

    def _submit(self, results: Sequence[Result]) -> None:
        if results:
            self._writer.submit(results)

    def _on_commit(self, results: Sequence[Result]) -> None:
        self._latest.update({(result.place, result.measurement): result for result in results})
        for forwarder in self._forwarders:
            forwarder.notify()
