"""What the rig is doing, from whichever channels it has."""

import math
from dataclasses import dataclass
from typing import Literal

from analysis.drilling.block_depth import BlockDepth
from analysis.drilling.samples import SHORTEST_ROD_M, THINNED_S, RigSample, RigSettings

RigState = Literal["drilling", "connection", "off_bottom", "tripping", "idle"]

# A hole shallower than this is a blast hole: leaving it is no sign of a new bit.
DEEPEST_BLAST_HOLE_M = 100.0
_LONGEST_STAND_M = 50.0
_PUMPING_PA = 2e5
_SMOOTHING_S, _ADVANCING_S, _MOVING_S, _LONGEST_CONNECTION_S = 8.0, 30.0, 600.0, 3600.0


@dataclass
class Position:
    """What must be remembered across a restart."""

    hole_m: float | None = None
    connected_at_m: float | None = None
    has_tripped_out: bool = False
    # The last hole was left, and the next is not yet begun.
    between_holes: bool = False


@dataclass(frozen=True)
class Activity:
    """`gain_m` is new hole since the last sample, and `connection_s` one that has just ended."""

    state: RigState
    hole_m: float
    gain_m: float = 0.0
    sliding: bool = False
    loaded: bool = True
    new_hole: bool = False
    after_full_trip: bool = False
    connection_s: tuple[float, float] | None = None


class RigTracker:
    def __init__(self, settings: RigSettings, position: Position) -> None:
        self._settings, self._at = settings, position
        self._last: RigSample | None = None
        self._block = BlockDepth()
        self._weight_n = self._hook_n = 0.0
        self._bit_m = self._moved_from_m = 0.0
        self._advanced_s = self._moved_s = self._drilled_s = -math.inf
        self._quiet_s: tuple[float, float] | None = None
        self._was_quiet = self._went_far = False
        self._drilled_string_m: float | None = None

    def interrupt(self) -> None:
        self._last = None

    def update(self, sample: RigSample) -> Activity:
        settings, at, last, now_s = self._settings, self._at, self._last, sample.time_s
        self._last, elapsed_s = sample, max(0.0, now_s - last.time_s) if last else math.inf
        # A light bit's weight flickers about zero, and must not make the state flicker with it.
        self._weight_n += ((sample.weight_n or 0) - self._weight_n) * min(
            1, elapsed_s / self._smoothing_s
        )
        loaded = sample.weight_n is None or self._weight_n >= settings.min_weight_n
        pumping = self._pumping(sample)
        turning = (
            None if sample.speed_rpm is None else abs(sample.speed_rpm) >= settings.min_speed_rpm
        )
        quiet = not (turning or pumping) if (turning, pumping) != (None, None) else not loaded
        # With its hook unloaded, the string hangs in the slips whatever else turns.
        quiet |= 0 < (sample.hook_load_n or 0) < 0.75 * self._hook_n and not pumping
        if quiet:
            self._quiet_s = (
                self._quiet_s[0] if self._was_quiet and self._quiet_s else now_s,
                now_s,
            )
        self._was_quiet = quiet

        working = loaded and pumping is not False and not quiet
        gain_m, new_hole = self._follow_depth(sample, last, working, quiet, elapsed_s)
        assert at.hole_m is not None
        above_m = at.hole_m - self._bit_m
        self._advanced_s = now_s if gain_m > 0 else self._advanced_s
        if abs(self._bit_m - self._moved_from_m) > 1:
            self._moved_s, self._moved_from_m = now_s, self._bit_m
        # A hole may be cleaned over a stand's length, but a short one is left before that.
        self._went_far |= above_m > _LONGEST_STAND_M or self._block.tripping
        measured = sample.depth_m is not None or sample.bit_depth_m is not None
        is_far = above_m > (
            min(_LONGEST_STAND_M, max(3.0, at.hole_m / 2)) if measured else _LONGEST_STAND_M
        )
        at.has_tripped_out |= at.hole_m > DEEPEST_BLAST_HOLE_M and self._bit_m < at.hole_m / 4

        # With no weight to go by, or no rotation, only new hole shows that the bit is at work.
        advancing = now_s - self._advanced_s <= min(_ADVANCING_S, settings.collapse_s / 4)
        proven = advancing or (sample.weight_n is not None and turning is not False)
        # Soft ground is drilled with no weight to speak of.
        lightly = advancing and bool(turning) and pumping is not False
        drilling = (lightly or (working and proven)) and above_m <= settings.off_bottom_m
        connection_s = self._find_connection(sample, last, drilling, quiet)
        if drilling:
            tripped, at.has_tripped_out = at.has_tripped_out, False
            self._drilled_s, self._went_far, self._quiet_s = now_s, False, None
            self._hook_n = sample.hook_load_n or 0.0
            return Activity(
                "drilling",
                at.hole_m,
                gain_m,
                turning is False,
                loaded,
                new_hole,
                tripped,
                connection_s,
            )
        state: RigState = "idle" if quiet else "off_bottom"
        if (is_far and now_s - self._moved_s <= _MOVING_S) or self._block.tripping:
            state = "tripping"
        elif quiet and not self._went_far and now_s - self._drilled_s <= _LONGEST_CONNECTION_S:
            state = "connection"
        return Activity(state, at.hole_m, gain_m, new_hole=new_hole, connection_s=connection_s)

    @property
    def _smoothing_s(self) -> float:
        return max(1e-3, min(_SMOOTHING_S, self._settings.settle_s))

    def _pumping(self, sample: RigSample) -> bool | None:
        if sample.flow_m3_s is not None:
            return sample.flow_m3_s > self._settings.min_flow_m3_s
        return None if sample.pressure_pa is None else sample.pressure_pa > _PUMPING_PA

    def _follow_depth(
        self,
        sample: RigSample,
        last: RigSample | None,
        working: bool,
        quiet: bool,
        elapsed_s: float,
    ) -> tuple[float, bool]:
        """New hole, and whether another hole has begun."""
        at = self._at
        depth_m = sample.bit_depth_m if sample.depth_m is None else sample.depth_m
        measured = depth_m is not None
        if depth_m is None:
            stopped = quiet or self._pumping(sample) is False
            depth_m = self._block.bit_m(
                sample.time_s,
                sample.block_m or 0.0,
                at.hole_m or 0.0,
                working,
                stopped,
                sample.weight_n is not None,
            )
        both = sample.depth_m is not None and sample.bit_depth_m is not None
        self._bit_m = sample.bit_depth_m if both and sample.bit_depth_m is not None else depth_m
        before_m = depth_m if at.hole_m is None else at.hole_m
        is_blast_hole = (
            measured and not at.between_holes and SHORTEST_ROD_M < before_m < DEEPEST_BLAST_HOLE_M
        )
        new_hole = is_blast_hole and depth_m < min(1.0, before_m / 4)
        # A lone depth channel follows the bit up the hole, unless the bit drills there.
        corrected = before_m - depth_m > 1 and (
            both or (working and sample.weight_n is not None and self._drills_above(sample, last))
        )
        at.between_holes = new_hole or (at.between_holes and not (working and depth_m > before_m))
        if at.between_holes:
            before_m = at.connected_at_m = depth_m
        at.hole_m = depth_m if corrected else max(before_m, depth_m)
        gain_m = max(0.0, at.hole_m - before_m)
        # No bit drills 0.2 m/s; such a step is a corrected depth.
        return gain_m if gain_m <= 0.5 + 0.2 * min(elapsed_s, 1e6) else 0.0, new_hole

    def _drills_above(self, sample: RigSample, last: RigSample | None) -> bool:
        """Under load and creeping down, as when a hole was collared unseen or the depth was reset."""
        if last is None or sample.depth_m is None or last.depth_m is None:
            return False
        creep_m = sample.depth_m - last.depth_m
        return (
            0 < creep_m <= 0.05 * (sample.time_s - last.time_s) + self._settings.depth_resolution_m
        )

    def _find_connection(
        self, sample: RigSample, last: RigSample | None, drilling: bool, quiet: bool
    ) -> tuple[float, float] | None:
        """Pipe was added after some new hole, and the rig is at work again."""
        at, now_s = self._at, sample.time_s
        assert at.hole_m is not None
        if at.connected_at_m is None or at.connected_at_m > at.hole_m:
            at.connected_at_m = at.hole_m - SHORTEST_ROD_M
        string_m = None if sample.block_m is None else self._bit_m + sample.block_m
        # With the block alone, the string's length is known only on bottom.
        if sample.depth_m is None and sample.bit_depth_m is None and not drilling:
            return None
        if string_m is None:
            # With no block position, a full stop between two spells of drilling has to stand for it.
            added = (
                drilling
                and self._quiet_s is not None
                and now_s - self._drilled_s <= _LONGEST_CONNECTION_S
            )
        else:
            added = (
                string_m - (string_m if self._drilled_string_m is None else self._drilled_string_m)
                > SHORTEST_ROD_M
            )
            self._drilled_string_m = string_m if drilling else self._drilled_string_m
        if quiet or not added or self._went_far or at.hole_m - at.connected_at_m < SHORTEST_ROD_M:
            return None
        at.connected_at_m = at.hole_m
        if self._quiet_s:
            return self._quiet_s
        return (last.time_s, now_s) if last and now_s - last.time_s > THINNED_S else None
