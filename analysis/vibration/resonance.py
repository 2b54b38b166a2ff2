"""Critical speeds from the 1× vectors of a run-up or coast-down."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.arrays import Floats

# The usual least distance between a working speed and a critical one.
SEPARATION = 0.15
TITLE = "Running near a resonance"
ADVICE = "Change the speed, or the stiffness of the supports. A balance made here will not hold."
# A step between two measured speeds is a hole if it is this share of the speed, and this many
# times the steps around it.
_LEAST_HOLE, _HOLE_STEPS = 0.05, 4

Speeds = tuple[float, float]
Shaft = Literal["rigid", "flexible"]


@dataclass(frozen=True)
class CriticalSpeed:
    speed_rpm: float
    velocity_rms_mm_s: float
    phase_shift_deg: float
    damping_ratio: float | None


def find_critical_speeds(
    speed_rpm: Floats, velocity_rms_mm_s: Floats, phase_lag_deg: Floats
) -> list[CriticalSpeed]:
    """Peaks through which the phase lag also grows. Speeds must rise along the arrays.

    Unbalance pushes with the square of speed, so velocity over that square is a mobility: its
    peak lies on the natural frequency, and its half-power width is twice the damping ratio.
    """
    if len(speed_rpm) < 7:
        return []
    from scipy.signal import find_peaks, peak_widths  # slow to load, and 50 MB

    mobility = velocity_rms_mm_s / speed_rpm**2
    lag_deg = np.unwrap(phase_lag_deg, period=360)
    peaks, shape = find_peaks(mobility, prominence=0)
    found = []
    for peak, height in zip(peaks, shape["prominences"], strict=True):
        # At a crawl the vector is noise, and both its peaks and its phase are chance.
        if (
            height < 0.2 * mobility[peak]
            or velocity_rms_mm_s[peak] < 0.05 * velocity_rms_mm_s.max()
        ):
            continue
        drop = min(1.0, (1 - 0.5**0.5) * mobility[peak] / height)
        _, _, (left,), (right,) = peak_widths(mobility, [peak], drop)
        first, last = int(np.floor(left)), int(np.ceil(right))
        steps_deg = np.diff(lag_deg[first : last + 1])
        if steps_deg.sum() < 45 or steps_deg.min() < -15:
            continue
        low_rpm, high_rpm = np.interp([left, right], np.arange(len(speed_rpm)), speed_rpm)
        critical_rpm = float(np.sqrt(low_rpm * high_rpm) if drop < 1 else speed_rpm[peak])
        resolved = drop < 1 and last - first >= 4
        found.append(
            CriticalSpeed(
                critical_rpm,
                float(np.interp(critical_rpm, speed_rpm, velocity_rms_mm_s)),
                float(steps_deg.sum()),
                float(high_rpm - low_rpm) / (2 * critical_rpm) if resolved else None,
            )
        )
    return found


def holes_rpm(speed_rpm: Floats, ends_rpm: Speeds | None) -> list[Speeds]:
    """Where a channel clipped or the pulses were lost. With `ends_rpm`, it should reach those."""
    if ends_rpm:
        speed_rpm = np.concatenate([ends_rpm[:1], speed_rpm, ends_rpm[1:]])
    steps, holes = np.diff(np.log(speed_rpm)), []
    for at in np.flatnonzero(steps > _LEAST_HOLE):
        around = [*steps[max(0, at - 5) : at], *steps[at + 1 : at + 6]]
        if steps[at] > _HOLE_STEPS * np.median(around or [0]):
            holes.append((float(speed_rpm[at]), float(speed_rpm[at + 1])))
    return holes


def is_in_hole(speed_rpm: float, holes: Sequence[Speeds]) -> bool:
    """The height and width of a peak whose top is missing would make it look harmless."""
    return any(0.98 * low <= speed_rpm <= 1.02 * high for low, high in holes)


def describe_holes(holes: Sequence[Speeds]) -> str:
    """To follow a channel's name."""
    spans = ", ".join(f"{low:.0f} to {high:.0f}" for low, high in holes)
    return (
        f"was not measured from {spans} rpm, so a resonance there is missed or only roughly "
        "placed. Check for clipping and lost pulses, and record again."
    )


def climbs_to_resonance(
    speed_rpm: Floats, velocity_rms_mm_s: Floats, phase_lag_deg: Floats, working_rpm: float
) -> bool:
    """Whether the working speed is on the flank of a peak that the sweep did not pass.

    Far below a resonance, velocity grows with the cube of speed. From 60 % of a speed that is
    `SEPARATION` below one, it grows 2.7 times as much, or less and with a growing lag if damped.
    """
    if len(speed_rpm) < 7 or speed_rpm[-1] < 0.9 * working_rpm:
        return False
    top_rpm = min(working_rpm, speed_rpm[-1])
    ends_rpm = np.array([max(0.6 * top_rpm, speed_rpm[0]), top_rpm])
    low, high = np.interp(ends_rpm, speed_rpm, velocity_rms_mm_s)
    before_deg, after_deg = np.interp(ends_rpm, speed_rpm, np.unwrap(phase_lag_deg, period=360))
    least = 1.5 if after_deg - before_deg > 30 else 2.5
    return bool(high > least * low * (top_rpm / ends_rpm[0]) ** 3)


def nearby_critical_rpm(speed_rpm: float, critical_rpm: Sequence[float]) -> float | None:
    nearest = min(critical_rpm, key=lambda rpm: abs(speed_rpm / rpm - 1), default=None)
    return nearest if nearest and abs(speed_rpm / nearest - 1) < SEPARATION else None


def describe_nearness(speed_rpm: float, critical_rpm: float) -> str:
    return (
        f"{speed_rpm:.0f} rpm is within {abs(speed_rpm / critical_rpm - 1):.0%} "
        f"of the critical speed of {critical_rpm:.0f} rpm."
    )


def shaft_kind(
    working_rpm: float,
    critical_rpm: Sequence[float],
    swept_rpm: tuple[float, float],
    holes: Iterable[Speeds] = (),
) -> Shaft | None:
    """Flexible above a critical speed. Rigid only if nearly all speeds below were seen."""
    if any(rpm <= working_rpm for rpm in critical_rpm):
        return "flexible"
    seen = swept_rpm[0] <= 0.3 * working_rpm and swept_rpm[1] >= 0.97 * working_rpm
    return "rigid" if seen and all(low >= working_rpm for low, _ in holes) else None


class SweepCurve:
    """One channel's 1× vectors, averaged in steps of 1 % of speed, in bounded memory."""

    def __init__(self) -> None:
        self._steps: dict[int, np.ndarray] = {}

    def add(self, speed_rpm: float, velocity_rms_mm_s: float, phase_lag_deg: float) -> None:
        vector = velocity_rms_mm_s * np.exp(1j * np.radians(phase_lag_deg))
        step = round(100 * np.log(speed_rpm))
        self._steps[step] = self._steps.get(step, 0) + np.array([1, speed_rpm, vector])

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """Speed, velocity and phase lag, by rising speed."""
        sums = np.array([self._steps[step] for step in sorted(self._steps)]).reshape(-1, 3)
        speed_rpm, vector = (sums[:, 1:] / sums[:, :1]).T
        return speed_rpm.real, np.abs(vector), np.degrees(np.angle(vector)) % 360
