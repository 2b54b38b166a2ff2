"""`rigpulse runup`."""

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
from services.cli.options import Json, Plot, positive, refuse_existing
from services.cli.printing import print_json, print_lines, print_table, progress_bar
from services.machines.vibration.commands.flags import SpeedFlags


@with_flags(SpeedFlags, SignalFlags, StretchFlags, FormatFlags, GravityFlag)
def runup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording with a tachometer.")],
    rpm: Annotated[float | None, positive("N", "The working speed.")] = None,
    *,
    plot: Plot = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Find the critical speeds in a run-up or coast-down."""
    from services.machines.vibration.files.api import analyzer_for
    from services.machines.vibration.files.runup import analyze_runup

    refuse_existing(plot)
    with progress_bar() as progress:
        document = analyze_runup(file, analyzer_for(progress, rpm=rpm, **options))
    if plot:
        from services.core.reports import figures
        from services.machines.vibration import report as vibration

        figures.save(vibration.runup_figure(document), plot)
    if as_json:
        return print_json(document)
    print("Swept from {:.0f} to {:.0f} rpm.".format(*document["swept_rpm"]))
    if found := document["critical_speeds"]:
        headings = ["Channel", "Critical, rpm", "1×, mm/s RMS", "Phase shift, °", "Damping ratio"]
        print_table(headings, [list(one.values()) for one in found], 3)
    else:
        print("No critical speed shows.")
    if not rpm:
        print("Give --rpm to judge the shaft at its working speed.")
    else:
        print(
            f"At {rpm:g} rpm the shaft is {document['shaft'] or 'not known to be rigid or flexible'}."
        )
    print_lines(f"Warning: {warning['message']}" for warning in document["warnings"])
    return print_lines(document["notes"])
