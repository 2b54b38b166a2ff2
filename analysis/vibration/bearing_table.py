"""Bearings by designation. docs/reference/site-file/vibration.md gives the source of each."""

import re

from analysis.vibration.bearings import AnyBearing, Bearing, BearingOrders

BEARINGS: dict[str, AnyBearing] = {
    "6203": Bearing(8, 6.747, 28.499),
    "6205": Bearing(9, 7.94, 39.04),
    "6206": BearingOrders.stated(3.568, 5.432),
    "6305": BearingOrders.stated(2.542, 4.458),
    "6306": BearingOrders.stated(3.054, 4.946),
    "UER204": Bearing(8, 7.92, 34.55),
    "ZA2115": Bearing(16, 8.407, 71.501, 15.17),
}
_TWO_DESIGNS = {"6204": "7 balls (BPFO 2.595, BPFI 4.405) and with 8 (BPFO 3.052, BPFI 4.948)"}
_MAKER = re.compile(r"^(SKF|FAG|NSK|NTN|SNR|KOYO|NACHI|TIMKEN|ZKL|LDK|REXNORD)[ -]*")
# Seals, shields and clearance change nothing inside. A further digit makes another bearing.
_BASIC = re.compile(r"([A-Z]*)[ -]?(\d+)(?:[-/ .A-Z].*)?")


def bearing_by_designation(designation: str) -> AnyBearing:
    """Such as `6205` or `SKF 6205-2RS C3`."""
    typed = designation.strip().upper()
    parts = _BASIC.fullmatch(_MAKER.sub("", typed))
    basic = parts[1] + parts[2] if parts else ""
    if basic.endswith("2") and basic[:-1] in BEARINGS and re.search("2(RS|RZ|Z)", typed):
        basic = basic[:-1]  # 62052RS
    if basic in _TWO_DESIGNS:
        raise ValueError(f"a {basic} is made with {_TWO_DESIGNS[basic]}; give BPFO and BPFI")
    if basic not in BEARINGS:
        raise ValueError(
            f"'{designation}' is not among the known bearings ({', '.join(BEARINGS)}); "
            "give its geometry, or BPFO and BPFI from its maker"
        )
    return BEARINGS[basic]
