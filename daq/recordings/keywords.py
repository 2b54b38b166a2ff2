"""How a file is to be read, as keywords named after the flags of the commands that read one."""

import math
from collections.abc import Collection, Mapping
from typing import Any, TypedDict, get_args

from daq.errors import InputError
from daq.recordings.model import DateOrder, Decimal, ReadOptions, TimeUnit


class FormatKeywords(TypedDict, total=False):
    time_unit: TimeUnit | None
    date_order: DateOrder | None
    decimal: Decimal | None
    sheet: str | None
    member: str | None


def flag(keyword: str) -> str:
    """A keyword, or a field of `ReadOptions`, as it is typed."""
    short = {"sample_rate_hz": "rate", "from_s": "from", "to_s": "to"}
    return "--" + short.get(keyword, keyword).replace("_", "-")


def read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    check_reading(keywords)
    own = {name: keywords.get(name) for name in FormatKeywords.__annotations__}
    return ReadOptions(keywords.get("rate"), ask=flag, **own)


def check_reading(keywords: Mapping[str, Any]) -> None:
    """Those of `FormatKeywords`, and `rate`, `from_s` and `to_s`."""
    for name, choices in (("time_unit", TimeUnit), ("date_order", DateOrder), ("decimal", Decimal)):
        require_choice(name, keywords.get(name), get_args(choices))
    for name in ("rate", "to_s"):
        require_positive(name, keywords.get(name))
    from_s = keywords.get("from_s") or 0
    if not 0 <= _number(from_s) < math.inf:
        raise InputError(f"--from {from_s}: give the seconds from the file's start, such as 4")
    if from_s >= (keywords.get("to_s") or math.inf):
        raise InputError("--to must be later than --from; both count from the file's start")


def require_choice(keyword: str, value: object, choices: Collection[object]) -> None:
    if value is not None and value not in choices:
        listed = ", ".join(map(str, choices))
        raise InputError(f"{flag(keyword)} {value} is not known; choose from {listed}")


def require_positive(keyword: str, value: object) -> None:
    if value is not None and not 0 < _number(value) < math.inf:
        raise InputError(f"{flag(keyword)} {value}: give a number above 0")


def _number(value: Any) -> float:
    return float(value) if hasattr(value, "__float__") else math.nan
