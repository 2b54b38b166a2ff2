"""`rigpulse analyze`."""

from itertools import takewhile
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
from services.core.results.labels import show
from services.machines.vibration.commands.flags import MachineFlags, SpeedFlags
from services.machines.vibration.diagnosis.terminal import print_findings


@with_flags(SignalFlags, StretchFlags, SpeedFlags, MachineFlags, FormatFlags, GravityFlag)
def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, folders, or patterns such as *.csv."),
    ],
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The same machine, sound, at like speed.")
    ] = None,
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Measure and judge the vibration in files, and say what is wrong with the machine."""
    from daq.recordings.formats import is_pattern, recordings_in
    from daq.textfile import write_new
    from services.machines.vibration.files.api import analyzer_for

    refuse_existing(report)
    several = len(files) > 1 or files[0].is_dir() or is_pattern(files[0])
    documents: list[dict[str, Any]] = []
    sections = []
    with progress_bar() as progress:
        analyzer = analyzer_for(progress, **options)
        sound = analyzer.sweep_baseline(baseline) if baseline else None
        for path in recordings_in(files):
            try:
                swept = analyzer.sweep(path)
                documents.append(analyzer.judge(swept, sound))
            except InputError as error:
                if not several:
                    raise
                documents.append({"file": str(path), "error": str(error)})
                continue
            if report:
                from services.machines.vibration import report as vibration

                sections.append(vibration.section(swept, documents[-1], baseline=sound))
    if report and sections:
        write_new(report, vibration.report(sections))
    if several:
        _print_several(documents, as_json)
    elif as_json:
        print_json(documents[0])
    else:
        _print(documents[0])


def _print_several(documents: list[dict[str, Any]], as_json: bool) -> None:
    """Files that were refused do not hold up the rest, but make the command fail."""
    read = [document for document in documents if "error" not in document]
    errors = [document["error"] for document in documents if "error" in document]
    if as_json:
        lists = {
            key: [{"file": one["file"], **item} for one in read for item in one[key]]
            for key in ("channels", "findings")
        }
        rest = [{k: v for k, v in one.items() if k not in lists} for one in documents]
        print_json(lists | {"files": rest})
    else:
        labels = _short_paths([one["file"] for one in read])
        keys = ("name", "velocity_rms_mm_s", "order1_rms_mm_s", "zone", "quality")
        rows = [
            [
                "" if index else labels[one["file"]],
                *(channel[key] for key in keys),
                "" if index else ", ".join(finding["kind"] for finding in one["findings"]),
            ]
            for one in read
            for index, channel in enumerate(one["channels"])
        ]
        print_table(["File", "Channel", "mm/s RMS", "1×", "Zone", "Quality", "Findings"], rows, 3)
        print()
        said = {one["file"]: [_columns(one), *one["notes"]] for one in read}
        for note in dict.fromkeys(note for notes in said.values() for note in notes):
            names = [labels[file] for file, notes in said.items() if note in notes]
            print_lines([note if len(names) == len(read) else f"{', '.join(names)}: {note}"])
        print_lines(errors if len(errors) > 1 else [])
    if errors:
        raise InputError(f"{len(errors)} of {len(documents)} files were not read. {errors[0]}")


def _short_paths(files: list[str]) -> dict[str, str]:
    """Without the folders that all share, so that like names in sub-folders stay apart."""
    levels = zip(*(Path(file).parts[:-1] for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {file: str(Path(*Path(file).parts[shared:])) for file in files}


def _columns(document: dict[str, Any]) -> str:
    """Such as 'Columns: t = time; x, y = acceleration in g; Mic = microphone (not used).'"""
    alike: dict[str, list[str]] = {}
    for column in document["columns"]:
        what = column["taken_for"]
        if column["used"] and column["unit"]:
            scale = "" if column["scale"] == 1 else f"units of {column['scale']:.6g} "
            what += f" in {scale}{column['unit']}"
        alike.setdefault(what + " (not used)" * (not column["used"]), []).append(column["name"])
    parts = [
        f"{', '.join(names[:12])}{f' and {len(names) - 12} more' * (len(names) > 12)} = {what}"
        for what, names in alike.items()
    ]
    return f"Columns: {'; '.join(parts)}."


def _print(document: dict[str, Any]) -> None:
    from daq.quality import Quality

    channels = document["channels"]
    rows: dict[str, Any] = {
        "Velocity, mm/s RMS": "velocity_rms_mm_s",
        "Band, Hz": lambda c: c["band_hz"] and "–".join(map(show, c["band_hz"])),
        "Condition by velocity" if document["findings"] else "Condition": "condition",
        "Zone": "zone",
        "Quality": "quality",
        "Speed, rpm": "speed_rpm",
        "1×, mm/s RMS": "order1_rms_mm_s",
        "1× phase lag, °": "phase_lag_deg",
        **{
            f"{n}×, mm/s RMS": lambda c, n=n: c["orders_rms_mm_s"] and c["orders_rms_mm_s"][n - 1]
            for n in (2, 3)
        },
        "Displacement, µm RMS": "displacement_rms_um",
        "Acceleration, m/s² RMS": "acceleration_rms_m_s2",
        "Acceleration, m/s² peak": "acceleration_peak_m_s2",
        "Above 1 kHz, m/s² RMS": "high_frequency_rms_m_s2",
        "Bearing health ratio": "health_ratio",
        "Crest factor": "crest_factor",
        "Kurtosis": "kurtosis",
        "Sample rate, Hz": "sample_rate_hz",
        "Length, s": "duration_s",
    }
    for start in range(0, len(channels), 4):
        some = channels[start : start + 4]
        cells = [
            [label, *(key(c) if callable(key) else c[key] for c in some)]
            for label, key in rows.items()
        ]
        shown = [row for row in cells if any(v is not None for v in row[1:]) or row in cells[:3]]
        print_table(["", *(show(channel["name"]) for channel in some)], shown)
        print()
    print_findings(document["findings"])
    faults = dict.fromkeys(
        channel["quality"] for channel in channels if channel["quality"] != "good"
    )
    print_lines(f"{fault}: {Quality(fault).meaning}" for fault in faults)
    if document["group"]:
        print_lines([f"Group {document['group']} ({document['group_reason']})."])
    print_lines([_columns(document), *document["notes"]])
