"""Bring a log into the form that the watch takes, and note all that was done to it."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from analysis.arrays import Flags
from analysis.drilling.memory import latest
from analysis.drilling.samples import DEEPEST_BLAST_HOLE_M, SHORTEST_ROD_M
from daq.block import Floats
from daq.errors import InputError
from daq.recordings import ReadOptions
from services.machines.drilling.files.table import LABELS, LogTable
from services.machines.drilling.roles import HOLD_S

_LASTING = (*LABELS, "diameter", "planned_depth")
# Rows by depth that are closer than this have a pause in one row, where it can be told from rock.
_COARSE_M = 0.15


def mend(table: LogTable, path: Path, options: ReadOptions) -> None:
    _turn_depth_down(table)
    timed = _has_clock(table)
    if not timed and not {"depth", "rop"} <= table.channels.keys():
        raise InputError(
            f"{path}: it has neither times nor a depth with a penetration rate; give "
            f"{options.ask('sample_rate_hz')}, {options.ask('time_unit')} or --map rop=COLUMN:m/h"
        )
    _put_oldest_first(table, timed)
    for role in table.channels.keys() & _LASTING:
        values = table.channels[role]
        known = ~np.isnan(values)
        table.channels[role] = latest(values, known, values[known.argmax()])
    _drop_dead_channels(table)
    table.by_depth = not timed or _has_even_depths(table)
    if table.by_depth:
        _align_by_depth(table)
    else:
        _align_by_time(table)
    if not len(table.time_s):
        raise InputError(f"{path}: no row holds a depth that can be used; check --map depth=")


def hole_starts(table: LogTable) -> Flags:
    """Where the hole's name changes, and in a log by depth also where the depth starts again."""
    starts = np.zeros(len(table.time_s), bool)
    if "hole" in table.channels:
        starts[1:] = np.abs(np.diff(table.channels["hole"])) > 0
    if table.by_depth:
        before_m, depth_m = table.channels["depth"][:-1], table.channels["depth"][1:]
        shallow = (before_m > SHORTEST_ROD_M) & (before_m < DEEPEST_BLAST_HOLE_M)
        starts[1:] |= shallow & (depth_m < before_m / 2)
    return starts


def _turn_depth_down(table: LogTable) -> None:
    for role in table.channels.keys() & {"depth", "bit_depth"}:
        values = table.channels[role]
        if -np.nansum(values[values < 0]) > np.nansum(values[values > 0]) + 1:
            table.channels[role] = 0.0 - values
            name = table.sources[role].name
            table.notes.append(f"'{name}' counts downwards as negative, so its sign was changed.")


def _has_clock(table: LogTable) -> bool:
    known = ~np.isnan(table.time_s)
    if not known.any() or (len(known) > 1 and not np.ptp(table.time_s[known])):
        table.time_s[:], table.dated = math.nan, False
        return False
    if not known.all():
        table.notes.append(f"{(~known).sum()} rows have no valid time, and were left out.")
        table.keep(known)
    return True


def _put_oldest_first(table: LogTable, timed: bool) -> None:
    depth_m = table.channels[table.position]
    steps = np.diff(table.time_s if timed else depth_m[~np.isnan(depth_m)])
    if (steps < 0).sum() > 4 * (steps > 0).sum():
        table.keep(slice(None, None, -1))
        table.notes.append("The rows run from the newest to the oldest, and were read in reverse.")
    if timed and (np.diff(table.time_s) < 0).any():
        # A clock that was set back must not be sorted into the rows before it.
        order, depth_m = np.argsort(table.time_s, kind="stable"), table.channels[table.position]
        if _travel_m(depth_m[order]) < 0.999 * _travel_m(depth_m):
            table.keep(order)
            table.notes.append("The rows were not in the order of their times, and were sorted.")


def _travel_m(depth_m: Floats) -> float:
    return float(np.abs(np.diff(depth_m[~np.isnan(depth_m)])).sum())


def _drop_dead_channels(table: LogTable) -> None:
    """A channel that is zero while the hole deepens is not wired, and must not stop the rig."""
    if not _travel_m(table.channels[table.position]):
        return
    for role in ("weight", "speed", "torque", "flow", "pressure", "feed_pressure", "rods"):
        if role in table.channels and not (np.abs(table.channels[role]) > 0).any():
            if role == "speed" and table.channels.keys() & {"flow", "pressure"}:
                continue  # a mud motor may do all the turning
            del table.channels[role]
            name = table.sources.pop(role).name
            if role != "rods":
                table.notes.append(f"'{name}' is zero throughout, and is left out.")


def _has_even_depths(table: LogTable) -> bool:
    """Rows with a rate, at long and even steps of depth and at uneven steps of time."""
    if not {"depth", "rop"} <= table.channels.keys():
        return False
    steps_m, steps_s = np.diff(table.channels["depth"]), np.diff(table.time_s)
    steps_m = steps_m[np.isfinite(steps_m)]
    if len(steps_m) < 8 or (usual_m := np.median(steps_m)) < _COARSE_M:
        return False
    even_m = np.mean(np.abs(steps_m - usual_m) < 0.01 * usual_m) > 0.8
    return bool(even_m and np.mean(steps_s == np.median(steps_s)) < 0.5)


def _align_by_time(table: LogTable) -> None:
    """Curves may lie on different rows, so each is held until the next row that has a depth."""
    channels, time_s, position = table.channels, table.time_s, table.position
    if {"depth", "bit_depth"} <= channels.keys():
        _fill_depth_from_bit(table)
    for role in channels.keys() - {position, *_LASTING}:
        known = ~np.isnan(channels[role])
        if not known.all():
            age_s = np.abs(time_s - latest(time_s, known, math.nan))
            held = latest(channels[role], known, math.nan)
            channels[role] = np.where(age_s <= _hold_s(time_s, known), held, np.nan)
    # A held depth would look like a bit that has stopped.
    known = ~np.isnan(channels[position])
    stale = np.abs(time_s - latest(time_s, known, -math.inf)) > max(600, _hold_s(time_s, known))
    if stale.mean() > 0.05:
        table.notes.append(f"{stale.mean():.0%} of the rows have no depth, and were left out.")
    table.keep(known)
    if position != "block" and known.any():
        _name_from_collar(table)
        table.spans_m = _spans_m(table)


def _name_from_collar(table: LogTable) -> None:
    """A driller may key in the next hole's name only when its collar is already drilled."""
    depth_m, starts = table.channels[table.position], np.flatnonzero(hole_starts(table))
    deep = latest(np.arange(len(depth_m)), depth_m > SHORTEST_ROD_M, -1)
    for before, row in pairwise([0, *starts.tolist()]):
        if deep[row - 1] >= before and 0 < depth_m[row - 1] <= depth_m[row] < SHORTEST_ROD_M:
            table.channels["hole"][deep[row - 1] + 1 : row] = table.channels["hole"][row]


def _hold_s(time_s: Floats, known: Flags) -> float:
    """A channel that is not on every row is held for three of its own steps, if that is longer."""
    rows = np.flatnonzero(known)
    sparse = len(rows) > 2 and np.median(np.diff(rows)) > 1
    return max(HOLD_S, 3 * float(np.median(np.diff(time_s[rows])))) if sparse else HOLD_S


def _fill_depth_from_bit(table: LogTable) -> None:
    """While the hole's depth is blank, the bit's still shows new hole."""
    depth_m, bit_m = table.channels["depth"], table.channels["bit_depth"]
    known = ~np.isnan(depth_m)
    stale = table.time_s - latest(table.time_s, known, math.nan) > _hold_s(table.time_s, known)
    deeper = stale & (bit_m > latest(depth_m, known, math.nan))
    depth_m[deeper] = bit_m[deeper]


def _align_by_depth(table: LogTable) -> None:
    """Sort each hole by depth, and bring all curves onto the rows that hold a rate."""
    table.keep(~np.isnan(table.channels["depth"]))
    table.channels.pop("bit_depth", None)
    if not len(table.time_s):
        return
    holes = np.cumsum(hole_starts(table))
    order = np.lexsort((table.channels["depth"], holes))
    falls = (np.diff(table.channels["depth"]) < -1) & (np.diff(holes) == 0)
    table.keep(order)
    if falls.any():
        table.notes.append("The rows were not in the order of their depths, and were sorted.")
    table.spans_m = _spans_m(table)
    depth_m, rated = table.channels["depth"], table.channels["rop"] > 0
    # The holes lie end to end along this axis, too far apart to lend each other values.
    along_m = depth_m + 1e5 * holes
    for role in table.channels.keys() - {"depth", "rop", *_LASTING}:
        table.channels[role] = _nearest(along_m, table.channels[role])
    # Where the rate is blank for long, the rows stay so that their metres count.
    after_m = -latest(-along_m[::-1], rated[::-1], math.nan)[::-1]
    blank_m = after_m - latest(along_m, rated, math.nan)
    usual_m = np.median(np.diff(along_m[rated])) if rated.sum() > 1 else 0.0
    unrated = (blank_m > 5 * usual_m) & (blank_m < 5e4)
    # A recorder's first row has no rate, since there was no row before it.
    first = np.diff(holes, prepend=-1) > 0
    table.keep(rated | unrated | (first & (after_m - along_m <= 1.5 * usual_m)))


def _nearest(along_m: Floats, values: Floats) -> Floats:
    """Blanks get the nearest value, within the curve's own usual step."""
    known = ~np.isnan(values)
    if known.all() or known.sum() < 2:
        return values
    at_m = along_m[known]
    nearest = np.rint(np.interp(along_m, at_m, np.arange(len(at_m)))).astype(int)
    near = np.abs(at_m[nearest] - along_m) <= 1.01 * np.median(np.diff(at_m))
    return np.where(known, values, np.where(near, values[known][nearest], np.nan))


def _spans_m(table: LogTable) -> list[tuple[float, float]]:
    """A second look at the metres: the depth column alone, cut where it goes back to the collar."""
    depth_m, starts = table.channels[table.position].clip(0), hole_starts(table)
    if len(depth_m) > 4 and not table.by_depth:  # a lone spike is no depth
        around_m = np.sort([depth_m[:-2], depth_m[2:]], axis=0)
        lone = (np.abs(depth_m[1:-1] - around_m[1]) > 1) & (around_m[1] - around_m[0] < 2)
        depth_m[1:-1] = np.where(lone & ~starts[1:-1] & ~starts[2:], around_m[0], depth_m[1:-1])
    if not table.by_depth and depth_m.max() < DEEPEST_BLAST_HOLE_M:
        away = latest(depth_m > SHORTEST_ROD_M, (depth_m > SHORTEST_ROD_M) | (depth_m < 0.4), False)
        starts[1:] |= (away[:-1] & ~away[1:]) | (np.diff(depth_m) < -np.maximum(depth_m[1:], 3))
    spans = []
    for part in np.split(depth_m, np.flatnonzero(starts)):
        deepest = int(part.argmax())
        top_m = part[0] if part[deepest] >= DEEPEST_BLAST_HOLE_M else part[: deepest + 1].min()
        spans.append((float(top_m), float(part[deepest])))
    return [(top_m, bottom_m) for top_m, bottom_m in spans if bottom_m > top_m]
