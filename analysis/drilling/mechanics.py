"""Penetration rate, and the figures that drillers derive from it."""

import math
from collections import deque

from analysis.drilling.stretch import Stretch


class RateMeter:
    """Times the depth's changes, so that a coarse encoder gives a steady rate and not a saw."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._now_s = self._total_m = 0.0
        self._edges: deque[tuple[float, float]] = deque()

    def add(self, elapsed_s: float, gain_m: float) -> float | None:
        """The rate in m/h, over drilling time."""
        edges = self._edges
        self._now_s, self._total_m = self._now_s + elapsed_s, self._total_m + gain_m
        if gain_m > 0:
            edges.append((self._now_s, self._total_m))
            while len(edges) > 3 and self._now_s - edges[1][0] >= self._span_s:
                edges.popleft()
        if len(edges) < 3:
            return None if self._now_s < 10 * self._span_s else 3600 * self._total_m / self._now_s
        time_s, drilled_m = edges[-1][0] - edges[0][0], edges[-1][1] - edges[0][1]
        overdue_s = self._now_s - edges[-1][0] - 2 * time_s / (len(edges) - 1)
        return 3600 * drilled_m / time_s * min(1.0, max(0.0, 1 - overdue_s / self._span_s))


def depth_of_cut_mm(rop_m_h: float, speed_rpm: float) -> float:
    return 1000 * rop_m_h / (60 * speed_rpm)


def specific_energy_mpa(
    weight_n: float, torque_n_m: float, speed_rpm: float, rop_m_h: float, diameter_m: float
) -> float:
    """Teale's: the work spent on each unit of rock."""
    area_m2 = math.pi * diameter_m**2 / 4
    return (weight_n + 120 * math.pi * speed_rpm * torque_n_m / rop_m_h) / area_m2 / 1e6


def aggressiveness(weight_n: float, torque_n_m: float, diameter_m: float) -> float:
    """Pessier and Fear's coefficient of sliding friction."""
    return 3 * torque_n_m / (diameter_m * weight_n)


def figures(
    stretch: Stretch, rop_m_h: float | None, diameter_m: float | None
) -> dict[str, float | None]:
    """Those that the stretch's channels allow. Specific energy has no meaning at a standstill."""
    weight_n, speed_rpm, torque_n_m = stretch.weight_n, stretch.speed_rpm, stretch.torque_n_m
    found: dict[str, float | None] = dict.fromkeys(
        ("depth_of_cut_mm", "specific_energy_mpa", "aggressiveness")
    )
    if speed_rpm and rop_m_h is not None:
        found["depth_of_cut_mm"] = depth_of_cut_mm(rop_m_h, speed_rpm)
    if weight_n and diameter_m and torque_n_m and torque_n_m > 0:
        found["aggressiveness"] = aggressiveness(weight_n, torque_n_m, diameter_m)
        if speed_rpm and rop_m_h and rop_m_h > 0.05:
            found["specific_energy_mpa"] = specific_energy_mpa(
                weight_n, torque_n_m, speed_rpm, rop_m_h, diameter_m
            )
    return found


class StickSlip:
    """The swing of surface torque over its mean, in 30 s. A cycle lasts 2 to 10 s."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, float, float]] = deque()

    def add(
        self, time_s: float, torque_n_m: float, low_n_m: float, high_n_m: float
    ) -> float | None:
        samples = self._samples
        if samples and not 0 < time_s - samples[-1][0] <= 2:
            samples.clear()
        samples.append((time_s, abs(torque_n_m), low_n_m, high_n_m))
        while time_s - samples[0][0] >= 30:
            samples.popleft()
        _, sizes, lows, highs = zip(*samples, strict=True)
        mean = sum(sizes) / len(sizes)
        return (max(highs) - min(lows)) / mean if mean and time_s - samples[0][0] >= 10 else None
