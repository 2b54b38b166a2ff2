"""Drill-string shock absorbers."""

from dataclasses import dataclass

# A working absorber lowers vibration by this much.
EXPECTED_ATTENUATION = (2.0, 5.0)


@dataclass(frozen=True)
class Absorber:
    hole_mm: tuple[float, float]
    load_kn: float
    torque_kn_m: float
    travel_mm: float
    twist_deg: float | None
    length_mm: float
    mass_kg: float


ABSORBERS = {
    "AS-180-250": Absorber((200, 250), 250, 5.5, 20, None, 1200, 250),
    "AS-200-320": Absorber((250, 320), 320, 6.5, 25, None, 1280, 300),
    "AMK-160": Absorber((170, 215), 250, 3.0, 30, 15, 1200, 180),
    "AMK-219": Absorber((245, 270), 320, 3.5, 30, 15, 1500, 210),
    "AMK-273": Absorber((295, 320), 400, 4.0, 40, 15, 1800, 270),
}
