"""Delimited text: CSV, TSV and columns set apart by spaces."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from daq.block import Floats
from daq.errors import InputError
from daq.recordings import cells, headers
from daq.recordings.model import Chunk, ReadOptions, Recording
from daq.recordings.table import HEAD_ROWS, Row, TableLayout, data_share, first_data_row
from daq.textfile import detect_encoding, read_head

_HEAD_BYTES = 1 << 19
_CHUNK_CHARACTERS = 1 << 21
# Beyond this, Arrow's parser repays the time that it takes to load.
_LARGE_BYTES = 16e6
_SPACES = " "
_ONE_COLUMN = "\x1f"
_DELIMITERS = ("\t", ";", ",", "|", _SPACES, _ONE_COLUMN)


def open_text(path: Path, options: ReadOptions) -> Recording:
    head = read_head(path, _HEAD_BYTES)
    encoding = detect_encoding(head)
    text = head.decode(encoding, errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096].rstrip("\0"))) > 8:
        raise InputError(f"{path}: not text, nor a format that rigpulse reads; export it as CSV")
    lines = io.StringIO(text, newline=None).readlines()
    lines = (lines[:-1] if len(head) == _HEAD_BYTES else lines)[:HEAD_ROWS]
    delimiter = _find_delimiter(lines, options)
    rows = [_split(line, delimiter) for line in lines]
    first = first_data_row(rows)
    if first is None:
        raise InputError(
            f"{path}: no table of numbers in the first {HEAD_ROWS} lines; "
            "export the samples with one row for each instant"
        )
    above = [_split_heading(line, delimiter, len(rows[first])) for line in lines[:first]]
    last = [_split(line, delimiter) for line in _last_lines(path, encoding)]
    layout = TableLayout(path, above, rows[first:], options, last)

    def chunks() -> Iterator[Chunk]:
        convert, size = layout.converter(), path.stat().st_size
        with path.open("rb") as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
            for _ in range(first):
                file.readline()
            tail: list[str] = []
            while batch := file.readlines(_CHUNK_CHARACTERS):
                tail = (tail + batch[-9:])[-9:]
                if _is_cut_short(tail, delimiter):
                    batch.pop()
                done = raw.tell() / size
                yield _read_fast(batch, delimiter, layout, done, size > _LARGE_BYTES) or convert(
                    (_split(line, delimiter) for line in batch), done
                )

    rate_hz = headers.stated_rate_hz(lines[:first]) if not layout.timed else None
    return Recording(path, layout.columns, chunks, rate_hz, layout.start_ns, tuple(layout.notes))


def _last_lines(path: Path, encoding: str) -> list[str]:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - (1 << 14)) // 4 * 4)
        return file.read().decode(encoding, "replace").splitlines()[1:-1][-20:]


def _split(line: str, delimiter: str) -> Row:
    if '"' not in line:
        parts = line.split() if delimiter == _SPACES else line.split(delimiter)
    else:
        try:
            line = " ".join(line.split()) if delimiter == _SPACES else line
            parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [line]
    return [cells.tidy(part) for part in parts]


def _split_heading(line: str, delimiter: str, width: int) -> Row:
    """numpy and others write a heading as a comment, with a delimiter of its own."""
    line = re.sub(r"^[#%]+ +", "", line)
    if delimiter != _SPACES:
        return _split(line, delimiter)
    forms = (r"[,;]", r"\s{2,}|\t", r"\s+(?![(\[])")
    tries = [
        [cells.tidy(part).strip('"') for part in re.split(form, line.strip())] for form in forms
    ]
    return next((row for row in tries if len(row) == width), _split(line, delimiter))


def _find_delimiter(lines: Sequence[str], options: ReadOptions) -> str:
    """The one that leaves the most cells readable; among equals, the one that the heading uses."""
    filled = [line for line in lines if line.strip()]
    sample = filled[-60:] if len(filled) > 120 else filled[len(filled) // 2 :]

    def merit(delimiter: str) -> tuple[float, bool]:
        rows = [_split(line, delimiter) for line in sample]
        if not rows or (delimiter != _ONE_COLUMN and np.median([len(row) for row in rows]) < 2):
            return 0.0, False
        return round(float(np.median([data_share(row) for row in rows])), 2), True

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    # A tab or semicolon in every row is no accident, even if some columns hold text.
    best = next((d for d in "\t;" if merits[d][0] > 0), None) or max(
        merits, key=lambda d: merits[d]
    )
    if best == "," and merits[_ONE_COLUMN][0] == 1 and _is_one_column(filled, sample, options):
        return _ONE_COLUMN
    return best


def _is_one_column(lines: Sequence[str], sample: Sequence[str], options: ReadOptions) -> bool:
    """Whether rows such as 0,125 are one number with a decimal comma, or two integers."""
    if options.decimal:
        return options.decimal == "comma"
    if any(re.search(r"^\s*-0,|,0\d", line) for line in sample):
        return True
    headings = [line for line in lines if not data_share(_split(line, ","))]
    return bool(headings) and "," not in headings[-1]


def _is_cut_short(batch: list[str], delimiter: str) -> bool:
    """A logger that lost power leaves a last line that ends in the middle of a row or number."""
    if batch[-1].endswith("\n") or len(batch) < 9:
        return False
    *whole, last = (_split(line, delimiter) for line in batch[-9:])
    whole = [row for row in whole if row]
    if not last or len(last) < min(map(len, whole), default=0):
        return True
    return len(last[-1]) < min((len(row[-1].lstrip("-")) for row in whole), default=0)


def _read_fast(
    batch: list[str], delimiter: str, layout: TableLayout, done: float, large: bool
) -> Chunk | None:
    """A compiled parser, for batches with nothing unusual in them."""
    if layout.plain_columns is None or not batch:
        return None
    if layout.decimal == "comma":
        if delimiter == "," or any("." in line for line in batch):
            return None
        batch = [line.replace(",", ".") for line in batch]
    table = (
        _with_arrow(batch, delimiter, layout.plain_columns)
        if large and delimiter != _SPACES
        else None
    )
    try:
        if table is None:
            with warnings.catch_warnings(action="ignore"):  # about a batch of blank lines
                table = np.loadtxt(
                    batch,
                    delimiter=None if delimiter == _SPACES else delimiter,
                    usecols=layout.plain_columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                ).T.copy()
    except ValueError:
        return None
    table[np.isinf(table)] = np.nan
    return layout.chunk(table, done)


def _with_arrow(batch: list[str], delimiter: str, columns: list[int]) -> Floats | None:
    """Columns × rows; None for ragged rows or any cell that is no number, and where there is no Arrow."""
    try:
        import pyarrow
        import pyarrow.csv as arrow
    except ImportError:
        return None
    names = [f"f{column}" for column in columns]
    try:
        table = arrow.read_csv(
            io.BytesIO("".join(batch).encode()),
            arrow.ReadOptions(use_threads=False, autogenerate_column_names=True),
            arrow.ParseOptions(delimiter=delimiter),
            arrow.ConvertOptions(
                column_types=dict.fromkeys(names, "f8"), include_columns=names, null_values=[]
            ),
            pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowException:
        return None
    # Not to_numpy, which loads pandas where that is installed.
    return np.array(
        [np.concatenate([np.from_dlpack(part) for part in one.chunks]) for one in table.columns]
    )
