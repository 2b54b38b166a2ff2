"""Publish the journal's state, and alarm on it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from services.core.monitors.rules import Rule
from services.core.results.measurements import STORAGE
from services.core.results.model import Place, Result, Series
from services.journal import JournalWriter
from services.journal.capacity import ROLLUPS_SHARE
from services.journal.pages import COMPACT_ADVICE
from services.outputs.forwarder import OutputStatus
from services.runtime.storage import Storage

log = logging.getLogger(__name__)

REPORT_EVERY_S = 10.0
_LOSING_FOR_S = 60.0
_LEAST_RATE_SPAN_S = 5.0


def storage_series(site: str) -> Series:
    return Series(Place(site, "service", "journal"), STORAGE.name)


def storage_rules(site: str) -> list[Rule]:
    def rule(name: str, field: str, message: str, advice: str, **limits: Any) -> Rule:
        series = storage_series(site)
        return Rule(
            name,
            series,
            field,
            message,
            advice,
            on_delay_s=0,
            off_delay_s=0,
            when="always",
            **limits,
        )

    room = "Bring the server or the hub back, or raise journal.max_mb."
    return [
        rule(
            "results_lost",
            "losing",
            "Results have been lost",
            f"The system page has the cause. {room}",
            danger=(True,),
        ),
        rule(
            "journal_failing",
            "failing",
            "The journal cannot be written",
            "Free some space, or check the disk. Until then a power cut loses what is measured.",
            danger=(True,),
        ),
        rule(
            "journal_filling",
            "outage_left_h",
            "The backlog will soon fill the journal",
            room,
            warning=2.0,
            direction="below",
        ),
    ]


class StorageReporter:
    def __init__(
        self,
        site: str,
        storage: Storage,
        writer: JournalWriter,
        outputs: Callable[[], Sequence[OutputStatus]],
    ) -> None:
        self._place, self._storage, self._writer = storage_series(site).place, storage, writer
        self._outputs = outputs
        self._lost, self._lost_at_s = storage.journal.lost, time.monotonic() - _LOSING_FOR_S
        self._reported_s, self._reported = time.monotonic(), (False, False)
        self._since = (storage.journal, storage.journal.last_seq, time.monotonic())
        if storage.upkeep.retention.needs_compacting:
            log.warning(COMPACT_ADVICE)

    @property
    def lost(self) -> int:
        return self._storage.journal.lost + self._writer.dropped

    @property
    def failure(self) -> str | None:
        return self._storage.failure or self._writer.error

    def outage_left_h(self, backlog: int) -> float | None:
        """At the mean rate of results since the start."""
        (journal, first_seq, start_s), retention = self._since, self._storage.upkeep.retention
        span_s = time.monotonic() - start_s
        if span_s < _LEAST_RATE_SPAN_S or journal.last_seq <= first_seq:
            return None
        room = (1 - ROLLUPS_SHARE) * retention.cap_bytes / retention.result_bytes - backlog
        return max(0.0, room * span_s / (journal.last_seq - first_seq) / 3600)

    def poll(self) -> list[Result]:
        now_s, storage = time.monotonic(), self._storage
        if storage.journal is not self._since[0]:
            self._since = (storage.journal, storage.journal.last_seq, now_s)
        if self.lost > self._lost:
            self._lost, self._lost_at_s = self.lost, now_s
        rescued = now_s - storage.rescued_at_s < _LOSING_FOR_S
        state = (rescued or now_s - self._lost_at_s < _LOSING_FOR_S, bool(self.failure))
        if state == self._reported and now_s - self._reported_s < REPORT_EVERY_S:
            return []
        self._reported_s, self._reported = now_s, state
        servers = [output for output in self._outputs() if output.carries_all]
        backlog = max((output.backlog for output in servers), default=0)
        held = max((output.held for output in servers), default=0)
        cause = "the journal is full" if state[0] else None
        if rescued:
            cause = storage.rescued
        result = STORAGE.result(
            time.time_ns(),
            self._place,
            "good",
            journal_mb=storage.upkeep.retention.used_bytes / 1e6,
            backlog=backlog,
            outage_left_h=self.outage_left_h(held) if servers else None,
            lost=self.lost,
            losing=state[0],
            failing=state[1],
            detail=self.failure or cause,
        )
        return [result]
