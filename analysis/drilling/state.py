"""What the rig is doing, from whichever channels it has."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.drilling.activity import CONNECTION, DRILLING, IDLE, OFF_BOTTOM, TRIPPING, Activities
from analysis.drilling.block_depth import BlockDepth
from analysis.drilling.connections import LONGEST_CONNECTION_S, ConnectionFinder, RodClues
from analysis.drilling.depth import DepthClues, HoleDepths, Position, follow_hole
from analysis.drilling.memory import Memory, latest
from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M, THINNED_S, RigRows, RigSettings

_LONGEST_STAND_M = 50.0
_PUMPING_PA = 2e5
_SMOOTHING_S, _ADVANCING_S, _MOVING_S = 8.0, 30.0, 600.0
_SHORTEST_GAP_S, _LONGEST_STEP_S = 30.0, 7200.0
# No bit drills faster than the first for a minute, or than the second for long.
_FASTEST_M_S, _FASTEST_HELD_M_S = 0.2, 0.05


@dataclass(frozen=True, eq=False)
class _Drive:
    """Of each pair, such as `turning` and `unturned`, neither holds where there is no value."""

    turning: Flags
    unturned: Flags
    pumping: Flags
    dry: Flags
    weighed: Flags
    loaded: Flags
    quiet: Flags
    working: Flags


class RigTracker:
    def __init__(self, settings: RigSettings, position: Position) -> None:
        self._settings, self._at, self._memory = settings, position, Memory()
        self._block, self._connections = BlockDepth(), ConnectionFinder(position)

    def follow(self, rows: RigRows) -> Activities:
        settings, memory = self._settings, self._memory
        step_s, after_gap, clock_s = self._steps(rows.time_s)
        elapsed_s = np.where(after_gap, 0.0, step_s)
        drive = self._drive(rows, clock_s)
        depth_m, bit_m, block_trip = self._depths(rows, drive)
        reach_m = 0.5 + _FASTEST_M_S * np.minimum(step_s, 60) + _FASTEST_HELD_M_S * step_s
        depth_m = self._without_spikes(rows, depth_m, reach_m)
        hole_m, growth_m, new_hole, outside = self._hole(
            rows, depth_m, drive, step_s, reach_m, after_gap
        )
        # A step that no bit could have drilled is a corrected depth, and says nothing of the bit.
        jumped = growth_m > reach_m
        gain_m = np.where(jumped, 0.0, growth_m)
        above_m, shallow = hole_m - bit_m, hole_m < DEEPEST_BLAST_HOLE_M

        # With no weight to go by, or no rotation, only new hole shows that the bit is at work.
        advanced_s = memory.held("advanced", clock_s, gain_m > 0, -math.inf)
        advancing = clock_s - advanced_s <= min(_ADVANCING_S, settings.collapse_s / 4)
        proven = advancing | (drive.weighed & (drive.turning | (rows.speed_rpm is None)))
        # Soft ground is drilled with no weight to speak of, and a shallow hole with no flushing.
        lightly = advancing & drive.turning & (~drive.dry | shallow)
        driven = shallow & (gain_m > 0) & (rows.block_m is None)
        lifted = outside | (above_m > settings.off_bottom_m)
        drilling = (lightly | driven | (drive.working & proven)) & ~lifted

        far = (above_m > _LONGEST_STAND_M) | block_trip
        went_far = memory.held("went far", far, far | drilling, False)
        went_far |= memory.before("had gone far", went_far, False)
        out, after_full_trip = self._full_trips(~shallow & (bit_m < hole_m / 4), drilling)
        # Some recorders let the hole follow the bit on its way back in.
        gain_m[out] = 0.0
        held = ~drilling & (drive.quiet | (drive.dry & ~shallow))
        clues = RodClues(hole_m, bit_m, gain_m, new_hole, drilling, held, went_far, after_gap)

        state = np.where(drive.quiet, IDLE, OFF_BOTTOM)
        since_s = clock_s - memory.held("drilled", clock_s, drilling, -math.inf)
        state[held & ~went_far & (since_s <= LONGEST_CONNECTION_S) & (hole_m > 0.5)] = CONNECTION
        state[self._tripping(rows, clock_s, hole_m, bit_m) | block_trip] = TRIPPING
        state[drilling] = DRILLING
        return Activities(
            state,
            hole_m,
            gain_m,
            elapsed_s,
            after_gap | jumped,
            drive.unturned,
            drive.loaded,
            new_hole,
            after_full_trip,
            *self._connections.find(rows, clues),
            self._witness_m(rows, elapsed_s),
        )

    def _steps(self, time_s: Floats) -> tuple[Floats, Flags, Floats]:
        """Each step of time; whether it is far longer than usual; a clock that never goes back."""
        step_s = time_s - self._memory.before("time", time_s)
        step_s[~(step_s >= 0)] = math.inf
        bounded_s = np.minimum(step_s, _LONGEST_STEP_S)
        usual_s = self._memory.median_before("steps", np.where(step_s < math.inf, bounded_s, 0), 5)
        longest_s = np.clip(4 * usual_s, _SHORTEST_GAP_S, _LONGEST_STEP_S)
        return step_s, step_s > longest_s, self._memory.total("clock", bounded_s)

    def _drive(self, rows: RigRows, clock_s: Floats) -> _Drive:
        settings, memory = self._settings, self._memory
        speed_rpm = np.abs(rows.or_blank(rows.speed_rpm))
        turning, unturned = speed_rpm >= settings.min_speed_rpm, speed_rpm < settings.min_speed_rpm
        flow, pressure_pa = rows.or_blank(rows.flow_m3_s), rows.or_blank(rows.pressure_pa)
        excess = np.where(np.isnan(flow), pressure_pa - _PUMPING_PA, flow - settings.min_flow_m3_s)
        pumping, dry = excess > 0, excess <= 0
        # A light bit's weight flickers about zero, and must not make the state flicker with it.
        weight_n = rows.or_blank(rows.weight_n)
        weighed = ~np.isnan(weight_n)
        span_s = max(0.5, 2 * min(_SMOOTHING_S, settings.settle_s) - 1)
        smooth_n = memory.mean("weight", clock_s, np.where(weighed, weight_n, 0.0), span_s)
        loaded = ~weighed | (smooth_n >= settings.least_load)
        quiet = np.where(unturned | dry, ~(turning | pumping), ~(turning | pumping | loaded))
        if rows.hook_load_n is not None:
            # With its hook unloaded, the string hangs in the slips whatever else turns.
            hook_n = rows.hook_load_n
            hanging_n = memory.held("hook", hook_n, loaded & ~dry & ~quiet & (hook_n > 0))
            quiet |= (hook_n > 0) & (hook_n < 0.75 * hanging_n) & ~pumping
        working = loaded & ~dry & ~quiet
        return _Drive(turning, unturned, pumping, dry, weighed, loaded, quiet, working)

    def _depths(self, rows: RigRows, drive: _Drive) -> tuple[Floats, Floats, Flags]:
        """The depth to follow, the bit's own depth, and whether the block alone shows a trip."""
        depth_m = rows.bit_depth_m if rows.depth_m is None else rows.depth_m
        if depth_m is not None:
            bit_m = depth_m if rows.bit_depth_m is None else rows.bit_depth_m
            # Above the collar there is only air.
            return np.maximum(depth_m, 0.0), bit_m, np.zeros(len(rows), bool)
        # Each depth here rests on the one before, so this alone goes row by row.
        hole_m, found = self._at.hole_m or 0.0, []
        stopped = drive.quiet | drive.dry
        columns = (rows.time_s, rows.or_blank(rows.block_m), drive.working, stopped, drive.weighed)
        for time_s, block_m, *flags in zip(*(one.tolist() for one in columns), strict=True):
            now_m = self._block.bit_m(time_s, block_m, hole_m, *flags)
            hole_m = max(hole_m, now_m)
            found.append((now_m, self._block.tripping))
        bit_m, tripping = np.transpose(found)
        return bit_m, bit_m, tripping > 0

    def _without_spikes(self, rows: RigRows, depth_m: Floats, reach_m: Floats) -> Floats:
        """A leap downwards is believed only when the next row bears it out."""
        last_m = self._memory.before("raw depth", depth_m)
        before_last_m = self._memory.before("older raw depth", last_m)
        leaps = (depth_m - last_m > reach_m) & (np.abs(depth_m - before_last_m) > reach_m)
        if rows.hole_starts is not None:
            leaps &= ~rows.hole_starts
        # A depth that leaps in every row is no spike, but in the wrong unit.
        leaps &= ~self._memory.before("leapt", leaps, False)
        return np.where(leaps, last_m, depth_m)

    def _hole(
        self,
        rows: RigRows,
        depth_m: Floats,
        drive: _Drive,
        step_s: Floats,
        reach_m: Floats,
        after_gap: Flags,
    ) -> HoleDepths:
        at, resolution_m = self._at, self._settings.depth_resolution_m
        previous_m = self._memory.before("depth", depth_m)
        down_m = depth_m - previous_m
        creeping = (down_m > 0) & (down_m <= _FASTEST_HELD_M_S * step_s + resolution_m)
        descending = (down_m > 0) & (down_m <= reach_m)
        cutting = (drive.working & descending) | (creeping & ~drive.unturned)
        # A lone depth channel follows the bit up the hole, unless the bit drills there.
        trusted = creeping & drive.working & drive.weighed & ~after_gap
        trusted |= rows.depth_m is not None and rows.bit_depth_m is not None
        if rows.depth_m is rows.bit_depth_m is None:
            trusted[:] = False
        said_new = np.zeros(len(rows), bool) if rows.hole_starts is None else rows.hole_starts
        clues = DepthClues(depth_m, previous_m, descending, cutting, trusted, after_gap, said_new)
        return follow_hole(at, clues)

    def _full_trips(self, near_top: Flags, drilling: Flags) -> tuple[Flags, Flags]:
        """The rows between a trip out and the next drilling, and the rows of that drilling."""
        at = self._at
        out = latest(near_top & ~drilling, near_top | drilling, at.has_tripped_out)
        was_out = np.concatenate(([at.has_tripped_out], out[:-1]))
        at.has_tripped_out = bool(out[-1])
        return out, was_out & drilling

    def _tripping(self, rows: RigRows, clock_s: Floats, hole_m: Floats, bit_m: Floats) -> Flags:
        """The bit is far up the hole, and has lately passed a whole metre for the first time."""
        memory, metre = self._memory, np.floor(bit_m)
        last = memory.before("metre", metre)
        passes = np.abs(metre - last) > 0
        moved = passes & (metre != memory.held_before("came from", last, passes))
        moved_s = memory.held("moved", clock_s, moved, -math.inf)
        if rows.depth_m is rows.bit_depth_m is None:
            return np.zeros(len(rows), bool)
        # A hole may be cleaned over a stand's length, but a short one is left before that.
        is_far = hole_m - bit_m > np.clip(hole_m / 2, 3.0, _LONGEST_STAND_M)
        tripping: Flags = is_far & (clock_s - moved_s <= _MOVING_S)
        return tripping

    def _witness_m(self, rows: RigRows, elapsed_s: Floats) -> Floats:
        """From the block, or else from the bit's depth or the recorder's rate."""
        memory, found = self._memory, np.zeros(len(rows))
        if rows.block_m is not None and not (rows.depth_m is rows.bit_depth_m is None):
            found = memory.before("block", rows.block_m) - rows.block_m
        elif rows.depth_m is not None and rows.bit_depth_m is not None:
            below_m = np.maximum(rows.bit_depth_m - rows.depth_m, 0.0)
            found = below_m - memory.before("below", below_m)
        elif rows.rop_m_s is not None:
            # A rate that stands still may itself be frozen.
            alive = rows.rop_m_s != memory.before("rate", rows.rop_m_s)
            found = rows.rop_m_s * elapsed_s * alive
        usable = (elapsed_s <= THINNED_S) & (np.abs(found) <= _FASTEST_M_S * elapsed_s)
        return np.where(usable, found, 0.0)
