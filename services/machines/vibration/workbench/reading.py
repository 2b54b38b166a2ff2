"""Read a file for the page. These functions run one at a time, in the file's folder,
so that results and messages name it as its user knows it.
"""

from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.vibration.parts import Parts
from analysis.vibration.tachometer import Edge
from daq.block import NS_PER_S
from daq.errors import InputError
from services.machines.vibration.files import api
from services.machines.vibration.files.analyze import Analyzer
from services.machines.vibration.files.options import Options
from services.machines.vibration.files.runup import analyze_runup
from services.machines.vibration.files.selection import Group, open_vibration

# Over all channels. They are kept on the disk, at 4 bytes each.
MOST_SAMPLES = 2**26


@dataclass(frozen=True)
class Unpacked:
    """One device's channels, each in a file of 32-bit floats, by the name to show."""

    sample_rate_hz: float
    files: dict[str, Path]
    quantities: dict[str, str]
    tachometer: Path | None
    cut_short: bool


@dataclass(frozen=True)
class Reading:
    document: dict[str, Any]
    devices: list[Unpacked]
    parts: Parts
    edge: Edge
    runup: dict[str, Any] | None


def analyze_file(path: Path, options: Options) -> dict[str, Any]:
    with chdir(path.parent):
        return api.analyze(path.name, **options)


def read_file(path: Path, options: Options, folder: Path) -> Reading:
    with chdir(path.parent):
        return _read(Path(path.name), api.analyzer_for(**options), folder)


def _read(path: Path, analyzer: Analyzer, folder: Path) -> Reading:
    swept = analyzer.sweep(path)
    groups = [sweep.group for sweep in swept.sweeps]
    devices = [
        unpacked
        for number, group in enumerate(groups)
        if (unpacked := _unpack(path, analyzer, group, folder / str(number), len(groups)))
    ]
    if not devices:
        raise InputError(f"{path}: it holds no waveform to draw")
    runup = None
    if any(group.tachometer for group in groups):
        with suppress(InputError):  # most files are no run-up
            runup = analyze_runup(path, analyzer)
    machine = swept.machine
    return Reading(analyzer.judge(swept), devices, machine.parts, machine.tachometer_edge, runup)


def report_file(
    path: Path, options: Options, baseline: tuple[Path, Options] | None, heading: dict[str, str]
) -> str:
    """A baseline comes with the options that it was read with, such as its own unit and rate."""
    from services.machines.vibration import report

    analyzer, sound = api.analyzer_for(**options), None
    if baseline:
        own = api.analyzer_for(**baseline[1])
        machine = replace(analyzer.machine, rpm=own.machine.rpm or analyzer.machine.rpm)
        sound = replace(own, machine=machine).sweep_baseline(baseline[0])
    with chdir(path.parent):
        swept = analyzer.sweep(Path(path.name))
    return report.report([report.section(swept, analyzer.judge(swept, sound), sound)], **heading)


def _unpack(
    path: Path, analyzer: Analyzer, group: Group, folder: Path, device_count: int
) -> Unpacked | None:
    """Lost samples become NaN, so that a place in the array is a time in the file."""
    names = [*(c.name for c in group.channels.values()), *filter(None, [group.tachometer])]
    paths = [folder / f"{n}.f32" for n in range(len(names))]
    most = MOST_SAMPLES // device_count // len(names)
    folder.mkdir()
    count, rate_hz, start_ns, cut_short = 0, 0.0, 0, False
    with ExitStack() as stack:
        files = [stack.enter_context(one.open("wb")) for one in paths]
        for block, _ in open_vibration(path, analyzer.selection, analyzer.options).file.blocks(0):
            rows = [block.row(name) for name in names]
            if block.device != group.device or not block.sample_rate_hz or None in rows:
                continue
            if not count:
                rate_hz, start_ns = block.sample_rate_hz, block.start_ns
            if count >= most or abs(block.sample_rate_hz / rate_hz - 1) > 1e-3:
                cut_short = True
                break
            lost = 0
            if count and (block.burst or not block.continuous):
                due = round((block.start_ns - start_ns) / NS_PER_S * rate_hz)
                lost = min(max(1, due - count), round(60 * rate_hz) + 1, most - count)
            for file, row in zip(files, rows, strict=True):
                file.write(np.full(lost, np.nan, np.float32).tobytes())
                file.write(block.samples[row].astype(np.float32).tobytes())
            count += lost + block.count
    quantities = {name: str(channel.quantity) for name, channel in group.channels.items()}
    by_name = dict(zip(group.channels, paths, strict=False))
    tachometer = paths[-1] if group.tachometer else None
    return Unpacked(rate_hz, by_name, quantities, tachometer, cut_short) if count else None
