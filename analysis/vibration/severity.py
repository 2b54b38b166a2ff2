"""Machine groups, and the condition and zone of a vibration level."""

from dataclasses import dataclass
from typing import Literal

Group = Literal["I", "II", "III", "IV"]
Mounting = Literal["rigid", "flexible"]
MachineKind = Literal["motor", "gearbox", "fan", "pump", "rotating", "reciprocating"]
Condition = Literal["good", "satisfactory", "unsatisfactory"]
Zone = Literal["A", "B", "C", "D"]
Boundaries = tuple[float, float, float]

# The condition table rounds the A/B boundary of groups I and II down, so both are kept.
_GROUPS: dict[Group, tuple[float, Boundaries]] = {
    "I": (0.7, (0.71, 1.8, 4.5)),
    "II": (1.1, (1.12, 2.8, 7.1)),
    "III": (1.8, (1.8, 4.5, 11.2)),
    "IV": (2.8, (2.8, 7.1, 18.0)),
}
_ISO_20816_3: dict[tuple[int, Mounting], Boundaries] = {
    (1, "rigid"): (2.3, 4.5, 7.1),
    (1, "flexible"): (3.5, 7.1, 11.0),
    (2, "rigid"): (1.4, 2.8, 4.5),
    (2, "flexible"): (2.3, 4.5, 7.1),
}


@dataclass(frozen=True)
class Limits:
    """What a machine is judged against, and why. A value on a boundary takes the better class."""

    name: str
    reason: str
    good_mm_s: float
    boundaries_mm_s: Boundaries

    def condition(self, velocity_rms_mm_s: float) -> Condition:
        _require_level(velocity_rms_mm_s)
        if velocity_rms_mm_s <= self.good_mm_s:
            return "good"
        return "satisfactory" if velocity_rms_mm_s <= self.boundaries_mm_s[2] else "unsatisfactory"

    def zone(self, velocity_rms_mm_s: float) -> Zone:
        _require_level(velocity_rms_mm_s)
        zones: tuple[Zone, ...] = ("A", "B", "C", "D")
        return zones[sum(velocity_rms_mm_s > limit for limit in self.boundaries_mm_s)]


def group_limits(group: Group, reason: str = "stated") -> Limits:
    """The limits of group I–IV, which are the classes of ISO 10816-1."""
    return Limits(group, reason, *_GROUPS[group])


def site_limits(boundaries_mm_s: Boundaries) -> Limits:
    """A site's own A/B, B/C and C/D boundaries."""
    first, second, third = boundaries_mm_s
    if not 0 < first < second < third:
        raise ValueError("the A/B, B/C and C/D boundaries must be positive and rising")
    return Limits("site", "the site's own limits", first, boundaries_mm_s)


def iso_20816_3_limits(group: int, mounting: Mounting, reason: str = "stated") -> Limits:
    """The limits of ISO 20816-3 group 1 (above 300 kW) or 2 (15–300 kW)."""
    boundaries = _ISO_20816_3[group, mounting]
    return Limits(f"ISO 20816-3 group {group} {mounting}", reason, boundaries[0], boundaries)


def derive_iso_20816_3(power_kw: float, mounting: Mounting) -> Limits:
    """Choose the ISO 20816-3 group by power."""
    if power_kw < 15:
        raise ValueError("ISO 20816-3 begins at 15 kW; use group I for a smaller machine")
    if power_kw > 300:
        return iso_20816_3_limits(1, mounting, f"{power_kw:g} kW is above 300 kW")
    return iso_20816_3_limits(2, mounting, f"{power_kw:g} kW is within 15–300 kW")


def derive_group(power_kw: float, mounting: Mounting | None, kind: MachineKind) -> Limits:
    """Choose group I–IV. Where the table has no row for a machine, take the stricter group."""
    if not power_kw > 0:
        raise ValueError("the power must be above 0 kW")
    if kind == "reciprocating":
        raise ValueError(
            "groups I–IV do not cover reciprocating machines; state a group or your own limits"
        )
    machine = f"{power_kw:g} kW {'machine' if kind == 'rotating' else kind}"
    if kind == "gearbox":
        return group_limits("I", f"{machine}: a gearbox permanently coupled to its machine")
    if power_kw <= 15:
        return group_limits("I", f"{machine}: small, up to 15 kW")
    if kind == "motor" and power_kw <= 75:
        return group_limits("II", f"{machine}: a motor of 15–75 kW")
    if mounting is None:
        raise ValueError(f"the group of a {machine} depends on its mounting: rigid or flexible")
    if power_kw <= 300:
        if mounting == "rigid":
            return group_limits("II", f"{machine}: medium, up to 300 kW on its own foundation")
        return group_limits(
            "II",
            f"{machine}: medium, up to 300 kW; no group lists that size on a flexible mounting, "
            "so the stricter of II and IV is taken",
        )
    if mounting == "rigid":
        return group_limits("III", f"{machine}: large, rigidly set on a heavy base")
    return group_limits("IV", f"{machine}: large, on an elastic or light foundation")


def _require_level(velocity_rms_mm_s: float) -> None:
    # NaN compares false with every limit, and would come out as zone A.
    if not velocity_rms_mm_s >= 0:
        raise ValueError(f"an RMS velocity cannot be {velocity_rms_mm_s}")
