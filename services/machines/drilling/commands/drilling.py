"""`rigpulse drilling`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from services.cli.file_options import FormatFlags, with_flags
from services.cli.options import Json, Report, parse_numbers, positive, split_list
from services.cli.printing import print_json, progress_bar


class _RigFlags:
    bit_diameter_mm: Annotated[
        float | None, positive("D", "For specific energy and aggressiveness.")
    ] = None
    uniform_rock: Annotated[
        bool, typer.Option("--uniform-rock", help="A steady fall is then wear.")
    ] = False
    map: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="ROLE=COLUMN:UNIT",
            help=(
                "depth, bit_depth, block, weight, hook_load, speed, "
                "torque, flow, pressure, rop, diameter, feed_pressure, torque_pressure, "
                "rods, hole, bit or planned_depth."
            ),
        ),
    ] = None
    units: Annotated[
        Literal["metric", "oilfield"] | None, typer.Option(help="Of columns that state none.")
    ] = None
    bit_changes_m: Annotated[
        str | None, typer.Option(metavar="M,M,…", help="Depths at which a new bit began.")
    ] = None
    bit_changes_at: Annotated[
        str | None, typer.Option(metavar="HOLE,…", help="Holes with which a new bit began.")
    ] = None
    min_weight_kn: Annotated[float, positive("KN", "With less, the bit is not judged.")] = 5.0
    motor_turns_per_l: Annotated[
        float, typer.Option(min=0, max=100, help="Of a mud motor that the speed leaves out.")
    ] = 0.0
    feed_kn_per_bar: Annotated[float | None, positive("K", "Turns feed pressure into weight.")] = (
        None
    )
    torque_n_m_per_bar: Annotated[
        float | None, positive("K", "Turns rotation pressure into torque.")
    ] = None
    bit_price: Annotated[float | None, positive("PRICE", "For cost per metre.")] = None
    rig_rate_per_h: Annotated[float | None, positive("PRICE", "What an hour of the rig costs.")] = (
        None
    )
    bit_change_h: Annotated[
        float | None, positive("H", "With the trip. [default: 24 in a well, 0.5 in blast holes]")
    ] = None
    plan: Annotated[
        Path | None, typer.Option(metavar="PLAN.csv", help="Each hole's name and planned depth.")
    ] = None
    planned_depth_m: Annotated[float | None, positive("M", "Of holes that are in no plan.")] = None
    shift_starts: Annotated[str, typer.Option(metavar="HH:MM,…", help="Times of day.")] = (
        "06:00,18:00"
    )
    time_zone: Annotated[
        str, typer.Option(metavar="ZONE", help="Of the shifts, if the log's times are true UTC.")
    ] = "UTC"


@with_flags(_RigFlags, FormatFlags)
def drilling(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help=(
                "A log by time or depth (CSV, xlsx, LAS, WITS, WITSML, IREDES or SGF), "
                "or a folder with one for each hole."
            ),
        ),
    ],
    *,
    report: Report = None,
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Also write tables of holes, hardness, bits and shifts."
        ),
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Find the holes, shifts, bit runs and signs of a worn bit in a drilling log."""
    from daq.recordings.keywords import flag
    from services.machines.drilling.commands.terminal import print_log
    from services.machines.drilling.files.analyse import analyse_drilling

    with progress_bar() as progress:
        document = analyse_drilling(
            file, report=report, csv=csv, ask=flag, on_progress=progress, **with_lists(options)
        )
    return print_json(document) if as_json else print_log(document)


def with_lists(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, with each list that was typed as text taken apart."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(text := given.get("bit_changes_m"), str):
        count = text.count(",") + 1
        given["bit_changes_m"] = (
            parse_numbers("--bit-changes-m", text, count, "104,664") if text else ()
        )
    for name in ("bit_changes_at", "shift_starts"):
        if isinstance(given.get(name), str):
            given[name] = split_list(given[name])
    if isinstance(given.get("map"), str):
        given["map"] = [given["map"]]
    return given
