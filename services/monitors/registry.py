"""Every kind of monitor."""

from services.balancing.stand import balancing_monitors
from services.config.loader import Site
from services.journal.state import StateStore
from services.monitors.base import Monitor
from services.monitors.drilling import drilling_monitors
from services.monitors.statistics import statistics_monitors
from services.monitors.vibration import vibration_monitors

# A new kind of monitor is one more factory here.
_FACTORIES = (vibration_monitors, statistics_monitors, drilling_monitors, balancing_monitors)


def build_monitors(site: Site, store: StateStore) -> list[Monitor]:
    return [
        monitor
        for machine in site.config.machines
        for factory in _FACTORIES
        for monitor in factory(site, machine, store)
    ]
