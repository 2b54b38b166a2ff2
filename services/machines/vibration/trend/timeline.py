"""Sort files into series, and place each in time."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from daq.errors import InputError
from daq.recordings.model import DateOrder

_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-._]?)(\d\d)\2(\d\d)"
    r"(?:[-._T ]?(\d\d)[-._:h]?(\d\d)(?:[-._:m]?(\d\d))?)?(?!\d)"
)
_YEAR_LAST = re.compile(
    r"(?<!\d)(\d\d)([-._])(\d\d)\2((?:19|20)\d\d)"
    r"(?:[-._T ](\d\d)[-._:h]?(\d\d)(?:[-._:m]?(\d\d))?)?(?![^\W_])"
)
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}


@dataclass(frozen=True)
class Entry:
    path: Path
    # Since the series' first file, in its unit.
    elapsed: float
    time: datetime | None = None


@dataclass(frozen=True)
class Timeline:
    """The unit is `h`, or `records` when nothing tells the time."""

    name: str
    entries: list[Entry]
    unit: str
    note: str
    # Files of other machines, each of which has no second recording.
    lone: Sequence[Path] = ()


def parse_interval_h(text: str | None) -> float | None:
    if text is None:
        return None
    parts = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(s|min|h|d)", text.strip())
    if not parts or not float(parts[1]):
        raise InputError(
            f"--interval {text}: give a time with its unit, such as 10s, 10min, 4h or 7d"
        )
    return float(parts[1]) * _HOURS[parts[2]]


def timelines(
    paths: Iterable[Path],
    interval_h: float | None,
    own_time: Callable[[Path], datetime | None],
    date_order: DateOrder | None = None,
) -> list[Timeline]:
    """Files whose paths differ only in a date or a running number make one series."""
    unique = list(dict.fromkeys(paths))
    if len(unique) < 2:
        raise InputError("a trend needs two recordings or more; for one, use 'rigpulse analyze'")
    dates = _dates(unique, date_order)
    groups, lone = _series(unique, dates)
    first, *others = (
        _timeline(label, own, interval_h, dates, own_time) for label, own in groups.items()
    )
    return [replace(first, lone=lone), *others]


def _series(
    paths: Sequence[Path], dates: Mapping[Path, datetime]
) -> tuple[dict[str, list[Path]], list[Path]]:
    """The files of each machine by its label, and those that belong to none."""
    days = {path: time.date() for path, time in dates.items()}
    for key in (_label, lambda path: _without_date(str(path.parent))):
        groups = defaultdict(list)
        for path in paths:
            groups[key(path)].append(path)
        series = {label: own for label, own in groups.items() if len(own) > 1}
        lone = [own[0] for own in groups.values() if len(own) == 1]
        # A file from the same day as another is of a machine that is new on the route.
        rounds = {days[path] for own in series.values() for path in own if path in days}
        if len(series) > 1 or (series and all(days.get(path) in rounds for path in lone)):
            return series, lone
    return {"": list(paths)}, []


def _timeline(
    label: str,
    paths: Sequence[Path],
    interval_h: float | None,
    dates: Mapping[Path, datetime],
    own_time: Callable[[Path], datetime | None],
) -> Timeline:
    words = [part.strip(" ._-") for part in Path(label or paths[0].parent).parts]
    name = "/".join([word for word in words if word.strip("/\\")][-2:]) or "recordings"
    clocks: dict[str, Callable[[Path], datetime | None]] = {
        "names": dates.get,
        "contents": own_time,
    }
    for source, time_of in () if interval_h else clocks.items():
        times = [time for time in map(time_of, paths) if time] if time_of(paths[0]) else []
        if len(set(times)) == len(paths):
            entries = [
                Entry(path, (time - min(times)).total_seconds() / 3600, time)
                for time, path in sorted(zip(times, paths, strict=True))
            ]
            return Timeline(name, entries, "h", f"Times are from the files' {source}.")
    numbers = [int(found[0]) for path in paths if (found := _LAST_NUMBER.search(_stem(path)))]
    how = "the numbers in their names"
    if all(path in dates for path in paths):
        paths = sorted(paths, key=dates.__getitem__)
        numbers, how = list(range(len(paths))), "the order of their dates"
    elif len(set(numbers)) < len(paths) or any(path in dates for path in paths):
        numbers, how = list(range(len(paths))), "the order in which they were given"
    entries = [
        Entry(path, (number - min(numbers)) * (interval_h or 1))
        for number, path in sorted(zip(numbers, paths, strict=True))
    ]
    note = f"The files are placed by {how}."
    if interval_h:
        return Timeline(name, entries, "h", note)
    return Timeline(name, entries, "records", f"{note} For hours, give --interval.")


def _dates(paths: Sequence[Path], order: DateOrder | None) -> dict[Path, datetime]:
    """Of the files that have one. One name such as 25-03-2026 shows the order for all."""
    day_first, month_first = (
        {path: date for path in paths if (date := _date_in(path, one))} for one in ("dmy", "mdy")
    )
    if order:
        return day_first if order == "dmy" else month_first
    if len(day_first) == len(month_first) and day_first != month_first:
        path = next(path for path in paths if day_first.get(path) != month_first.get(path))
        raise InputError(
            f"{path}: either the day or the month may come first in its date; "
            "say which with --date-order (dmy or mdy)"
        )
    return max(day_first, month_first, key=len)


def _date_in(path: Path, order: str) -> datetime | None:
    """The last date in the file's name or its folders: 2024-03-01, 20240301_1430 or 01.03.2024."""
    text = "/".join(path.parts[-3:])
    written = []
    for found in _YEAR_LAST.finditer(text):
        is_day_first = order == "dmy" or found[2] == "."
        written.append(found.group(4, *((3, 1) if is_day_first else (1, 3)), 5, 6, 7))
    written += [found.group(1, 3, 4, 5, 6, 7) for found in _DATE.finditer(text)]
    for parts in reversed(written):
        year, month, day, hour, minute, second = (int(part or 0) for part in parts)
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    return None


def _stem(path: Path) -> str:
    return re.sub(r"(\.[A-Za-z]\w*)+$", "", path.name)


def _without_date(text: str) -> str:
    return _YEAR_LAST.sub("", _DATE.sub("", text))


def _label(path: Path) -> str:
    """A number beside a date tells machines apart, as in pump2_2024-03-01. Alone, it counts records."""
    stem, folder = _stem(path), str(path.parent)
    if all(_without_date(text) == text for text in (stem, path.parent.name)):
        stem = _LAST_NUMBER.sub("", stem)
    return str(Path(_without_date(folder), _without_date(stem)))
