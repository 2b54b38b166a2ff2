"""`rigpulse rainflow`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from services.cli.file_options import FormatFlags, SignalFlags, StretchFlags, with_flags
from services.cli.options import Json, split_list
from services.cli.printing import print_json, print_lines, print_table
from services.core.results.labels import show


@with_flags(SignalFlags, StretchFlags, FormatFlags)
def rainflow(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A log of torque or load.")],
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="Of stored value × scale, such as kN or N.m.")
    ] = None,
    *,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Count the fatigue cycles in a log of torque or load."""
    from daq.recordings.keywords import read_options
    from services.machines.loads.files import LoadSelection, count_cycles

    channels = split_list(options["channels"])
    selection = LoadSelection(unit, options["scale"], channels, options["from_s"], options["to_s"])
    document = count_cycles(file, selection, read_options(options))
    if as_json:
        return print_json(document)
    for channel in document["channels"]:
        _print(channel)
    print_lines(document["notes"])


def _print(channel: dict[str, Any]) -> None:
    unit = channel["unit"]
    least, mean, most = (
        show(value) for key, value in channel.items() if key.startswith(("min_", "mean_", "max_"))
    )
    print_lines(
        [
            f"{channel['name']}: {channel['total_cycles']:.12g} cycles in {channel['samples']} "
            f"values, from {least} to {most} {unit}, mean {mean}."
        ]
    )
    classes = reversed([*zip(channel["range"], channel["cycles"], strict=True)])
    if rows := [[top, f"{cycles:.12g}".rjust(8)] for top, cycles in classes]:
        print_table([f"Range up to, {unit}", "  Cycles"], rows)
    print()
