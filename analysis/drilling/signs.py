"""The two signs that a bit must be changed, judged causally and only while drilling."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.arrays import Floats

RigState = Literal["drilling", "off_bottom", "not_turning", "no_flow"]
SignKind = Literal["rop_collapse", "rop_decline"]
SignLevel = Literal["watch", "replace"]

COLLAPSE_SHARE = 0.2
STOP_SHARE = 0.05
DECLINE_SHARE = 0.6
DECLINE_STEPS = 12
_MOST_STEPS = 2000


@dataclass(frozen=True)
class BitSettings:
    """Times count drilling only: rod changes and pauses are left out."""

    min_weight_n: float = 10e3
    min_speed_rpm: float = 10.0
    min_flow_m3_s: float = 0.0
    off_bottom_m: float = 0.3
    depth_resolution_m: float = 0.01
    settle_s: float = 30.0
    collapse_s: float = 120.0
    baseline_s: float = 900.0
    decline_s: float = 3600.0
    uniform_rock: bool = False


@dataclass(frozen=True)
class RigSample:
    time_s: float
    depth_m: float
    weight_n: float
    speed_rpm: float
    bit_depth_m: float | None = None
    flow_m3_s: float | None = None


@dataclass(frozen=True)
class Sign:
    kind: SignKind
    level: SignLevel
    evidence: str


@dataclass(frozen=True)
class BitStatus:
    """`judged` is false off bottom, while the bit settles and until there is a baseline."""

    state: RigState
    judged: bool = False
    rop_m_h: float | None = None
    signs: tuple[Sign, ...] = ()


@dataclass
class _Stretch:
    """Totals over some drilling. Effort is weight × turns, to which progress is proportional."""

    time_s: float = 0.0
    gain_m: float = 0.0
    effort: float = 0.0

    def add(self, other: "_Stretch", sign: int = 1) -> None:
        self.time_s += sign * other.time_s
        self.gain_m += sign * other.gain_m
        self.effort += sign * other.effort

    @property
    def rop_m_h(self) -> float:
        return max(0.0, 3600 * self.gain_m / self.time_s)


@dataclass
class _Recent:
    """The latest `span_s` of drilling."""

    span_s: float
    total: _Stretch = field(default_factory=_Stretch)
    _parts: deque[_Stretch] = field(default_factory=deque)

    def push(self, part: _Stretch) -> list[_Stretch]:
        """Add a part; give back those that no longer fit."""
        self._parts.append(part)
        self.total.add(part)
        dropped = []
        while self.total.time_s - self._parts[0].time_s >= self.span_s - 1e-6:
            dropped.append(self._parts.popleft())
            self.total.add(dropped[-1], sign=-1)
        return dropped


class BitWatch:
    """Follows one bit. Feed it samples in time order, about one a second."""

    def __init__(self, settings: BitSettings) -> None:
        self._settings = settings
        self._last: RigSample | None = None
        self._settled_at_s = 0.0
        self._deepest_m = 0.0
        self._recent = _Recent(settings.collapse_s)
        self._baseline = _Recent(settings.baseline_s)
        self._collapsed_s = 0.0
        self._stopped_s = 0.0
        self._step = _Stretch()
        self._steps: list[_Stretch] = []
        self._decline: Sign | None = None

    def interrupt(self) -> None:
        """Note that data is missing, so that the pause is not taken for a stop."""
        self._last = None

    def update(self, sample: RigSample) -> BitStatus:
        state = self._state(sample)
        if state != "drilling":
            self.interrupt()
            return BitStatus(state)
        part = self._progress(sample)
        if part is None:
            return BitStatus(state)
        for older in self._recent.push(part):
            # A collapse must not become its own baseline. One that outlasts the baseline
            # while the hole still deepens is the new normal, and left to the decline sign.
            lasting = self._collapsed_s > self._settings.baseline_s and not self._stopped_s
            if not self._collapsed_s or lasting:
                self._baseline.push(older)
        self._follow_decline(part)

        recent = self._recent.total
        rop_m_h = recent.rop_m_h if recent.time_s >= self._settings.collapse_s / 4 else None
        if self._baseline.total.time_s < min(self._settings.collapse_s, self._settings.baseline_s):
            return BitStatus(state, rop_m_h=rop_m_h)
        signs = (self._collapse(part.time_s), self._decline)
        return BitStatus(state, True, rop_m_h, tuple(sign for sign in signs if sign))

    def _state(self, sample: RigSample) -> RigState:
        settings = self._settings
        above_m = 0.0 if sample.bit_depth_m is None else sample.depth_m - sample.bit_depth_m
        if sample.weight_n < settings.min_weight_n or above_m > settings.off_bottom_m:
            return "off_bottom"
        if abs(sample.speed_rpm) < settings.min_speed_rpm:
            return "not_turning"
        if sample.flow_m3_s is not None and sample.flow_m3_s <= settings.min_flow_m3_s:
            return "no_flow"
        return "drilling"

    def _progress(self, sample: RigSample) -> _Stretch | None:
        """What was drilled since the last sample, or None while the bit settles."""
        last, self._last = self._last, sample
        elapsed_s = sample.time_s - last.time_s if last else math.inf
        # No bit drills 0.2 m/s; such a step is a new hole or a corrected depth.
        jumped = last and abs(sample.depth_m - last.depth_m) > 0.5 + 0.2 * elapsed_s
        if not 0 < elapsed_s <= self._settings.collapse_s / 2 or jumped:
            self._settled_at_s = sample.time_s + self._settings.settle_s
        if sample.time_s <= self._settled_at_s:
            self._deepest_m = sample.depth_m
            return None
        gain_m = max(0.0, sample.depth_m - self._deepest_m)
        self._deepest_m += gain_m
        return _Stretch(elapsed_s, gain_m, sample.weight_n * abs(sample.speed_rpm) * elapsed_s)

    def _collapse(self, elapsed_s: float) -> Sign | None:
        recent, baseline = self._recent.total, self._baseline.total
        # Less weight or speed lowers what is expected; more does not raise it.
        expected_m = baseline.gain_m * min(
            recent.time_s / baseline.time_s, recent.effort / baseline.effort
        )
        visible = COLLAPSE_SHARE * expected_m >= self._settings.depth_resolution_m
        share = max(0.0, recent.gain_m) / expected_m if visible else 1.0
        self._collapsed_s = self._collapsed_s + elapsed_s if share < COLLAPSE_SHARE else 0.0
        self._stopped_s = self._stopped_s + elapsed_s if share < STOP_SHARE else 0.0
        if not self._collapsed_s:
            return None
        facts = (
            f"{recent.rop_m_h:.1f} m/h over the last {recent.time_s:.0f} s of drilling against "
            f"{baseline.rop_m_h:.1f} m/h before, {share:.0%} of what weight and speed should give"
        )
        if self._stopped_s >= self._settings.collapse_s:
            cause = "Deepening has stopped under load: locked cones or a fully worn bit"
            return Sign("rop_collapse", "replace", f"{cause}. {facts}.")
        cause = "Penetration fell sharply: locked cones, a worn bit or a hard streak"
        return Sign("rop_collapse", "watch", f"{cause}. {facts}.")

    def _follow_decline(self, part: _Stretch) -> None:
        self._step.add(part)
        if self._step.time_s < self._settings.decline_s / DECLINE_STEPS - 1e-6:
            return
        self._steps.append(self._step)
        self._step = _Stretch()
        if len(self._steps) > _MOST_STEPS:
            del self._steps[DECLINE_STEPS]  # the bit's first hours stay as the reference
        if len(self._steps) >= DECLINE_STEPS:
            self._decline = self._judge_decline()

    def _judge_decline(self) -> Sign | None:
        rop_m_h = np.array([step.rop_m_h for step in self._steps])
        ease = np.array([step.gain_m / step.effort for step in self._steps])
        ease_by_quarter, rop_by_quarter = _quarter_medians(ease), _quarter_medians(rop_m_h)
        first, now = ease_by_quarter[0], float(np.median(ease[-DECLINE_STEPS // 4 :]))
        rop_now_m_h = float(np.median(rop_m_h[-DECLINE_STEPS // 4 :]))
        if not (now < DECLINE_SHARE * first and rop_now_m_h < 0.9 * rop_by_quarter[0]):
            return None
        # Wear is gradual and never undone: a single step down is a new bed or a collapse.
        falls = -np.diff([*ease_by_quarter, now]) / (first - now)
        gradual = np.count_nonzero(falls > 0.12) >= 3 and falls.min() > -0.1
        if not gradual and not self._decline:
            return None
        facts = (
            f"{rop_now_m_h:.1f} m/h against {rop_by_quarter[0]:.1f} m/h early in the run, "
            f"{now / first:.0%} at like weight and speed"
        )
        if self._settings.uniform_rock:
            cause = "Penetration fell steadily in uniform rock: the cutting structure is worn"
            return Sign("rop_decline", "replace", f"{cause}. {facts}.")
        cause = "Penetration fell steadily: a worn cutting structure or harder rock"
        return Sign("rop_decline", "watch", f"{cause}. {facts}.")


def _quarter_medians(values: Floats) -> list[float]:
    return [float(np.median(quarter)) for quarter in np.array_split(values, 4)]
