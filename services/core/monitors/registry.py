"""A site's monitors, and what each is given."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from daq.block import Block
from services.core.config.loader import Site
from services.core.monitors.base import Monitor
from services.core.monitors.readings import reading_monitors
from services.core.monitors.rules import Rule
from services.core.monitors.state import StateStore
from services.core.monitors.statistics import statistics_monitors
from services.core.results.model import Result, Series


def build_monitors(site: Site, store: StateStore) -> list[Monitor]:
    factories = [*(kind.monitors for kind in site.kinds), statistics_monitors, reading_monitors]
    return [
        monitor
        for machine in site.config.machines
        for factory in factories
        for monitor in factory(site, machine, store)
    ]


class Monitors:
    """Gives each block to its device's monitors, and their results to those that follow them."""

    def __init__(
        self, monitors: list[Monitor], on_error: Callable[[Monitor, Exception], None] | None = None
    ) -> None:
        self.all, self._on_error = monitors, on_error
        self._of_device: defaultdict[str, list[Monitor]] = defaultdict(list)
        self._following: defaultdict[Series, list[Monitor]] = defaultdict(list)
        self._of_machine: defaultdict[str, list[Monitor]] = defaultdict(list)
        for monitor in monitors:
            for machine in {series.place.machine for series in monitor.series}:
                self._of_machine[machine].append(monitor)
            for name in monitor.devices:
                self._of_device[name].append(monitor)
            for series in monitor.follows:
                self._following[series].append(monitor)

    def feed(self, block: Block) -> list[Result]:
        results: list[Result] = []
        for monitor in self._of_device[block.device]:
            results += self._guarded(monitor, monitor.feed, block)
        for result in results if self._following else ():  # it grows as followers add to it
            for monitor in self._following.get(result.series, ()):
                results += self._guarded(monitor, monitor.see, result)
        return results

    def prepare(self, block: Block, pool: Executor) -> list[Future[Any]]:
        begun = []
        for monitor in self._of_device[block.device]:
            try:
                if work := monitor.prepare(block, pool):
                    begun.append(work)
            except Exception as error:
                self._fail(monitor, error)
        return begun

    def excused_level(self, rule: Rule, result: Result) -> int:
        monitors = self._of_machine.get(result.place.machine, ())
        return max((monitor.excused_level(rule, result) for monitor in monitors), default=0)

    def advised(self, rule: Rule) -> Rule:
        """With the advice that fits its machine."""
        monitors = self._of_machine.get(rule.series.place.machine, ())
        fitting = filter(None, (monitor.advice_for(rule) for monitor in monitors))
        return replace(rule, advice=next(fitting, rule.advice))

    def tell(self, alarm: Result) -> None:
        for monitor in self.all:
            if monitor.hears == alarm.place.machine:
                self._guarded(monitor, monitor.hear, alarm)

    def finish(self) -> list[Result]:
        results: list[Result] = []
        for monitor in self.all:
            results += self._guarded(monitor, monitor.finish)
        return results

    def _guarded(
        self, monitor: Monitor, method: Callable[..., list[Result] | None], *given: object
    ) -> list[Result]:
        try:
            return method(*given) or []
        except Exception as error:
            self._fail(monitor, error)
            return []

    def _fail(self, monitor: Monitor, error: Exception) -> None:
        """One machine's monitor must not stop the others."""
        if self._on_error is None:
            raise error
        self._on_error(monitor, error)
