"""Every kind of monitor."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from daq.block import Block
from services.balancing.stand import balancing_monitors
from services.config.loader import Site
from services.drilling.absorber import absorber_monitors
from services.drilling.monitor import drilling_monitors
from services.hammer.monitor import hammer_monitors
from services.journal.state import StateStore
from services.monitors.base import Monitor
from services.monitors.clutch import clutch_monitors
from services.monitors.loads import load_monitors
from services.monitors.readings import reading_monitors
from services.monitors.statistics import statistics_monitors
from services.monitors.vibration import vibration_monitors
from services.results import Result, Series

# A new kind of monitor is one more factory here.
_FACTORIES = (
    vibration_monitors,
    load_monitors,
    statistics_monitors,
    reading_monitors,
    hammer_monitors,
    clutch_monitors,
    drilling_monitors,
    absorber_monitors,
    balancing_monitors,
)


def build_monitors(site: Site, store: StateStore) -> list[Monitor]:
    return [
        monitor
        for machine in site.config.machines
        for factory in _FACTORIES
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
        for monitor in monitors:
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

    def finish(self) -> list[Result]:
        return [result for monitor in self.all for result in monitor.finish()]

    def _guarded(
        self, monitor: Monitor, method: Callable[[Any], list[Result]], given: object
    ) -> list[Result]:
        try:
            return method(given)
        except Exception as error:  # one machine's monitor must not stop the others
            if self._on_error is None:
                raise
            self._on_error(monitor, error)
            return []
