"""Choose a file's reader by its content, since names mislead."""

from pathlib import Path

from daq.errors import InputError
from daq.recordings.model import ReadOptions, Recording
from daq.recordings.text import open_text
from daq.recordings.wav import open_wav
from daq.textfile import read_head

_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}


def open_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    head = read_head(path, 128)
    if not head:
        raise InputError(f"{path}: the file is empty; check that it was saved or copied whole")
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return open_wav(path)
    for magic, name in _PACKED.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is a {name} archive; unpack it, or save it as CSV")
    return open_text(path, options or ReadOptions())
