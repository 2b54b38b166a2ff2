"""A blast-hole rig part-way through a pattern in layered rock. Its bit wears, and then locks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from daq.block import Floats

# A time, the bit's depth then, and whether it drills from there to the next of them.
Knot = tuple[float, float, bool]


@dataclass(frozen=True)
class Bench:
    """Holes in two rows, through beds that dip along each row."""

    names: tuple[str, ...] = tuple(f"{row}{place}" for row in "AB" for place in range(1, 9))
    planned_m: float = 17.0
    rod_m: float = 8.0
    # Each bed's floor and a sharp bit's rate in it: weathered rock, limestone, shale, chert, limestone.
    beds: tuple[tuple[float, float], ...] = ((2, 130), (6, 60), (9.5, 100), (11.5, 22), (99, 60))
    dip_m: float = 0.2
    rod_change_s: float = 70.0
    pulling_s: float = 90.0
    moving_s: float = 150.0

    def hole(self, number: int, sharpness: float, to_m: float) -> list[Knot]:
        """From the collar to `to_m`, in seconds from the hole's start."""
        floors_m = [floor_m + self.dip_m * (number % 8) for floor_m, _ in self.beds]
        rods_m = [self.rod_m * rod for rod in range(1, 4)]
        knots: list[Knot] = []
        time_s = depth_m = 0.0
        for next_m in sorted({min(to_m, stop_m) for stop_m in (*floors_m, *rods_m)}):
            if depth_m in rods_m:
                knots.append((time_s, depth_m, False))
                time_s += self.rod_change_s
            knots.append((time_s, depth_m, True))
            rop_m_h = sharpness * self.beds[int(np.searchsorted(floors_m, next_m))][1]
            time_s, depth_m = time_s + 3600 * (next_m - depth_m) / rop_m_h, next_m
        return [*knots, (time_s, depth_m, False)]

    def holes(self, work: Sequence[tuple[int, float, float]]) -> list[Knot]:
        """One after another; each is a hole's number, the bit's sharpness and the depth reached."""
        knots: list[Knot] = []
        for hole in work:
            start_s = knots[-1][0] + self.pulling_s + self.moving_s if knots else 0.0
            if knots:
                knots.append((start_s - self.moving_s, 0.0, False))
            knots += [(start_s + at_s, at_m, drills) for at_s, at_m, drills in self.hole(*hole)]
        return knots


def follow(knots: Sequence[Knot], time_s: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The depth at these times, and whether the rig drills."""
    times_s, depths_m, drills = np.transpose(knots)
    before = (np.searchsorted(times_s, time_s) - 1).clip(0)
    return np.interp(time_s, times_s, depths_m), drills[before] > 0


@dataclass(frozen=True)
class DrillRig:
    """Hours of wear pass in half a minute. Times are seconds from the start.

    At the start the rig is in the shale of its eleventh hole. From `lock_s` it stalls, and at
    `pull_s` the crew pulls out and drills on with a sharp bit.
    """

    weight_n: float = 250e3
    speed_rpm: float = 120.0
    torque_n_m: float = 3200.0
    locked_torque_n_m: float = 4800.0
    sharp_rop_m_h: float = 60.0
    worn_rop_m_h: float = 24.0
    head_mm_s: float = 2.2
    locked_head_mm_s: float = 9.5
    attenuation: float = 3.0
    start_depth_m: float = 7.8
    rod_change_s: tuple[float, float] = (9.0, 12.0)
    wear_s: tuple[float, float] = (16.0, 44.0)
    lock_s: float = 50.0
    pull_s: float = 420.0
    bench: Bench = Bench()
    # The sharpness of two bits in each hole that they drilled before the start.
    earlier_bits: tuple[tuple[float, ...], ...] = (
        (0.9, 0.9, 0.88, 0.85),
        (1, 1, 1, 0.93, 0.85, 0.74),
    )
    # One of those holes was stopped short.
    short_hole: tuple[int, float] = (5, 15.4)

    def earlier_work(self, step_s: float) -> tuple[Floats, Floats, NDArray[np.bool_], float]:
        """Times before the start, the depth and whether it drilled, and when the bit was changed."""
        sharpness = [sharp for bit in self.earlier_bits for sharp in bit]
        depths_m = dict([self.short_hole])
        work = [
            (n, s, depths_m.get(n, self.bench.planned_m + 0.05)) for n, s in enumerate(sharpness)
        ]
        changed_s = self.bench.holes(work[: len(self.earlier_bits[0])])[-1][0] + self.bench.moving_s
        knots = self.bench.holes([*work, (len(work), 0.6, self.start_depth_m)])
        end_s = knots[-1][0]
        time_s = np.arange(end_s, -3 * step_s, -step_s)[::-1]
        depth_m, drills = follow([(-1.0, 0.0, False), *knots], time_s)
        return time_s - end_s, depth_m, drills, changed_s - end_s

    def resting(self, time_s: float) -> bool:
        if time_s >= self.pull_s:
            return not self._later(time_s)[1]
        return self.rod_change_s[0] <= time_s < self.rod_change_s[1]

    def locked(self, time_s: float) -> bool:
        return self.lock_s <= time_s < self.pull_s

    def weight_at_n(self, time_s: float) -> float:
        return 0.0 if self.resting(time_s) else self.weight_n * self._ripple(time_s, 0.02)

    def speed_at_rpm(self, time_s: float) -> float:
        return 0.0 if self.resting(time_s) else self.speed_rpm

    def torque_at_n_m(self, time_s: float) -> float:
        if self.resting(time_s):
            return 0.0
        if self.locked(time_s):
            return self.locked_torque_n_m * self._ripple(time_s, 0.15)
        return self.torque_n_m * self._ripple(time_s, 0.03)

    def head_at_mm_s(self, time_s: float) -> float:
        """RMS velocity of the rotary head."""
        if self.resting(time_s):
            return 0.1
        return self.locked_head_mm_s if self.locked(time_s) else self.head_mm_s

    def depth_at_m(self, time_s: float) -> float:
        if time_s > self.pull_s:
            return self._later(time_s)[0]
        pause, wear = self.rod_change_s, self.wear_s
        until_s = min(time_s, self.lock_s)
        knots_s = np.minimum([0, *wear, until_s], until_s)
        rop_m_h = np.interp(knots_s, wear, [self.sharp_rop_m_h, self.worn_rop_m_h])
        paused_s = np.clip(until_s, *pause) - pause[0]
        drilled = np.trapezoid(rop_m_h, knots_s) - self.sharp_rop_m_h * paused_s
        return self.start_depth_m + float(drilled) / 3600

    @cached_property
    def _later_knots(self) -> list[Knot]:
        """Pulling out of the stalled hole, and then a row of holes, which is repeated for ever."""
        bench, first = self.bench, sum(map(len, self.earlier_bits)) + 1
        row = bench.holes([(first + n, 1.0, bench.planned_m + 0.05) for n in range(8)])
        out = [(-bench.pulling_s - bench.moving_s, self.depth_at_m(self.pull_s), False)]
        end = [(row[-1][0] + bench.pulling_s, 0.0, False)]
        return [*out, (-bench.moving_s, 0.0, False), *row, *end]

    def _later(self, time_s: float) -> tuple[float, bool]:
        knots = self._later_knots
        since_s = time_s - self.pull_s + knots[0][0]
        if since_s > 0:
            since_s %= knots[-1][0] + self.bench.moving_s
        depth_m, drills = follow(knots, np.array([since_s]))
        return float(depth_m[0]), bool(drills[0])

    def _ripple(self, time_s: float, share: float) -> float:
        return 1 + share * float(np.sin(2 * np.pi * self.speed_rpm / 60 * time_s))
