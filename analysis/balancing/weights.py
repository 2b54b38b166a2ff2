"""From a correction to something that can be done to a rotor."""

import math

from analysis.constants import GRAVITY_M_S2


def trial_mass_g(rotor_kg: float, radius_mm: float, speed_rpm: float, share: float = 0.1) -> float:
    """The mass whose force is `share` of the rotor's weight; 0.02 to 0.3 is usual."""
    return 1e6 * share * rotor_kg * GRAVITY_M_S2 / (radius_mm * (speed_rpm * math.pi / 30) ** 2)


def force_share(unbalance_g_mm: float, rotor_kg: float, speed_rpm: float) -> float:
    """An unbalance's force, as a share of the rotor's weight."""
    return unbalance_g_mm / trial_mass_g(rotor_kg, 1.0, speed_rpm, share=1.0)


def free_velocity_mm_s(unbalance_g_mm: float, rotor_kg: float, speed_rpm: float) -> float:
    """The RMS velocity at which an unbalance would shake a rotor that nothing held."""
    return 1e-3 * unbalance_g_mm / rotor_kg * (speed_rpm * math.pi / 30) / math.sqrt(2)


def split(
    mass: float, angle_deg: float, holes: int, first_deg: float = 0
) -> list[tuple[int, float, float]]:
    """Number from 1, mass and angle at the one or two evenly spaced holes that stand for a weight."""
    if holes < 3:
        raise ValueError("a weight can be split over 3 or more holes or blades, not fewer")
    step_deg = 360 / holes
    before, past_deg = divmod((angle_deg - first_deg) % 360, step_deg)
    parts = []
    for hole, other_deg in ((int(before), step_deg - past_deg), (int(before) + 1, past_deg)):
        part = mass * math.sin(math.radians(other_deg)) / math.sin(math.radians(step_deg))
        if part > 0.002 * mass:
            parts.append((hole % holes + 1, part, (first_deg + hole * step_deg) % 360))
    return parts


def drill_depth_mm(
    mass_g: float, diameter_mm: float, density_kg_m3: float, radius_mm: float | None = None
) -> float:
    """Of a flat-bottomed hole. With `radius_mm` it goes inwards from there, where metal counts less."""
    depth_mm = mass_g / (1e-6 * density_kg_m3 * math.pi * diameter_mm**2 / 4)
    if radius_mm is None:
        return depth_mm
    if depth_mm > radius_mm / 2:
        raise ValueError(
            "one hole of that size cannot remove so much; use a larger drill or several"
        )
    return radius_mm * (1 - math.sqrt(1 - 2 * depth_mm / radius_mm))
