"""`rigpulse analyze`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from daq.errors import InputError
from services.cli.options import Json, parse_numbers, positive, split_list
from services.cli.printing import print_json, print_lines, print_table, progress_bar, show

if TYPE_CHECKING:
    from analysis.vibration.severity import Limits

_FLAGS = {"sample_rate_hz": "--rate"}


def analyze(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV, WAV or a file of 'rigpulse record'.")
    ],
    rate: Annotated[float | None, positive("HZ", "Sample rate, if the file gives none.")] = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit of stored value × scale: g, m/s2…")
    ] = None,
    scale: Annotated[float | None, typer.Option(metavar="K", help="For volts or counts.")] = None,
    channels: Annotated[
        str | None, typer.Option(metavar="0,1", help="By number from 0, or by name.")
    ] = None,
    rpm: Annotated[float | None, positive("N", "Nominal speed; refined on the spectrum.")] = None,
    tach: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="A once-per-turn pulse.")
    ] = None,
    tach_edge: Annotated[Literal["rising", "falling"], typer.Option(help="Phase zero.")] = "rising",
    band: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="In Hz. [default: by speed]")
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="I..IV", help="The machine's group.")] = None,
    power_kw: Annotated[float | None, positive("KW", "Work the group out from the power.")] = None,
    mounting: Annotated[
        Literal["rigid", "flexible"] | None, typer.Option(help="With --power-kw.")
    ] = None,
    kind: Annotated[str, typer.Option(help="motor, gearbox, fan, pump or rotating.")] = "rotating",
    iso_20816_group: Annotated[
        int | None, typer.Option(min=1, max=2, help="Judge by ISO 20816-3; needs --mounting.")
    ] = None,
    limits: Annotated[
        str | None, typer.Option(metavar="AB,BC,CD", help="Your own zones, in mm/s.")
    ] = None,
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "min", "h"] | None, typer.Option(help="Of a time column.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="For 01/02/2024.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="For 1,234.")] = None,
    as_json: Json = False,
) -> None:
    """Measure and judge the vibration in a file."""
    from daq.recordings import ReadOptions
    from services.offline.analyze import analyze_file
    from services.offline.selection import Selection
    from services.offline.sweep import Machine

    if scale is not None and not 0 < abs(scale) < math.inf:
        raise InputError(f"--scale {scale:g}: give the size of one stored unit, such as 0.002")
    band_hz = None
    if band:
        low_hz, high_hz = sorted(parse_numbers("--band", band, 2, "10,1000"))
        band_hz = (low_hz, high_hz)
    judged_by = _limits(group, power_kw, mounting, kind, iso_20816_group, limits)
    with progress_bar() as progress:
        document = analyze_file(
            file,
            Selection(unit, scale, split_list(channels), tach),
            ReadOptions(rate, time_unit, date_order, decimal, ask=_flag),
            Machine(rpm, band_hz, tach_edge),
            judged_by,
            lambda done: progress(file.name, done),
        )
    if as_json:
        print_json(document)
    else:
        _print(document)


def _flag(option: str) -> str:
    return _FLAGS.get(option, "--" + option.replace("_", "-"))


def _limits(
    group: str | None,
    power_kw: float | None,
    mounting: Literal["rigid", "flexible"] | None,
    kind: str,
    iso_group: int | None,
    own: str | None,
) -> "Limits | None":
    from typing import get_args

    from analysis.vibration import severity

    def choose(flag: str, text: str, choices: Any) -> Any:
        if text not in get_args(choices):
            raise InputError(
                f"{flag} {text} is not known; choose from {', '.join(get_args(choices))}"
            )
        return text

    if sum(map(bool, (group, iso_group, own))) > 1:
        raise InputError("give only one of --group, --iso-20816-group and --limits")
    try:
        if group:
            return severity.group_limits(choose("--group", group.upper(), severity.Group))
        if own:
            first, second, third = parse_numbers("--limits", own, 3, "2.3,4.5,7.1")
            return severity.site_limits((first, second, third))
        if iso_group:
            if not mounting:
                raise InputError("ISO 20816-3 needs --mounting rigid or --mounting flexible")
            return severity.iso_20816_3_limits(iso_group, mounting)
        if power_kw:
            return severity.derive_group(
                power_kw, mounting, choose("--kind", kind, severity.MachineKind)
            )
    except ValueError as error:
        raise InputError(
            f"{'--limits' if own else '--power-kw, --mounting, --kind'}: {error}"
        ) from None
    return None


def _print(document: dict[str, Any]) -> None:
    from daq.quality import Quality

    channels = document["channels"]
    rows: dict[str, Any] = {
        "Velocity, mm/s RMS": "velocity_rms_mm_s",
        "Band, Hz": lambda c: c["band_hz"] and "–".join(map(show, c["band_hz"])),
        "Condition": "condition",
        "Zone": "zone",
        "Quality": "quality",
        "Speed, rpm": "speed_rpm",
        "1×, mm/s RMS": "order1_rms_mm_s",
        "1× phase lag, °": "phase_lag_deg",
        "Displacement, µm RMS": "displacement_rms_um",
        "Acceleration, m/s² RMS": "acceleration_rms_m_s2",
        "Acceleration, m/s² peak": "acceleration_peak_m_s2",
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
    faults = dict.fromkeys(
        channel["quality"] for channel in channels if channel["quality"] != "good"
    )
    print_lines(f"{fault}: {Quality(fault).meaning}" for fault in faults)
    if document["group"]:
        print_lines([f"Group {document['group']} ({document['group_reason']})."])
    print_lines(document["notes"])
