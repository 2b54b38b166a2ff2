"""The kinds of finding, and what a diagnosis is made from."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

from analysis.vibration.bands import Band
from analysis.vibration.bearings import BearingFault
from analysis.vibration.health import WARNING_RATIO, HealthChange, HighFrequency, health_change
from analysis.vibration.parts import Parts
from analysis.vibration.signature import Signature

FindingKind = (
    Literal["imbalance", "misalignment", "looseness"]
    | BearingFault
    | Literal["bearing", "gear_mesh", "blade_pass", "electrical", "changed"]
)
Severity = Literal["slight", "moderate", "severe"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
Confidence = Literal["low", "medium", "high"]

# A baseline stands for speeds this near to its own.
LIKE_SPEED = 0.05

_BEARING_ADVICE = "Plan to replace the bearing, and measure more often until then."
FINDINGS: dict[FindingKind, tuple[str, str]] = {
    "imbalance": (
        "Imbalance",
        "Look for a deposit, a lost weight or a bent shaft, and check that the machine is not near "
        "a resonance. Then balance the rotor.",
    ),
    "misalignment": (
        "Misalignment",
        "Check the coupling, soft foot and pipe strain, and align the shafts. Balancing will not help.",
    ),
    "looseness": (
        "Looseness",
        "Check the holding-down bolts, the bearing fits and for a rub. Mend that before any balancing.",
    ),
    "bearing_outer": ("Fault on a bearing's outer race", _BEARING_ADVICE),
    "bearing_inner": ("Fault on a bearing's inner race", _BEARING_ADVICE),
    "bearing_ball": ("Fault on a ball or roller", _BEARING_ADVICE),
    "bearing_cage": (
        "Fault on a bearing's cage",
        "A cage can break up with little more warning. Replace the bearing at the first chance.",
    ),
    "bearing": (
        "Bearing damage, part unknown",
        "Check the lubrication, and rule out cavitation, a rub and a change of load. "
        "If it stays, plan to replace the bearing, and measure more often until then.",
    ),
    "gear_mesh": (
        "Gear fault",
        "Look at the teeth for wear or a crack, and check the oil, the backlash and the gear's run-out.",
    ),
    "blade_pass": (
        "High vibration at blade pass",
        "Check the flow against the design point, the blades' clearance, and for an obstruction.",
    ),
    "electrical": (
        "Vibration at twice line frequency",
        "Check the supply's balance, the air gap and for soft foot. It is electrical if it vanishes "
        "the moment that the power is cut. Aligning the shafts will not help.",
    ),
    "changed": (
        "Changed from the baseline",
        "It fits no known fault. Check the load, the sensor's mounting and the machine, "
        "and measure again soon.",
    ),
}


def is_like_speed(first_rpm: float, second_rpm: float, share: float = LIKE_SPEED) -> bool:
    return abs(first_rpm / second_rpm - 1) <= share


@dataclass(frozen=True)
class Finding:
    """`envelope_band_hz` is there if its line lies in an envelope spectrum, and not the ordinary one."""

    kind: FindingKind
    evidence: str
    severity: Severity
    confidence: Confidence
    channel: str
    frequency_hz: float | None = None
    order: float | None = None
    envelope_band_hz: Band | None = None

    @property
    def title(self) -> str:
        return FINDINGS[self.kind][0]

    @property
    def advice(self) -> str:
        return FINDINGS[self.kind][1]


@dataclass(frozen=True)
class Thresholds:
    """Those that `benchmarks/diagnosis.py` chooses again, leaving one rig out at a time."""

    envelope_amplitude: float = 0.3
    health_ratio: float = WARNING_RATIO
    imbalance_rise: float = 1.5


@dataclass(frozen=True)
class Reading:
    """One channel now, and when the machine was sound at like speed."""

    name: str
    now: Signature
    baseline: Signature | None = None
    radial: bool = True
    parts: Parts = field(default_factory=Parts)
    # The service keeps this part of a baseline by itself, and may have it without the rest.
    sound_high: HighFrequency | None = None

    @cached_property
    def health(self) -> HealthChange | None:
        sound = self.sound_high or (self.baseline.high if self.baseline else None)
        return health_change(self.now.high, sound)

    def hz(self, order: float) -> float | None:
        return None if math.isnan(self.now.speed_rpm) else order * self.now.speed_rpm / 60
