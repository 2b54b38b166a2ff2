"""The function behind the hammer calculator."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.design.hammer import Hammer, Strike
from analysis.design.suspension import Suspension
from services.design.calculators.curves import Document, all_or_none, curve, warning
from services.design.suspension import SpringsConfig

_LEAF_KEYS = (
    "leaf_springs",
    "leaf_stiffness_kn_m",
    "leaves",
    "leaf_length_mm",
    "leaf_width_mm",
    "leaf_thickness_mm",
)
_PADS_MN_M = (40.0, 80.0, 126.0, 250.0, 500.0, 1000.0, 2000.0)


def hammer(**given: Any) -> Document:
    springs = None
    if all_or_none("leaf springs", **{key: given[key] for key in _LEAF_KEYS}):
        known = {key: value for key, value in given.items() if key in SpringsConfig.model_fields}
        springs = SpringsConfig.model_construct(**known).suspension()
    elif given["air_springs"]:
        raise ValueError("air springs work beside leaf springs; give those too")
    model = Hammer(
        ram_kg=1e3 * given["ram_t"],
        anvil_kg=1e3 * given["anvil_t"],
        foundation_kg=1e3 * given["foundation_t"],
        forging_n_m=1e6 * given["forging_mn_m"],
        pad_n_m=springs.stiffness_n_m if springs else 1e6 * given["pad_mn_m"],
        soil_n_m=1e6 * given["soil_mn_m"],
        ram_m_s=given["ram_speed_m_s"],
        restitution=given["restitution"],
        pad_damping=given["pad_damping"],
        soil_damping=given["soil_damping"],
    )
    strike, (first_hz, second_hz) = model.strike(), model.modes_hz
    figures, end = _figures(strike, springs), strike.parting
    pads = [
        {"pad_mn_m": pad, "frequency_hz": one.modes_hz[0], **_figures(one.strike(), None)}
        for pad in _PADS_MN_M
        for one in [replace(model, pad_n_m=1e6 * pad)]
    ]
    shown = np.unique(np.linspace(0, len(strike.time_s) - 1, 500).astype(int))
    motion = {"anvil": 1e3 * strike.anvil_m[shown], "foundation": 1e3 * strike.foundation_m[shown]}
    document = {
        "frequency_hz": first_hz,
        "second_mode_hz": second_hz,
        "blow_ms": 1e3 * strike.time_s[end],
        "peak_force_kn": strike.peak_force_n / 1e3,
        "anvil_speed_after_blow_m_s": strike.anvil_m_s[end],
        "foundation_speed_after_blow_mm_s": 1e3 * strike.foundation_m_s[end],
        **figures,
        "pad_sweep": pads,
        "curves": [
            curve("Time, s", strike.time_s[shown], "Travel, mm", motion),
            _sweep(pads, "pad_mn_m", "Pad, MN/m", "travel_mm", "Anvil's travel, mm"),
            _sweep(pads, "pad_mn_m", "Pad, MN/m", "foundation_velocity_mm_s", "Foundation, mm/s"),
        ],
        "summary": [
            f"The anvil swings at {first_hz:.2f} Hz and travels {figures['travel_mm']:.3g} mm. "
            f"The foundation reaches {figures['foundation_velocity_mm_s']:.3g} mm/s."
        ],
        "warnings": warning(
            "frequency",
            "The anvil's frequency is outside the usual 3–4 Hz.",
            not 3 <= first_hz <= 4,
        ),
    }
    document["warnings"] += warning(
        "air_ignored",
        "The air pressure was left out, since no number of air springs was given.",
        given["air_pressure_kpa"] and not given["air_springs"],
    )
    if springs:
        document["static_travel_mm"] = 1e3 * springs.static_travel_m
        document["summary"].append(f"The leaves bear {figures['leaf_stress_mpa']:.0f} MPa.")
        beyond = figures["leaf_stress_mpa"] > (given["endurance_mpa"] or np.inf)
        document["warnings"] += warning(
            "fatigue", "The leaves are beyond their endurance limit.", beyond
        )
    if springs and springs.air_springs:
        document["air_sweep"] = airs = [
            _at_pressure(model, springs, kpa) for kpa in range(0, 801, 100)
        ]
        document["curves"].append(
            _sweep(airs, "air_pressure_kpa", "Air, kPa", "leaf_stress_mpa", "Leaf stress, MPa")
        )
    return document


def _figures(strike: Strike, springs: Suspension | None) -> dict[str, float]:
    figures = {
        "travel_mm": 1e3 * float(np.abs(strike.anvil_m).max()),
        "foundation_travel_mm": 1e3 * float(np.abs(strike.foundation_m).max()),
        "foundation_velocity_mm_s": 1e3 * float(np.abs(strike.foundation_m_s).max()),
    }
    if springs:
        figures["leaf_stress_mpa"] = (
            springs.leaf_stress_pa(float((strike.anvil_m - strike.foundation_m).max())) / 1e6
        )
    return figures


def _at_pressure(model: Hammer, springs: Suspension, pressure_kpa: float) -> dict[str, float]:
    springs = replace(springs, pressure_pa=1e3 * pressure_kpa)
    model = replace(model, pad_n_m=springs.stiffness_n_m)
    return {
        "air_pressure_kpa": pressure_kpa,
        "frequency_hz": model.modes_hz[0],
        **_figures(model.strike(), springs),
    }


def _sweep(
    rows: list[dict[str, float]], x_key: str, x_label: str, key: str, label: str
) -> Document:
    return curve(
        x_label,
        [row[x_key] for row in rows],
        label,
        {key: [row[key] for row in rows]},
        log_x=x_key == "pad_mn_m",
    )
