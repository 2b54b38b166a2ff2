"""Whether a bit that has been pulled may run again."""

from dataclasses import dataclass
from typing import Literal

BitType = Literal["roller", "disc", "blade-exploration", "blade"]

_CONE_PLAY_MM = {59: 4.0, 76: 4.0, 93: 5.0, 112: 6.0, 132: 6.0, 151: 7.0}
# Diameter loss in mm, and wear of the cutting structure in %.
_DRAG_LIMITS = {"disc": (3.0, 50.0), "blade-exploration": (3.0, 70.0), "blade": (10.0, 75.0)}


@dataclass(frozen=True)
class Criterion:
    """The bit is retired above `limit`, or already on it if `inclusive`. None: no limit is listed."""

    key: str
    what: str
    unit: str
    limit: float | None
    inclusive: bool = False

    def retires(self, value: float) -> bool:
        if self.limit is None:
            return False
        return value >= self.limit - 1e-9 if self.inclusive else value > self.limit + 1e-9


def criteria(bit: BitType, diameter_mm: float, lost_limit_percent: float) -> list[Criterion]:
    if bit == "roller":
        play_mm = next(
            (mm for size, mm in _CONE_PLAY_MM.items() if abs(size - diameter_mm) <= 1), None
        )
        return [
            Criterion("insert_wear_percent", "Wear of the carbide inserts", "%", 80.0),
            Criterion(
                "tooth_wear_percent", "Wear of the milled teeth's height", "%", 200 / 3, True
            ),
            Criterion("inserts_lost_percent", "Inserts chipped or lost", "%", lost_limit_percent),
            Criterion("play_mm", "Cone play", "mm", play_mm),
            Criterion("tip_wear_percent", "Wear of the cone tips", "%", 100.0, True),
            Criterion("diameter_loss_mm", "Loss of diameter", "mm", 3.0),
        ]
    loss_mm, wear_percent = _DRAG_LIMITS[bit]
    found = [
        Criterion("diameter_loss_mm", "Loss of diameter", "mm", loss_mm),
        Criterion("cutter_wear_percent", "Wear of the cutting structure", "%", wear_percent),
    ]
    return [*found, Criterion("play_mm", "Bearing play", "mm", 2.5)] if bit == "disc" else found
