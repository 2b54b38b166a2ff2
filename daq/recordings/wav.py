"""WAV files. A PCM sample's stored value is its integer count."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.digiducer import FactoryCalibration, parse_calibration
from daq.errors import InputError
from daq.recordings.limits import CHUNK_VALUES
from daq.recordings.model import Chunk, Column, Recording

_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_MOST_CHUNKS = 100


def open_wav(path: Path) -> Recording:
    import soundfile

    try:
        with path.open("rb") as file:
            info = soundfile.info(file)
    except soundfile.SoundFileError as error:
        raise InputError(f"{path}: the WAV header is damaged; export the file again") from error
    bits = _PCM_BITS.get(info.subtype)
    if bits is None and info.subtype not in ("FLOAT", "DOUBLE"):
        raise InputError(
            f"{path}: {info.subtype_info} compression changes the samples; save as PCM or float"
        )
    if not info.frames:
        raise InputError(f"{path}: the WAV file holds no samples; check that it was saved whole")
    full_scale = 2.0 ** (bits - 1) if bits else 1.0

    def chunks() -> Iterator[Chunk]:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            for block in sound.blocks(max(1, CHUNK_VALUES // info.channels), always_2d=True):
                yield Chunk(
                    np.ascontiguousarray(block.T) * full_scale, None, sound.tell() / info.frames
                )

    unit, raw_range = ("count", (-full_scale, full_scale - 1)) if bits else (None, None)
    columns = tuple(Column(f"ch{index}", unit, raw_range) for index in range(info.channels))
    notes: tuple[str, ...] = ()
    if (factory := _factory_calibration(path)) and info.channels <= 2:
        columns = tuple(
            replace(column, unit=factory.unit, scale=size / full_scale)
            for column, size in zip(columns, factory.full_scale, strict=False)
        )
        notes = (_about(factory, info.channels),)
    return Recording(path, columns, chunks, float(info.samplerate), notes=notes)


def _factory_calibration(path: Path) -> FactoryCalibration | None:
    """From the CAL1 chunk that a Digiducer's software writes, before or after the samples."""
    with path.open("rb") as file:
        order = ">" if file.read(12).startswith(b"RIFX") else "<"
        for _ in range(_MOST_CHUNKS):
            if len(header := file.read(8)) < 8:
                break
            name, size = struct.unpack(order + "4sI", header)
            if name == b"CAL1":
                return parse_calibration(file.read(min(size, 256)))
            file.seek(size + size % 2, 1)
    return None


def _about(factory: FactoryCalibration, channels: int) -> str:
    note = f"The file holds the factory calibration of {factory.model} number {factory.serial}."
    if factory.unit == "V":
        return f"{note} It gives the stored values in volts."
    return note + " Its two channels are one sensor at two gains." * (channels == 2)
