"""National Instruments TDMS files, through npTDMS."""

import logging
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.recordings.arrays import Vector, open_arrays, vector_chunks
from daq.recordings.model import Column, ReadOptions, Recording
from daq.units import find_unit


def open_tdms(path: Path, options: ReadOptions) -> Recording:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    file = TdmsFile.open(path)  # it stays open for as long as its channels live
    channels = [
        channel
        for group in file.groups()
        for channel in group.channels()
        if len(channel) and channel.dtype.kind in "biuf"
    ]
    if not channels:
        raise InputError(f"{path}: it holds no samples; give the .tdms file, not its index")
    names = [channel.name for channel in channels]
    named = {
        c.name if names.count(c.name) == 1 else f"{c.group_name}/{c.name}": c for c in channels
    }
    # Channels of several rates cannot share a table, so the accelerometers' rate decides.
    leader = max(channels, key=lambda c: (bool(find_unit(_unit(c) or "", "acceleration")), len(c)))
    if not _step_s(leader):
        return open_arrays(path, {name: channel[:] for name, channel in named.items()}, options)
    vectors = [
        Vector(Column(name, _unit(c)), len(c), lambda a, b, c=c: c.read_data(a, b - a))  # type: ignore[misc]
        for name, c in named.items()
        if _step_s(c) == _step_s(leader)
    ]
    left = [name for name, channel in named.items() if _step_s(channel) != _step_s(leader)]
    start = leader.properties.get("wf_start_time")
    start_ns = int(start.astype("datetime64[us]").astype(int)) * 1000 if start else 0
    return Recording(
        path,
        tuple(vector.column for vector in vectors),
        lambda: vector_chunks(vectors),
        float(f"{1 / _step_s(leader):.9g}"),
        start_ns if start_ns > 0 else None,
        (f"Left out, having another rate: {', '.join(left)}.",) if left else (),
    )


def _unit(channel: Any) -> str | None:
    properties = channel.properties
    return properties.get("unit_string") or properties.get("NI_UnitDescription") or None


def _step_s(channel: Any) -> float:
    """Only a waveform's step is a time; a plain array is stored with a step of 1."""
    step_s = float(channel.properties.get("wf_increment", 0))
    return step_s if 0 < step_s != 1 else 0.0
