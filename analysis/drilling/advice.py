"""Speeds and loads at which a rig has run calmly."""

import math
from dataclasses import dataclass, field

_CELL_RATIO = 1.12
_LEAST_S, _MEMORY_S = 60.0, 3600.0
_MOST_CELLS = 300


@dataclass
class Setting:
    """Fading means over the time spent there. Vibration is a share of the alarm limit."""

    time_s: float = 0.0
    speed_rpm: float = 0.0
    weight_n: float = 0.0
    vibration: float = 0.0
    rop_m_h: float = 0.0


@dataclass
class Experience:
    settings: dict[str, Setting] = field(default_factory=dict)

    def add(self, now: Setting) -> None:
        cell = " ".join(str(round(math.log(v, _CELL_RATIO))) for v in (now.speed_rpm, now.weight_n))
        known = self.settings.pop(cell, Setting())
        self.settings[cell] = known
        known.time_s = min(_MEMORY_S, known.time_s + now.time_s)
        for name in ("speed_rpm", "weight_n", "vibration", "rop_m_h"):
            step = (getattr(now, name) - getattr(known, name)) * now.time_s / known.time_s
            setattr(known, name, getattr(known, name) + step)
        if len(self.settings) > _MOST_CELLS:
            del self.settings[next(iter(self.settings))]

    def advise(self, now: Setting) -> str:
        """The fastest calm setting. It never asks for more weight, which a rig may not bear."""

        def differs(one: Setting) -> bool:
            ratios = (one.speed_rpm / now.speed_rpm, one.weight_n / now.weight_n)
            return ratios[1] < 1.06 and any(abs(ratio - 1) > 0.06 for ratio in ratios)

        calm = [
            s
            for s in self.settings.values()
            if s.time_s >= _LEAST_S and s.vibration < 1 and differs(s)
        ]
        if not calm:
            return "This rig's history holds no other calm setting. Lower the speed, and then the load."
        best = max(calm, key=lambda one: one.rop_m_h)
        return (
            f"Try {best.speed_rpm:.0f} rpm and {best.weight_n / 1e3:.0f} kN. In {best.time_s / 60:.0f} min "
            f"there, vibration was {best.vibration / now.vibration:.0%} "
            f"of the present, at {best.rop_m_h:.1f} m/h."
        )
