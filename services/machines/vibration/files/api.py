"""The work of `rigpulse analyze`, from plain keywords, for a file or for samples in memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from daq.block import Floats
from daq.errors import InputError
from daq.recordings import ReadOptions, Recording
from daq.recordings.arrays import open_arrays
from daq.recordings.keywords import read_options
from daq.units import si_symbol
from services.machines.vibration.files.analyze import Analyzer, Progress
from services.machines.vibration.files.limits import chosen_limits
from services.machines.vibration.files.options import Options, Reading, check, names, numbers, typed
from services.machines.vibration.files.selection import Selection, open_vibration
from services.machines.vibration.files.sweep import Machine

Source = str | PathLike[str] | ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True, eq=False)
class Samples:
    """A file's vibration channels. `values` is channels × samples, in the SI `units`.

    A cell with no value is NaN. Lost rows are not filled in, and show as a step in `times_s`.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    times_s: Floats
    sample_rate_hz: float
    notes: tuple[str, ...]


def analyze(source: Source, **options: Unpack[Options]) -> dict[str, Any]:
    """The document that `rigpulse analyze --json` prints for one file.

    `source` is a path, an array with time along its longer side, or arrays by name.
    """
    analyzer = analyzer_for(**options)
    baseline = options.get("baseline")
    sound = None if baseline is None else analyzer.sweep_baseline(_open(baseline, analyzer.options))
    return analyzer.judge(analyzer.sweep(_open(source, analyzer.options)), sound)


def read(source: Source, **options: Unpack[Reading]) -> Samples:
    """The samples that `analyze` would measure, whole and in memory."""
    check(options, Reading.__annotations__)
    reading = read_options(options)
    opened = open_vibration(_open(source, reading), _selection(options), reading)
    group, *others = opened.groups
    if others:
        devices = ", ".join(one.device for one in opened.groups)
        raise InputError(f"it holds the devices {devices}; choose one's channels with --channels")
    values, times_s, rate_hz = [], [], math.nan
    for block, _ in opened.file.blocks(0):
        rows = [block.row(channel.name) for channel in group.channels.values()]
        if block.device == group.device and block.sample_rate_hz and None not in rows:
            values.append(block.samples[np.array(rows)])
            times_s.append(block.times_ns() / 1e9)
            rate_hz = block.sample_rate_hz
    if not values:
        raise InputError("the recording holds no samples of those channels; record again")
    return Samples(
        tuple(group.channels),
        tuple(si_symbol(channel.quantity) for channel in group.channels.values()),
        np.hstack(values),
        np.concatenate(times_s),
        rate_hz,
        tuple(opened.notes),
    )


def analyzer_for(
    on_progress: Progress = lambda name, done: None, **options: Unpack[Options]
) -> Analyzer:
    """For a caller that has several files, or wants the sweep too. It reads no baseline."""
    check(options, Options.__annotations__)
    limits = chosen_limits(
        options.get("group"),
        options.get("power_kw"),
        options.get("mounting"),
        options.get("kind") or "rotating",
        options.get("iso_20816_group"),
        typed(options.get("limits")),
    )
    return Analyzer(
        _selection(options), read_options(options), _machine(options), limits, on_progress
    )


def _open(source: Source, options: ReadOptions) -> Path | Recording:
    if isinstance(source, str | PathLike):
        return Path(source)
    given: Any = source
    try:
        named = given.items() if hasattr(given, "keys") and np.ndim(given) != 1 else [("", given)]
        arrays = {str(name): np.asarray(array) for name, array in named}
    except ValueError:
        raise InputError("array: its rows differ in length; give each channel by name") from None
    return open_arrays(Path("array"), arrays, options)


def _selection(options: Reading) -> Selection:
    return Selection(
        typed(options.get("unit")),
        typed(options.get("scale")),
        names(options.get("channels")),
        typed(options.get("tach")),
        from_s=options.get("from_s"),
        to_s=options.get("to_s"),
        no_gravity=bool(options.get("no_gravity")),
    )


def _machine(options: Options) -> Machine:
    band_hz = bearing = None
    if band := typed(options.get("band")):
        low_hz, high_hz = sorted(numbers("band", band, 2, "10,1000"))
        if low_hz == high_hz:
            raise InputError(f"--band {band}: give its lower and its upper edge, such as 10,1000")
        band_hz = (low_hz, high_hz)
    if text := typed(options.get("bearing")):
        from services.machines.vibration.diagnosis.terminal import parse_bearing

        bearing = parse_bearing(text)
    gears = names(options.get("gear_teeth"))
    return Machine(
        options.get("rpm"),
        band_hz,
        options.get("tach_edge") or "rising",
        bearing,
        names(options.get("radial")),
        [round(teeth) for text in gears for teeth in numbers("gear_teeth", text, 1, "23")],
        options.get("blades"),
        options.get("line_hz"),
    )
