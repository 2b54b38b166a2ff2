"""MATLAB files: up to version 7 through scipy, and 7.3 through h5py."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from daq.recordings.arrays import open_arrays
from daq.recordings.model import ReadOptions, Recording


def open_mat(path: Path, options: ReadOptions) -> Recording:
    import scipy.io

    with path.open("rb") as file:
        variables = scipy.io.loadmat(file, simplify_cells=True)
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    return open_arrays(path, dict(_flatten("", own)), options)


def open_hdf5(path: Path, options: ReadOptions) -> Recording:
    import h5py

    arrays: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and name[0] != "#":
            is_text = item.attrs.get("MATLAB_class") == b"char"
            text = is_text and np.array("".join(map(chr, item[...].ravel()[:100])))
            arrays[name.replace("/", ".")] = text if is_text else item

    h5py.File(path, "r").visititems(note)  # it stays open for as long as its datasets live
    return open_arrays(path, arrays, options)


def _flatten(prefix: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flatten(f"{prefix}.{name}" if prefix else name, inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for index, inner in enumerate(value if np.iterable(value) else []):
            yield from _flatten(f"{prefix}({index + 1})", inner)
    else:
        yield prefix, np.asarray(value)
