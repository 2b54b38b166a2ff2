"""Publish each device's health, and tell the monitors when one is silent."""

import logging
import time
from collections.abc import Callable
from itertools import cycle, islice

from daq.block import Block
from daq.health import CAUSES, HealthReport
from daq.quality import Quality
from services.core.config.loader import Site
from services.core.monitors.rules import Rule
from services.core.results.measurements import HEALTH
from services.core.results.model import Place, Result, Series
from services.core.results.timestamps import rfc3339

log = logging.getLogger(__name__)

REPORT_EVERY_S = {True: 10.0, False: 5.0}
SILENCE_EVERY_S = 2.0
# Of very many devices, each poll looks at only some, so that it holds nothing else up.
_LEAST_LOOKS, _MOST_TURNS = 100, 4
UNASSIGNED = "unassigned"


class HealthReporter:
    """A device is reported under every machine that uses it."""

    def __init__(self, site: Site, announce: Callable[[Block], object]) -> None:
        self._devices = site.devices
        self._in_turn = cycle(site.devices.items())
        self._announce = announce
        machines: dict[str, dict[str, None]] = {name: {} for name in site.devices}
        for machine, config in site.config.machines.items():
            for device in config.devices():
                machines[device][machine] = None
        self._places = {
            name: [Place(site.name, machine, name) for machine in own or [UNASSIGNED]]
            for name, own in machines.items()
        }
        self.series = [Series(place, HEALTH.name) for own in self._places.values() for place in own]
        self.rules = [
            Rule(
                "offline",
                series,
                "online",
                "The device gives no data",
                "Its points are not watched until it is back. Check its power, cable and adapter.",
                warning=(False,),
                on_delay_s=4,
                off_delay_s=0,
                when="always",
            )
            for series in self.series
        ]
        self._reported: dict[str, tuple[float, bool]] = {}
        self._announced_s: dict[str, float] = {}
        self._mismatched: set[str] = set()

    def poll(self) -> list[Result]:
        now_s, results = time.monotonic(), []
        looks = min(len(self._devices), max(_LEAST_LOOKS, len(self._devices) // _MOST_TURNS))
        for name, device in islice(self._in_turn, looks):
            if (online := device.health.online) is None:
                continue
            if not online and now_s >= self._announced_s.get(name, 0) + SILENCE_EVERY_S:
                self._announced_s[name] = now_s
                self._announce(device.missing_block(Quality.SILENT))
            last_s, was_online = self._reported.get(name, (0.0, None))
            if online == was_online and now_s - last_s < REPORT_EVERY_S[online]:
                continue
            report = device.health.report()
            if report.online != was_online:
                state = "online" if report.online else f"offline: {report.detail}"
                log.log(logging.INFO if report.online else logging.WARNING, "%s: %s", name, state)
            if report.cause == "rate_mismatch" and name not in self._mismatched:
                log.warning("%s: %s", name, report.detail)
                self._mismatched.add(name)
            self._reported[name] = (now_s, bool(report.online))
            results += [_result(place, report) for place in self._places[name]]
        return results


def _result(place: Place, report: HealthReport) -> Result:
    return HEALTH.result(
        time.time_ns(),
        place,
        Quality.GOOD if report.online else Quality.SILENT,
        online=report.online,
        last_good_read=report.last_good_ns and rfc3339(report.last_good_ns),
        rate_hz=report.rate_hz,
        cause=report.cause,
        detail=report.detail,
        **{f"errors_{cause}": report.errors.get(cause, 0) for cause in CAUSES},
    )
