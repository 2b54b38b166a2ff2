"""WAV files. A PCM sample's stored value is its integer count."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from daq.errors import InputError
from daq.recordings.model import Chunk, Column, Recording

_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_CHUNK_VALUES = 1 << 19


def open_wav(path: Path) -> Recording:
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
            for block in sound.blocks(max(1, _CHUNK_VALUES // info.channels), always_2d=True):
                yield Chunk(
                    np.ascontiguousarray(block.T) * full_scale, None, sound.tell() / info.frames
                )

    unit, raw_range = ("count", (-full_scale, full_scale - 1)) if bits else (None, None)
    columns = tuple(Column(f"ch{index}", unit, raw_range) for index in range(info.channels))
    return Recording(path, columns, chunks, float(info.samplerate))
