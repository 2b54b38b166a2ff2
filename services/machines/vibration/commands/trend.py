"""`rigpulse trend`."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from daq.errors import InputError
from services.cli.file_options import (
    FormatFlags,
    GravityFlag,
    SignalFlags,
    StretchFlags,
    with_flags,
)
from services.cli.options import Json, Report, refuse_existing
from services.cli.printing import print_json, print_lines, print_table, progress_bar
from services.machines.vibration.commands.flags import MachineFlags, SpeedFlags
from services.machines.vibration.diagnosis.terminal import print_findings

_MOST_ROWS = 50


@with_flags(SignalFlags, StretchFlags, SpeedFlags, MachineFlags, FormatFlags, GravityFlag)
def trend(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, folders or patterns.")
    ],
    interval: Annotated[
        str | None,
        typer.Option(
            metavar="10min", help="From one file number to the next, if names hold no date."
        ),
    ] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="When sound. [default: the first file]")
    ] = None,
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Follow a machine through its recordings: when it began to change, and how long it has left."""
    from daq.recordings import open_recording
    from daq.recordings.formats import recordings_in
    from daq.textfile import write_new
    from services.machines.vibration.files.api import analyzer_for
    from services.machines.vibration.trend.history import history
    from services.machines.vibration.trend.timeline import parse_interval_h, timelines

    def own_time(path: Path) -> datetime | None:
        with suppress(InputError):
            if start_ns := open_recording(path, analyzer.options).start_ns:
                return datetime.fromtimestamp(start_ns / 1e9, UTC)
        return None

    refuse_existing(report)
    analyzer = analyzer_for(**options)
    interval_h = parse_interval_h(interval)
    found = timelines(recordings_in(files), interval_h, own_time, analyzer.options.date_order)
    if baseline and len(found) > 1:
        names = ", ".join(one.name for one in found)
        raise InputError(
            f"--baseline is of one machine, but the files are of {names}; give one's files"
        )
    sound = analyzer.sweep_baseline(baseline) if baseline else None
    with progress_bar() as progress:
        all_series = [history(timeline, analyzer, sound, progress) for timeline in found]
    if report:
        from services.machines.vibration.trend import report as page

        write_new(report, page.report(all_series))
    if as_json:
        print_json({"series": all_series})
    else:
        for series in all_series:
            _print(series)


def _print(series: dict[str, Any]) -> None:
    from services.machines.vibration.trend.words import doubts, headline, outcome, some_of, when

    records, unit = series["records"], series["unit"]
    shown = some_of(records, _MOST_ROWS)
    rows = [
        [
            when(record, unit),
            *(record[key] for key in ("velocity_rms_mm_s", "zone", "health_ratio")),
            ", ".join([*(finding["kind"] for finding in record["findings"]), *doubts(record)]),
        ]
        for record in shown
    ]
    print_table([series["name"], "mm/s RMS", "Zone", "Health ratio", "Findings"], rows, 3)
    if len(shown) < len(records):
        print_lines([f"{len(shown)} of {len(records)} records are shown; --json has them all."])
    print_lines(["", headline(series), *outcome(series), ""])
    print_findings([finding for finding in series["findings"] if finding["standing"]])
    print_lines(
        [*series["notes"], *(f"Left out: {one['error']}" for one in series["left_out"]), ""]
    )
