"""The keywords of `drilling` and `hammer`, for editors and type checkers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from daq.recordings.keywords import FormatKeywords


class DrillingKeywords(FormatKeywords, total=False):
    uniform_rock: bool
    map: str | Sequence[str]
    units: Literal["metric", "oilfield"] | None
    bit_changes_m: str | Sequence[float]
    bit_changes_at: str | Sequence[str]
    min_weight_kn: float
    motor_turns_per_l: float
    feed_kn_per_bar: float | None
    torque_n_m_per_bar: float | None
    bit_price: float | None
    rig_rate_per_h: float | None
    bit_change_h: float | None
    plan: str | Path | None
    planned_depth_m: float | None
    shift_starts: str | Sequence[str]
    time_zone: str
    rate: float | None
    report: str | Path | None
    csv: str | Path | None


class HammerKeywords(FormatKeywords, total=False):
    rebound_s: float
    min_blow_m_s2: float | None
    from_s: float | None
    to_s: float | None
    no_gravity: bool
