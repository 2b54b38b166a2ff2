"""`rigpulse hammer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from services.cli.file_options import (
    FormatFlags,
    GravityFlag,
    SignalFlags,
    StretchFlags,
    with_flags,
)
from services.cli.options import Json, positive, split_list
from services.cli.printing import print_json, print_lines, print_table, progress_bar

_COLUMNS = {
    "time_s": "Time, s", "peak_acceleration_m_s2": "m/s²", "peak_velocity_mm_s": "mm/s",
    "peak_displacement_mm": "mm", "frequency_hz": "Hz",
    "damping_ratio": "Damping", "decay_time_s": "Decay, s", "settled": "Settled",
    "foundation_peak_velocity_mm_s": "Ground, mm/s", "peak_force_kn": "kN", "quality": "Quality",
}  # fmt: skip


@with_flags(SignalFlags, StretchFlags, FormatFlags, GravityFlag)
def hammer(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The anvil first, then any foundation.")
    ],
    rebound_s: Annotated[
        float, typer.Option(min=0.1, max=2, help="A weak impact this soon is a rebound.")
    ] = 0.25,
    min_blow_m_s2: Annotated[
        float | None, positive("A", "The least shock. [default: 3 % of the strongest]")
    ] = None,
    *,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Find and measure a hammer's blows in a file."""
    from daq.recordings.keywords import check_reading, flag
    from services.machines.hammer.files import analyze_blows

    check_reading(options)
    with progress_bar() as progress:
        document = analyze_blows(
            file,
            rate_hz=options.pop("rate"),
            channels=split_list(options.pop("channels")),
            rebound_s=rebound_s,
            min_blow_m_s2=min_blow_m_s2,
            spell=flag,
            on_progress=progress,
            **options,
        )
    return print_json(document) if as_json else _print(document)


def _print(document: dict[str, Any]) -> None:
    from daq.quality import Quality

    blows, rate = document["blows"], document["blows_per_min"]
    if blows:
        keys = [key for key in _COLUMNS if any(blow[key] is not None for blow in blows)]
        print_table(
            [_COLUMNS[key] for key in keys], [[blow[key] for key in keys] for blow in blows]
        )
        print()
    roles = ", ".join(
        f"{role} = {document[role]}" for role in ("anvil", "foundation", "force") if document[role]
    )
    print_lines(
        [f"Blows: {len(blows)}{f', {rate:.0f} a minute' if rate else ''}. Channels: {roles}."]
    )
    print_lines(
        f"{one}: {Quality(one).meaning}"
        for one in sorted({blow["quality"] for blow in blows} - {"good"})
    )
    print_lines(document["notes"])
