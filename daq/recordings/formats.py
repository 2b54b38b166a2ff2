"""Choose a file's reader by its content, since names mislead."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.recordings.las import open_las
from daq.recordings.lvm import open_lvm
from daq.recordings.matlab import open_hdf5, open_mat
from daq.recordings.model import Chunk, ReadOptions, Recording
from daq.recordings.numpy_files import open_npy, open_npz
from daq.recordings.tdms import open_tdms
from daq.recordings.text import open_text
from daq.recordings.uff import open_uff
from daq.recordings.wav import open_wav
from daq.recordings.wits_log import open_wits
from daq.recordings.xlsx import open_xlsx
from daq.textfile import detect_encoding, read_head

Reader = Callable[[Path, ReadOptions], Recording]

# What is looked at in a folder.
SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".wav", ".mat", ".npy", ".npz", ".lvm", ".tdms",
    ".uff", ".uff58", ".unv", ".blocks",
)  # fmt: skip
_BY_BYTES: list[tuple[bytes, str, Reader]] = [
    (rb"(?s)(RIFF|RIFX|RF64)....WAVE", "WAV", lambda path, _: open_wav(path)),
    (rb"MATLAB 7\.3|\x89HDF", "HDF5", open_hdf5),
    (rb"MATLAB 5", "MAT", open_mat),
    (rb"\x93NUMPY", "NPY", open_npy),
    (rb"TDS[mh]", "TDMS", open_tdms),
]
_BY_TEXT: list[tuple[str, str, Reader]] = [
    (r"(?i)(\s*#.*\n)*\s*~V", "LAS", open_las),
    (r"(?s).{0,2000}?&&\s*\n\d{4}", "WITS", open_wits),
    (r"LabVIEW Measurement", "LVM", open_lvm),
    (r"\s*    -1 *\r?\n +\d+b?\s", "UFF", open_uff),
]
_REFUSED = {
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"PK\x03\x04": "a zip archive; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain xlsx",
    b"\x1a\x45\xdf\xa3": "an enDAQ IDE file or other EBML container; export it as CSV",
}


def open_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    options = options or ReadOptions()
    found = _recognise(path)
    if found is None:
        return open_text(path, options)
    name, reader = found
    with blaming_the_file(path, name):
        recording = reader(path, options)

    def chunks() -> Iterator[Chunk]:
        with blaming_the_file(path, name):
            yield from recording.chunks()

    return replace(recording, chunks=chunks)


def recordings_in(paths: Iterable[Path]) -> Iterator[Path]:
    """Each file, and each folder's own recordings by name."""
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [
            p for p in path.iterdir() if p.suffix.lower() in SUFFIXES and p.name[0] not in ".~"
        ]
        if not found:
            raise InputError(f"{path}: it holds no file that ends in {', '.join(SUFFIXES)}")
        yield from sorted(found)


def _recognise(path: Path) -> tuple[str, Reader] | None:
    head = read_head(path, 4096)
    if not head:
        raise InputError(f"{path}: the file is empty; check that it was saved or copied whole")
    text = head.decode(detect_encoding(head), "replace")
    matches = [(name, reader) for magic, name, reader in _BY_BYTES if re.match(magic, head)]
    matches += [(name, reader) for magic, name, reader in _BY_TEXT if re.match(magic, text)]
    if matches:
        return matches[0]
    if path.suffix.lower() == ".mat" and b"\0" in head[:4]:  # version 4 has no mark
        return "MAT", open_mat
    if head.startswith(b"PK\x03\x04"):
        with blaming_the_file(path, "zip or xlsx"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "xlsx", open_xlsx
        if members and all(member.endswith(".npy") for member in members):
            return "NPZ", open_npz
    for magic, what in _REFUSED.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    return None


@contextmanager
def blaming_the_file(path: Path, name: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file, and some raise bare exceptions."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as {name} ({cause}); copy or export it again"
        ) from error
