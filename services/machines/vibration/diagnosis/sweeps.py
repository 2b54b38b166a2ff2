"""Learn a machine's critical speeds from its own run-ups and coast-downs."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis.vibration.resonance import (
    Shaft,
    SweepCurve,
    find_critical_speeds,
    holes_rpm,
    shaft_kind,
)
from daq.quality import Quality
from services.core.monitors.state import StateStore
from services.core.results.documents import plain
from services.core.results.model import Place
from services.core.results.timestamps import rfc3339
from services.machines.vibration.assess import Assessment

_STEADY_WINDOWS, _STEADY_SHARE = 10, 0.01
_LEAST_SPAN = 1.3


class SweepWatcher:
    """A sweep ends when the speed holds, or is lost for some windows. The last wide one is stored."""

    def __init__(self, place: Place, store: StateStore) -> None:
        self._key, self._store = ("sweep", *place), store
        self.last: dict[str, Any] | None = store.get(*self._key)
        self._curves: dict[str, SweepCurve] = {}
        self._speeds_rpm: deque[float] = deque(maxlen=_STEADY_WINDOWS)

    @property
    def critical_rpm(self) -> list[float]:
        return list(self.last["critical_rpm"]) if self.last else []

    def shaft_at(self, rpm: float, critical_rpm: Sequence[float]) -> Shaft | None:
        if not self.last:
            return shaft_kind(rpm, critical_rpm, (0.0, 0.0))
        speeds = (np.array(curve["speed_rpm"]) for curve in self.last["points"].values())
        holes = [hole for own in speeds for hole in holes_rpm(own, None)]
        return shaft_kind(rpm, critical_rpm, self.last["swept_rpm"], holes)

    def see(self, time_ns: int, points: Mapping[str, Assessment]) -> None:
        rpm = 0.0
        for name, found in points.items():
            usable = found.quality in (Quality.GOOD, Quality.BAND_LIMITED)
            if usable and found.speed_rpm and "phase_lag_deg" in found.order1:
                rpm, order1 = found.speed_rpm, found.order1
                curve = self._curves.setdefault(name, SweepCurve())
                curve.add(rpm, order1["order1_rms_mm_s"], order1["phase_lag_deg"])
        speeds = self._speeds_rpm
        speeds.append(rpm)
        if len(speeds) == speeds.maxlen and min(speeds) >= (1 - _STEADY_SHARE) * max(speeds):
            self._conclude(time_ns)

    def _conclude(self, time_ns: int) -> None:
        curves = {name: curve.arrays() for name, curve in self._curves.items()}
        self._curves = {}
        wide = {
            n: c for n, c in curves.items() if len(c[0]) >= 7 and c[0][-1] >= _LEAST_SPAN * c[0][0]
        }
        if not wide:
            return
        low_rpm, high_rpm = next(iter(wide.values()))[0][[0, -1]]
        found = [one.speed_rpm for curve in wide.values() for one in find_critical_speeds(*curve)]
        # A sweep too quick to show a peak says nothing against one that was seen before.
        kept = [rpm for rpm in self.critical_rpm if not (found and low_rpm <= rpm <= high_rpm)]
        keys = ("speed_rpm", "order1_rms_mm_s", "phase_lag_deg")
        self.last = plain(
            {
                "time": rfc3339(time_ns),
                "swept_rpm": (low_rpm, high_rpm),
                "critical_rpm": sorted(found + kept),
                "points": {
                    name: dict(zip(keys, curve, strict=True)) for name, curve in wide.items()
                },
            }
        )
        self._store.put(self.last, *self._key)
