"""Which of a file's channels are vibration, and what the others were taken for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from daq.block import Channel
from daq.calibration import Calibration
from daq.errors import InputError, suggest
from daq.recordings import Column, OpenQuestion, ReadOptions, Recording, open_recording
from daq.recordings.blockfile import BlockReader, is_block_file
from daq.recordings.by_channel import named_channels
from daq.recordings.source import BlockFile, ColumnFile
from daq.recordings.spans import between
from daq.recordings.timing import Timing
from daq.units import Quantity, find_unit, si_symbol
from services.machines.vibration.files.gravity import lacks_gravity_beside
from services.machines.vibration.files.rates import (
    LEAST_RATE_HZ,
    rate_doubts,
    require_vibration_rate,
)
from services.machines.vibration.files.roles import (
    MOTION,
    Role,
    find_roles,
    likely_channels,
    named_quantity,
    require_one_source,
    shown,
    stated_unit,
)
from services.machines.vibration.files.scaling import Scaler
from services.machines.vibration.files.uses import ColumnUse, column_uses

MOST_CHANNELS = 256
_MOST_LISTED = 12


@dataclass(frozen=True)
class Selection:
    """What the user said of a file's channels. `unit` and `scale` may differ by channel."""

    unit: str | None = None
    scale: float | str | None = None
    channels: Sequence[str] = ()
    tachometer: str | None = None
    with_force: bool = False
    from_s: float | None = None
    to_s: float | None = None
    no_gravity: bool = False


@dataclass(frozen=True)
class Group:
    """Sensors that share a clock, under the names to show, with their tachometer or speed."""

    device: str
    channels: dict[str, Channel]
    tachometer: str | None
    force: Channel | None = None
    speed: str | None = None


@dataclass(frozen=True)
class VibrationFile:
    file: BlockFile
    groups: list[Group]
    notes: list[str] = field(default_factory=list)
    speed_rpm: float | None = None
    # A channel's number in the file, where it has one.
    numbers: dict[str, int] = field(default_factory=dict)
    columns: list[ColumnUse] = field(default_factory=list)


def open_acceleration(path: Path, selection: Selection, options: ReadOptions) -> VibrationFile:
    """Accelerometers only."""
    return open_vibration(path, selection, options, ("acceleration",))


def open_vibration(
    source: Path | Recording,
    selection: Selection,
    options: ReadOptions,
    quantities: Sequence[Quantity] = MOTION,
    least_rate_hz: float = LEAST_RATE_HZ,
) -> VibrationFile:
    """Accelerometers, velocity pickups and proximity probes."""
    if isinstance(source, Path) and is_block_file(source):
        opened = _open_blocks(source, selection, options, quantities)
    else:
        recording = open_recording(source, options) if isinstance(source, Path) else source
        opened = _open_columns(recording, selection, options, quantities, least_rate_hz)
    path = source if isinstance(source, Path) else source.path
    return replace(opened, file=between(opened.file, selection.from_s, selection.to_s, path))


def _open_columns(
    recording: Recording,
    selection: Selection,
    options: ReadOptions,
    quantities: Sequence[Quantity],
    least_rate_hz: float,
) -> VibrationFile:
    columns, notes = recording.columns, list(recording.notes)
    require_one_source(recording)
    roles = find_roles(recording)
    if selection.tachometer:
        roles = [
            Role("switch", "--tach names another") if r.taken_for == "tachometer" else r
            for r in roles
        ]
        number = recording.index(selection.tachometer)
        if roles[number].taken_for != "speed":
            roles[number] = Role("tachometer", "--tach")
    likely = likely_channels(columns, roles, _preferred(selection, quantities))
    numbers = _chosen(recording, selection, roles, likely, quantities)
    scale = None if selection.scale is None else str(selection.scale)
    chosen = Scaler(recording, quantities, likely, notes).calibrations(
        numbers, selection.unit, scale, not selection.no_gravity
    )
    notes += [
        f"{columns[i].name} was judged, although it looks like a {roles[i].taken_for}'s column "
        f"({roles[i].reason}). Its figures may mean nothing."
        for i in numbers
        if roles[i].taken_for in ("magnitude", "microphone", "level", "clock", "counter")
    ]
    if not selection.channels:
        notes += _about_unnamed_gyroscope(recording, numbers)
    helpers = _helpers(recording, roles, numbers, selection.with_force)
    chosen |= dict(helpers.values())
    if left := [column.name for i, column in enumerate(columns) if i not in chosen]:
        notes.append(
            f"Left out: {_listed(left)}." + " --channels chooses." * (not selection.channels)
        )
    timing = Timing(recording, options)
    require_vibration_rate(recording, timing.sample_rate_hz, options, least_rate_hz)
    notes += rate_doubts(recording, timing.sample_rate_hz, options)
    file = ColumnFile(
        recording, timing, {"file": {columns[i].name: (i, c) for i, c in chosen.items()}}
    )
    by_name = {channel.name: channel for channel in file.channels["file"]}
    helper = {what: columns[number].name for what, (number, _) in helpers.items()}
    group = Group(
        "file",
        {columns[i].name: by_name[columns[i].name] for i in numbers},
        helper.get("tachometer"),
        by_name[helper["force"]] if "force" in helper else None,
        helper.get("speed"),
    )
    return VibrationFile(
        file,
        [group],
        list(dict.fromkeys(notes + timing.notes)),
        recording.speed_rpm,
        {columns[i].name: i for i in numbers},
        column_uses(recording, roles, chosen, numbers, bool(selection.unit)),
    )


def _about_unnamed_gyroscope(recording: Recording, numbers: list[int]) -> list[str]:
    names = [recording.columns[i].name for i in numbers]
    unnamed = len(numbers) >= 6 and names == [f"ch{i}" for i in numbers]
    if not (unnamed and lacks_gravity_beside(recording.head.values[numbers[:6]])):
        return []
    return [
        f"{_listed(names[:3])} show gravity and {_listed(names[3:6])} do not. If those are a "
        f"gyroscope's, their levels mean nothing: give --channels {','.join(map(str, numbers[:3]))}."
    ]


def _preferred(selection: Selection, quantities: Sequence[Quantity]) -> Sequence[Quantity]:
    """One `--unit` for all channels says which quantity the user is after."""
    unit = find_unit(selection.unit or "")
    return [unit.quantity] if unit and unit.quantity in quantities else quantities


def _chosen(
    recording: Recording,
    selection: Selection,
    roles: Sequence[Role],
    likely: list[int],
    quantities: Sequence[Quantity],
) -> list[int]:
    numbers = [recording.index(wanted) for wanted in selection.channels]
    if not numbers:
        named = named_channels("--unit", selection.unit, recording)
        # With a unit of the wrong quantity, these lead to the message that says so.
        numbers = sorted({*likely, *named}) or likely_channels(recording.columns, roles, quantities)
        if named:
            numbers = [i for i in numbers if i in named or stated_unit(recording.columns[i])]
    if not numbers:
        raise _holds_none(recording, roles, quantities, selection)
    if len(numbers) > MOST_CHANNELS:
        raise OpenQuestion(
            f"{recording.path}: {len(numbers)} channels are more than the {MOST_CHANNELS} that are "
            "measured at once; choose some with --channels, such as --channels 0,1,2",
            "channels",
        )
    return list(dict.fromkeys(numbers))


def _holds_none(
    recording: Recording,
    roles: Sequence[Role],
    quantities: Sequence[Quantity],
    selection: Selection,
) -> OpenQuestion:
    held = []
    for column, role in zip(recording.columns, roles, strict=True):
        if role.taken_for == "level":
            held.append(f"a level ('{column.name}': {role.reason})")
        elif unit := stated_unit(column):
            held.append(f"{shown(unit.quantity)} ({unit.symbol})")
        else:
            held.append(f"{role.taken_for} ('{column.name}')")
    held = list(dict.fromkeys(held))
    wanted = "acceleration" + " or another waveform of vibration" * (len(quantities) > 1)
    missing = " and ".join(["--unit"] * (not selection.unit) + ["--scale"] * (not selection.scale))
    remedy = "if a column is mislabelled, give --channels" + f" with {missing}" * bool(missing)
    if any(role.taken_for in ("force", "torque") for role in roles):
        remedy = f"'rigpulse rainflow' counts the cycles of a load or torque; {remedy}"
    return OpenQuestion(
        f"{recording.path}: it holds {_listed(held)}, not {wanted}; {remedy}",
        "channels",
        "unit",
        "scale",
    )


def _helpers(
    recording: Recording, roles: Sequence[Role], numbers: Sequence[int], with_force: bool
) -> dict[str, tuple[int, Calibration]]:
    """The first tachometer, speed and force among the columns that are not judged."""
    found: dict[str, tuple[int, Calibration]] = {}
    judged_units = {recording.columns[number].unit for number in numbers}
    for number, (column, role) in enumerate(zip(recording.columns, roles, strict=True)):
        unit = stated_unit(column)
        if number in numbers or role.taken_for in found:
            continue
        if role.taken_for == "tachometer":
            found["tachometer"] = number, Calibration(unit="pulse")
        elif role.taken_for == "speed" and np.isfinite(recording.head.values[number]).any():
            if unit and unit.quantity == "frequency":
                found["speed"] = number, Calibration(unit="rev/s", scale=unit.factor)
            else:
                found["speed"] = number, Calibration(unit=unit.symbol if unit else "rpm")
        elif with_force and "force" not in found and _is_force(column, judged_units):
            found["force"] = number, Calibration(unit=column.unit, quantity="force")
    return found


def _is_force(column: Column, judged_units: set[str | None]) -> bool:
    """A shock recorder writes kg for thousands of g."""
    unit = stated_unit(column)
    is_accelerometer = named_quantity(column) or column.unit in judged_units
    return bool(unit and unit.quantity == "force" and not is_accelerometer)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def _force(channels: Iterable[Channel]) -> Channel | None:
    return next((channel for channel in channels if channel.quantity == "force"), None)


def _open_blocks(
    path: Path, selection: Selection, options: ReadOptions, quantities: Sequence[Quantity]
) -> VibrationFile:
    if selection.unit or selection.scale or options.sample_rate_hz:
        raise InputError(f"{path}: it has its own units and rates; drop --unit, --scale and --rate")
    file = BlockReader(path)
    waves = {
        f"{device}.{channel.name}": (device, channel)
        for device, channels in file.channels.items()
        for channel in channels
        if channel.waveform
    }
    for wanted in (*selection.channels, *filter(None, [selection.tachometer])):
        if wanted not in waves:
            raise InputError(f"{path}: no waveform '{wanted}'; {suggest(wanted, waves)}")
    groups = []
    for device in file.channels:
        own = {name: channel for name, (owner, channel) in waves.items() if owner == device}
        channels = {
            name: channel
            for name, channel in own.items()
            if channel.quantity in quantities
            and name in (selection.channels or own)
            # A waveform of length is mostly a block's or a ram's position.
            and (channel.quantity != "length" or selection.channels)
        }
        pulses = (
            c.name
            for n, c in own.items()
            if n == selection.tachometer or (c.quantity == "pulse" and not selection.tachometer)
        )
        if channels:
            groups.append(Group(device, channels, next(pulses, None), _force(own.values())))
    notes = []
    if left := [name for name in file.channels if all(name != g.device for g in groups)]:
        notes.append(f"Left out: {', '.join(left)}. 'rigpulse run --replay' measures every device.")
    if not groups:
        raise InputError(
            f"{path}: it holds no waveform of {'vibration' if len(quantities) > 1 else 'acceleration'}; "
            "replay it with 'rigpulse run'"
        )
    judged = {name for group in groups for name in group.channels}
    pulsing = {(group.device, group.tachometer) for group in groups}
    uses = []
    for name, (device, channel) in waves.items():
        if (device, channel.name) in pulsing:
            uses.append(ColumnUse(name, "tachometer", True))
        else:
            unit = si_symbol(channel.quantity)
            uses.append(ColumnUse(name, shown(channel.quantity), name in judged, unit, 1.0))
    return VibrationFile(file, groups, notes, columns=uses)
