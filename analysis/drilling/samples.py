"""What a rig measures, and what must be said of it."""

import math
from dataclasses import dataclass, fields

import numpy as np

from analysis.arrays import Flags, Floats

# Between samples further apart than this, anything may have happened.
THINNED_S = 45.0
SHORTEST_ROD_M = 1.5
# A hole shallower than this is a blast hole: leaving it is no sign of a new bit.
DEEPEST_BLAST_HOLE_M = 100.0
# With less feed pressure than this, nothing presses on the bit.
_LEAST_FEED_PA = 5e5


@dataclass(frozen=True)
class Prices:
    """In any one currency. `change_h` is the rig's time for a bit change, with the trip."""

    bit: float | None = None
    rig_per_h: float | None = None
    change_h: float | None = None


@dataclass(frozen=True)
class RigSettings:
    """Times count drilling only: rod changes and pauses are left out."""

    bit_diameter_m: float | None = None
    min_weight_n: float = 5e3
    min_speed_rpm: float = 10.0
    min_flow_m3_s: float = 0.0
    motor_turns_m3: float = 0.0
    off_bottom_m: float = 0.3
    depth_resolution_m: float = 0.01
    settle_s: float = 30.0
    collapse_s: float = 120.0
    baseline_s: float = 900.0
    decline_s: float = 3600.0
    uniform_rock: bool = False
    prices: Prices = Prices()
    # The channel holds a hydraulic pressure in Pa, with no known factor: only its ratios count.
    relative_weight: bool = False
    relative_torque: bool = False

    @property
    def least_load(self) -> float:
        """In the unit of the weight's channel."""
        return _LEAST_FEED_PA if self.relative_weight else self.min_weight_n


@dataclass(frozen=True)
class RigSample:
    """None where the rig has no such channel, and NaN where it has no value just now.

    It needs a depth, a bit depth or a block position.
    """

    time_s: float
    depth_m: float | None = None
    bit_depth_m: float | None = None
    block_m: float | None = None
    weight_n: float | None = None
    hook_load_n: float | None = None
    speed_rpm: float | None = None
    torque_n_m: float | None = None
    flow_m3_s: float | None = None
    pressure_pa: float | None = None
    rop_m_s: float | None = None
    # The lowest and highest torque that this sample stands for.
    torque_range_n_m: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class RigRows:
    """Samples as arrays. The first of depth, bit depth and block that there is has no NaN."""

    time_s: Floats
    depth_m: Floats | None = None
    bit_depth_m: Floats | None = None
    block_m: Floats | None = None
    weight_n: Floats | None = None
    hook_load_n: Floats | None = None
    speed_rpm: Floats | None = None
    torque_n_m: Floats | None = None
    flow_m3_s: Floats | None = None
    pressure_pa: Floats | None = None
    # The recorder's own rate. It lags and freezes, so it is used only where the log is thinned.
    rop_m_s: Floats | None = None
    # The recorder's count of rods, or its flag for a new one: either rises at a rod change.
    rods: Floats | None = None
    # The rows at which the recorder says that another hole begins.
    hole_starts: Flags | None = None

    @classmethod
    def of(cls, sample: RigSample) -> "RigRows":
        values = {field.name: getattr(sample, field.name, None) for field in fields(cls)}
        return cls(**{name: np.array([v], float) for name, v in values.items() if v is not None})

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice) -> "RigRows":
        return RigRows(**{name: v[rows] for name, v in vars(self).items() if v is not None})

    def or_blank(self, channel: Floats | None) -> Floats:
        return np.full(len(self), math.nan) if channel is None else channel
