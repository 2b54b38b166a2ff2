"""Universal File Format, dataset 58, as text or binary, through pyuff."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.errors import InputError
from daq.recordings.arrays import Vector, in_memory, vector_chunks
from daq.recordings.model import Column, ReadOptions, Recording
from daq.units import find_unit

_TIME_RESPONSE, _TIME_AXIS = 1, 17
_FUNCTIONS = {
    2: "an auto spectrum", 3: "a cross spectrum", 4: "a frequency response", 6: "a coherence",
    9: "a power spectral density", 10: "an energy spectral density", 12: "a spectrum",
    24: "a shock response spectrum",
}  # fmt: skip


def open_uff(path: Path, options: ReadOptions) -> Recording:
    import pyuff

    file = pyuff.UFF(str(path))
    sets = [file.read_sets(at) for at, kind in enumerate(file.get_set_types()) if kind == 58]
    timed = [one for one in sets if _is_time_record(one)]
    if not timed:
        held = _FUNCTIONS.get(sets[0]["func_type"], "another function") if sets else "no dataset 58"
        raise InputError(f"{path}: it holds {held}, not a time record; export the waveform")
    leader = max(timed, key=lambda one: bool(find_unit(_unit(one) or "", "acceleration")))
    kept = [one for one in timed if _clock(one) == _clock(leader)]
    vectors: list[Vector] = []
    for number, one in enumerate(kept):
        column = Column(one["id1"] if one["id1"] not in ("", "NONE") else f"ch{number}", _unit(one))
        if sum(other["id1"] == one["id1"] for other in kept) > 1:
            column = replace(column, name=f"{column.name} ({number})")
        vectors.append(in_memory(column, np.real(one["data"])))
    unit = find_unit(options.time_unit or leader["abscissa_axis_units_lab"], "time")
    factor, even = unit.factor if unit else 1.0, leader["abscissa_spacing"] == 1
    times_s = None if even else lambda a, b: (leader["x"][a:b] - leader["x"][0]) * factor
    left = len(sets) - len(kept)
    return Recording(
        path,
        tuple(vector.column for vector in vectors),
        lambda: vector_chunks(vectors, times_s),
        float(f"{1 / (leader['abscissa_inc'] * factor):.6g}") if even else None,
        notes=(f"Left out: {left} functions of another kind or rate.",) if left else (),
    )


def _is_time_record(one: dict[str, Any]) -> bool:
    is_general = one["func_type"] == 0 and one["abscissa_spec_data_type"] == _TIME_AXIS
    return bool(one["func_type"] == _TIME_RESPONSE or is_general)


def _clock(one: dict[str, Any]) -> object:
    return one["abscissa_inc"] if one["abscissa_spacing"] == 1 else one["x"].tobytes()


def _unit(one: dict[str, Any]) -> str | None:
    # pyuff reads labels as UTF-8, and so loses the ² of a Windows code page.
    label = str(one["ordinate_axis_units_lab"]).replace("s\ufffd", "s2")
    return None if label in ("", "NONE") else label
