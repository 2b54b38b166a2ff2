"""Results as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from services.journal.history import Filter, History
from services.measurements import MEASUREMENTS

_HEAD = ("time", "site", "machine", "measurement", "point", "quality")


def safe_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@＝＋－＠") or value[:1] in ("\t", "\r")
    ):
        return f"'{value}"
    return value


def csv_text(headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """In pieces. The byte-order mark makes Excel read UTF-8.

    All text is quoted, so that a spreadsheet that splits at semicolons finds no formula in it.
    """
    remaining, batch, mark = iter(rows), list[Iterable[Any]]([headings]), "\ufeff"
    while batch:
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([safe_cell(cell) for cell in row] for row in batch)
        yield mark + text.getvalue()
        batch, mark = list(islice(remaining, 2000)), ""


def results_csv(history: History, wanted: Filter) -> Iterator[str]:
    """One row a result, with a column for each field of the measurements among them."""
    names = dict.fromkeys(
        measurement
        for machine, measurement, point in history.series()
        if wanted.machine in (None, machine)
        and wanted.measurement in (None, measurement)
        and wanted.point in (None, point)
    )
    fields = [field for name in names for field in MEASUREMENTS[name].fields]
    for name in (name for name in names if MEASUREMENTS[name].others):
        fields += history.field_names(replace(wanted, measurement=name))
    headings = list(dict.fromkeys([*_HEAD, *fields]))
    records = (
        MEASUREMENTS[entry.result.measurement].as_json(entry.result)
        | {"measurement": entry.result.measurement}
        for entry in history.entries(wanted)
    )
    return csv_text(headings, (map(record.get, headings) for record in records))
