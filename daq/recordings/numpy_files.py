"""NumPy's NPY and NPZ files. Pickled objects are never loaded."""

from pathlib import Path
from typing import Any

import numpy as np

from daq.recordings.arrays import open_arrays
from daq.recordings.model import ReadOptions, Recording


class _OnDisk:
    """Maps the file afresh for each piece, so that what was read does not stay in memory."""

    def __init__(self, path: Path, field: str | None) -> None:
        self._path, self._field = path, field
        self.shape, self.dtype = self._map().shape, self._map().dtype

    def __getitem__(self, key: Any) -> Any:
        return np.array(self._map()[key])

    def _map(self) -> Any:
        array = np.load(self._path, mmap_mode="r")
        return array[self._field] if self._field else array


def open_npy(path: Path, options: ReadOptions) -> Recording:
    fields = _OnDisk(path, None).dtype.names or [None]
    return open_arrays(path, {field or "": _OnDisk(path, field) for field in fields}, options)


def open_npz(path: Path, options: ReadOptions) -> Recording:
    with np.load(path) as arrays:
        return open_arrays(path, dict(arrays), options)
