"""What a rig measures, and what must be said of it."""

from dataclasses import dataclass

# Between samples further apart than this, anything may have happened.
THINNED_S = 45.0
SHORTEST_ROD_M = 1.5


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


@dataclass(frozen=True)
class RigSample:
    """None where the rig has no such channel. It needs a depth, a bit depth or a block position."""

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
    # The recorder's own rate. It lags and freezes, so it is used only where the log is thinned.
    rop_m_s: float | None = None
    # The lowest and highest torque that this sample stands for.
    torque_range_n_m: tuple[float, float] | None = None
