"""How many days of a site's results fit into its journal, for `check`."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

from services.core.config.loader import Site
from services.core.monitors.registry import build_monitors
from services.core.monitors.state import StateStore
from services.journal import JournalError
from services.journal.capacity import Filling, measure_filling
from services.journal.pages import COMPACT_ADVICE, needs_compacting
from services.journal.retention import batch_for, cap_bytes
from services.journal.schema import view_as_current
from services.journal.store import FILE_NAME, count_series, read_only

# Packed, for the estimate: a result's time and seq, and a measured number of ten digits.
_RESULT_BYTES, _NUMBER_BYTES = 4.0, 5.0
_HEALTH_BYTES_PER_S = 1.5


def describe_room(site: Site) -> dict[str, Any]:
    """Measured on the site's journal, or estimated from the site file if there is too little."""
    path, config = site.data_dir / FILE_NAME, site.config.journal
    folder = next(one for one in path.absolute().parents if one.exists())
    cap, days, large_pages = cap_bytes(config, folder, 0), None, False
    with suppress(sqlite3.Error, JournalError, OSError, ValueError):
        cap = cap_bytes(config, folder, path.stat().st_size)
        with closing(read_only(path)) as connection:
            view_as_current(connection)
            large_pages = needs_compacting(connection)
            filling = measure_filling(
                connection, site.kinds.events, batch_for(cap, count_series(connection))
            )
        days = filling.days_in(cap) if filling else None
    measured = days is not None
    days = days or Filling(sum(_bytes_per_s(site)), 1.0).days_in(cap) or 0.0
    return {
        "cap_mb": round(cap / 1e6),
        "limited_by_disk": cap < 1e6 * config.max_mb,
        "fits_days": float(f"{days:.2g}"),
        "keep_days": config.keep_days,
        "measured": measured,
        "needs_compacting": large_pages,
    }


def room_lines(room: dict[str, Any]) -> list[str]:
    basis = "measured on its newest results"
    if not room["measured"]:
        basis = "a rough estimate until the site has run"
    lines = [
        f"Journal: {room['cap_mb']} MB hold about {room['fits_days']:g} days "
        f"at full resolution ({basis})."
    ]
    if room["fits_days"] < room["keep_days"]:
        remedy = "free some disk space" if room["limited_by_disk"] else "raise journal.max_mb"
        lines.append(f"That is less than keep_days = {room['keep_days']:g}; for more, {remedy}.")
    if room["needs_compacting"]:
        lines.append(COMPACT_ADVICE)
    return lines


def _bytes_per_s(site: Site) -> Iterator[float]:
    """As if every number changed with each result, which errs towards too few days."""
    yield _HEALTH_BYTES_PER_S * (len(site.devices) + 1)
    for monitor in build_monitors(site, StateStore()):
        for series in monitor.series:
            measurement = site.kinds.measurements[series.measurement]
            if not (measurement.event or measurement.minor):
                fields = map(measurement.field, monitor.fields_of(series) or measurement.fields)
                numbers = sum(field is not None and field.type is float for field in fields)
                yield (_RESULT_BYTES + _NUMBER_BYTES * numbers) / monitor.interval_s
