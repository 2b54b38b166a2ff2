"""Follow a rig: its state, its bit's run, and the two signs."""

import math
from dataclasses import dataclass, field, replace

from analysis.drilling import decline, mechanics
from analysis.drilling.collapse import STOP_SHARE, CollapseWatch
from analysis.drilling.holes import Hole, judge_holes, neighbours_rop_m_h
from analysis.drilling.run import BitRun, Cause, SignEvent
from analysis.drilling.samples import THINNED_S, RigSample, RigSettings
from analysis.drilling.signs import Sign, SignKind
from analysis.drilling.state import DEEPEST_BLAST_HOLE_M, Activity, Position, RigTracker
from analysis.drilling.stretch import Stretch

_MOST_STEPS, _MOST_EVENTS, _HOLES_WITH_BINS = 400, 200, 6
_LONGEST_STEP_S = 7200.0
# A string takes up no more than this of the block's travel while the bit stands.
_MOST_STRETCH_M = 0.5


@dataclass(frozen=True)
class BitStatus:
    """`judged` is false off bottom, in a slide, while the bit settles and until there is a baseline."""

    activity: Activity
    judged: bool = False
    figures: dict[str, float | None] = field(default_factory=dict)
    events: tuple[SignEvent, ...] = ()
    ended: BitRun | None = None


class RigWatch:
    """Feed it samples in time order. `position` and `run` are all that a restart needs."""

    def __init__(
        self, settings: RigSettings, position: Position | None = None, run: BitRun | None = None
    ) -> None:
        self._settings, self.position = settings, position or Position()
        self._tracker = RigTracker(settings, self.position)
        self._last: RigSample | None = None
        self._drilled_s = self._settled_s = -math.inf
        self._usual_step_s = 0.0
        self._free_torque_n_m: float | None = None
        # Where the block stood when the depth last grew.
        self._still_block_m: float | None = None
        self._stick_slip = mechanics.StickSlip()
        self._follow(run or BitRun(1, "first", math.nan, settings.bit_diameter_m))

    def interrupt(self) -> None:
        """Note that data is missing, so that the pause is not taken for a stop."""
        self._tracker.interrupt()
        self._last, self._drilled_s = None, -math.inf

    def change_bit(
        self, time_s: float, cause: Cause, diameter_m: float | None = None
    ) -> BitRun | None:
        """Gives the run that ends. One that has drilled next to nothing is carried on instead."""
        old, self.position.has_tripped_out = self.run, False
        ends = old.metres >= 1 or (cause == "recorded" and old.metres > 0)
        if ends:
            old.ended_s, old.steps = time_s, []
        self._follow(
            BitRun(
                old.number + ends,
                cause if ends or cause == "recorded" else old.cause,
                time_s,
                diameter_m or old.diameter_m,
                None if ends else old.name,
            )
        )
        return old if ends else None

    def update(self, sample: RigSample) -> BitStatus:
        last, self._last, now_s = self._last, sample, sample.time_s
        activity = self._tracker.update(sample)
        ended = self.change_bit(now_s, "trip") if activity.after_full_trip else None
        elapsed_s = self._elapsed_s(now_s - last.time_s) if last else 0.0
        if not elapsed_s:
            self._drilled_s = -math.inf
        self._count(activity, now_s, elapsed_s)
        if activity.state != "drilling" or not activity.loaded:
            self._note_free_torque(sample, activity, elapsed_s)
            return BitStatus(activity, ended=ended)
        # A moment off bottom needs no settling, or a light bit would never be judged.
        was_drilling, pause_s = last and self._drilled_s == last.time_s, now_s - self._drilled_s
        if not was_drilling and not 0 <= pause_s <= self._settings.settle_s:
            self._settled_s = now_s + self._settings.settle_s
        self._drilled_s, gain_m = now_s, activity.gain_m
        if gain_m or not was_drilling or self._still_block_m is None:
            self._still_block_m = sample.block_m
        thinned = elapsed_s > THINNED_S
        if thinned and sample.rop_m_s and (gain_m or not was_drilling):
            gain_m = sample.rop_m_s * elapsed_s
        elif not was_drilling or now_s <= self._settled_s:
            elapsed_s = 0.0
        if not elapsed_s:
            return BitStatus(activity, ended=ended)
        return self._drill(sample, activity, elapsed_s, gain_m, True, ended)

    def update_by_depth(self, sample: RigSample, gain_m: float) -> BitStatus:
        """For a log by depth, in which each row is new hole at its own rate, and no stop can show."""
        assert sample.depth_m is not None and sample.rop_m_s
        sliding = sample.speed_rpm is not None and sample.speed_rpm < self._settings.min_speed_rpm
        activity, elapsed_s = (
            Activity("drilling", sample.depth_m, gain_m, sliding),
            gain_m / sample.rop_m_s,
        )
        self._count(activity, sample.time_s, elapsed_s)
        if sample.weight_n is not None and sample.weight_n < self._settings.min_weight_n:
            return BitStatus(activity)
        return self._drill(sample, activity, elapsed_s, gain_m, False, None)

    def _elapsed_s(self, step_s: float) -> float:
        """0 for a gap: a step that is far longer than this log's usual one."""
        if not 0 < step_s <= _LONGEST_STEP_S:
            return 0.0
        usual_s = self._usual_step_s or step_s
        self._usual_step_s = usual_s + 0.2 * (min(step_s, 4 * usual_s) - usual_s)
        return step_s if step_s <= max(15.0, 4 * usual_s) else 0.0

    def _follow(self, run: BitRun) -> None:
        self.run, self._step = run, Stretch()
        self._collapse = CollapseWatch(self._settings, run.baseline)
        self._rate = mechanics.RateMeter(self._settings.collapse_s / 2)

    def _count(self, activity: Activity, now_s: float, elapsed_s: float) -> None:
        run, drilling_s = self.run, elapsed_s * (activity.state == "drilling")
        if math.isnan(run.started_s):
            run.started_s = now_s
        if activity.new_hole and run.holes:
            run.holes.append(Hole(run.holes[-1].number + 1, now_s))
            run.slice_at(activity.hole_m).new_holes += 1
            for hole in run.holes[_HOLES_WITH_BINS // 2 : -_HOLES_WITH_BINS // 2 - 1]:
                hole.bins = {}
        if activity.connection_s and run.track:
            run.track[-1].connections += 1
        # Some recorders let the hole follow the bit on its way back in.
        if not (drilling_s or activity.gain_m) or self.position.has_tripped_out:
            return
        run.holes = run.holes or [Hole(1, now_s)]
        if run.depth_in_m is None:
            run.depth_in_m = activity.hole_m - activity.gain_m
        run.depth_out_m = activity.hole_m
        for totals in (run, run.holes[-1]):
            totals.metres += activity.gain_m
            totals.drilling_s += drilling_s

    def _note_free_torque(self, sample: RigSample, activity: Activity, elapsed_s: float) -> None:
        turning = abs(sample.speed_rpm or 0) >= self._settings.min_speed_rpm
        unloaded = abs(sample.weight_n or 0) < self._settings.min_weight_n
        if (
            activity.state == "off_bottom"
            and turning
            and unloaded
            and sample.torque_n_m is not None
        ):
            torque_n_m, known_n_m = abs(sample.torque_n_m), self._free_torque_n_m
            share = min(1.0, elapsed_s / 60)
            self._free_torque_n_m = (
                torque_n_m if known_n_m is None else known_n_m + share * (torque_n_m - known_n_m)
            )

    def _part(self, sample: RigSample, elapsed_s: float, gain_m: float) -> Stretch:
        speed_rpm = abs(sample.speed_rpm or 0) + 60 * self._settings.motor_turns_m3 * (
            sample.flow_m3_s or 0
        )
        weight_n = max(0.0, sample.weight_n or 0)
        effort = (1.0 if sample.weight_n is None else max(weight_n, 1.0)) * (speed_rpm or 1.0)
        part = Stretch(
            elapsed_s,
            gain_m,
            gain_m > 0,
            effort * elapsed_s,
            weight_n * elapsed_s,
            speed_rpm * elapsed_s,
        )
        if sample.torque_n_m is not None:
            torque_n_m = abs(sample.torque_n_m) - (self._free_torque_n_m or 0.0)
            part.torque_s, part.torque_n_m_s = elapsed_s, torque_n_m * elapsed_s
            part.torque_squares = torque_n_m**2 * elapsed_s
        return part

    def _drill(
        self,
        sample: RigSample,
        activity: Activity,
        elapsed_s: float,
        gain_m: float,
        may_stop: bool,
        ended: BitRun | None,
    ) -> BitStatus:
        run, hole_m = self.run, activity.hole_m
        part, piece = self._part(sample, elapsed_s, gain_m), run.slice_at(hole_m)
        piece.drilled.add(part)
        piece.sliding_s += elapsed_s * activity.sliding
        rop_m_h = self._rate.add(elapsed_s, gain_m)
        # In a slide, the weight that the surface shows may hang on the wall of the hole.
        if activity.sliding:
            return BitStatus(activity, figures={"rop_m_h": rop_m_h}, ended=ended)
        run.settled.add(part)
        sign = self._collapse.add(part, neighbours_rop_m_h(run.holes[-4:-1], hole_m), may_stop)
        fed_m = (self._still_block_m or 0.0) - sample.block_m if sample.block_m else 0.0
        if sign and may_stop and fed_m > _MOST_STRETCH_M:
            doubt = (
                f"Yet the block came down {fed_m:.1f} m meanwhile: check the depth sensor first."
            )
            sign = replace(sign, evidence=f"{sign.evidence} {doubt}")
        events = (
            self._note("rop_collapse", sign, sample.time_s, hole_m) if self._collapse.judged else []
        )
        events += self._follow_decline(part, sample.time_s, hole_m)
        figures = {
            "rop_m_h": rop_m_h,
            **mechanics.figures(self._collapse.recent, rop_m_h, run.diameter_m),
        }
        if sample.torque_n_m is not None and may_stop:
            low, high = sample.torque_range_n_m or (sample.torque_n_m, sample.torque_n_m)
            figures["stick_slip_index"] = self._stick_slip.add(
                sample.time_s, sample.torque_n_m, low, high
            )
        return BitStatus(activity, self._collapse.judged, figures, tuple(events), ended)

    def _follow_decline(self, part: Stretch, now_s: float, hole_m: float) -> list[SignEvent]:
        run, settings = self.run, self._settings
        is_blast_hole = hole_m < DEEPEST_BLAST_HOLE_M
        if is_blast_hole:
            run.holes[-1].add(hole_m, part)
        # A stop is the other sign's business, and would pass for the end of a steady fall.
        collapse = run.standing.get("rop_collapse")
        if not (collapse and collapse.share < STOP_SHARE):
            self._step.add(part)
        if self._step.time_s < settings.decline_s / decline.STEPS - 1e-6:
            return []
        if self._free_torque_n_m is None and not is_blast_hole:
            self._step.torque_s = 0.0  # mostly the string's drag, so it is no evidence
        run.steps.append(self._step)
        self._step = Stretch()
        if len(run.steps) > _MOST_STEPS:  # the older half is thinned, so that the best spell stays
            del run.steps[1 : _MOST_STEPS // 2 : 2]
        standing = "rop_decline" in run.standing
        if len(run.holes) > 1:
            sign = judge_holes(run.holes, standing, settings.uniform_rock)
        else:
            sign = decline.judge_decline(run.steps, standing, settings.uniform_rock)
        return self._note("rop_decline", sign, now_s, hole_m)

    def _note(
        self, kind: SignKind, sign: Sign | None, now_s: float, hole_m: float
    ) -> list[SignEvent]:
        run = self.run
        before = run.standing.pop(kind, None)
        if sign is None:
            return []
        # A bit does not mend: `replace` stands until the sign itself has gone.
        if before and before.level == "replace":
            run.standing[kind] = sign if sign.level == "replace" else before
            return []
        run.standing[kind] = sign
        told = next((event.sign for event in reversed(run.events) if event.sign.kind == kind), sign)
        halved = kind == "rop_decline" and sign.share < told.share / 2
        if before and sign.level == "watch" and not halved:
            return []
        run.events = [*run.events[1 - _MOST_EVENTS :], SignEvent(sign, now_s, hole_m, run.metres)]
        return run.events[-1:]
