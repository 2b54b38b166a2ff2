"""The functions for balancing, drill rigs and hammers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from rigpulse.results import Blows, Correction, DrillingLog

if TYPE_CHECKING:
    from rigpulse._keywords import DrillingKeywords, HammerKeywords


def balance(
    job: str | PathLike[str] | Mapping[str, Any] | None = None, /, **keys: Any
) -> Correction:
    """The weights to add, from a file of `rigpulse balance solve`, its keys, or both."""
    from services.machines.balancing.typed import solve_file, solve_readings

    if isinstance(job, str | PathLike):
        return Correction(solve_file(Path(job), **keys))
    if keys.pop("left_on", False):  # the flag's name for this key
        keys["trial_weights_left_on"] = True
    return Correction(solve_readings({**(job or {}), **keys}))


def drilling(
    file: str | PathLike[str],
    *,
    bit_diameter_mm: float | None = None,
    **options: Unpack[DrillingKeywords],
) -> DrillingLog:
    """The holes, bit runs and signs in a drilling log, or in a folder with one file a hole."""
    from daq.recordings.keywords import check_reading, flag
    from services.machines.drilling.commands.drilling import with_lists
    from services.machines.drilling.files.analyse import analyse_drilling

    check_reading(options)
    given = with_lists({"bit_diameter_mm": bit_diameter_mm, **options})
    return DrillingLog(analyse_drilling(Path(file), ask=flag, **given))


def hammer(
    file: str | PathLike[str],
    *,
    rate: float | None = None,
    unit: str | Sequence[str] | Mapping[str, str] | None = None,
    scale: float | str | Sequence[float] | Mapping[str, float] | None = None,
    channels: str | int | Sequence[str | int] = (),
    **options: Unpack[HammerKeywords],
) -> Blows:
    """Each blow in a recording of an anvil, which is the first channel."""
    from daq.recordings.keywords import check_reading, flag
    from services.machines.hammer.files import analyze_blows
    from services.machines.vibration.files.options import names, typed

    check_reading({"rate": rate, **options})
    document = analyze_blows(
        Path(file),
        rate_hz=rate,
        unit=typed(unit),
        scale=typed(scale),
        channels=names(channels),
        spell=flag,
        **options,
    )
    return Blows(document)
