"""A series' outcome in sentences, for the terminal and the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.vibration.health import DANGER_RATIO
from analysis.vibration.time_left import ONSET_RATIO
from analysis.vibration.trend import LEAST_VALUES

_NEEDED = (
    f"that needs a rising health ratio, or a velocity that rises over {LEAST_VALUES} records "
    "towards a zone's limit"
)


def span(amount: float, unit: str) -> str:
    if unit == "h" and amount >= 240:
        return f"{amount / 24:.0f} days"
    if unit == "h" and amount < 1:
        return f"{60 * amount:.2g} min"
    if unit == "records" and amount == 1:
        return "1 record"
    return f"{amount:.0f} {unit}" if amount >= 10 else f"{amount:.2g} {unit}"


def when(moment: Mapping[str, Any], unit: str) -> str:
    if moment["time"]:
        return str(moment["time"][:16].replace("T", " "))
    name = Path(moment["file"]).name
    return f"{name} ({span(moment['elapsed_h'], unit)})" if unit == "h" else name


def some_of(records: Sequence[Any], most: int) -> Sequence[Any]:
    """Evenly spread, and with the last."""
    return records[:: -(1 + (len(records) - 1) // most)][::-1]


def doubts(record: Mapping[str, Any]) -> list[str]:
    """Each quality of its channels other than good."""
    return sorted({channel["quality"] for channel in record["channels"]} - {"good"})


def headline(series: Mapping[str, Any]) -> str:
    last = series["records"][-1]
    titles = [one["title"] for one in series["findings"] if one["standing"]]
    zone = f"; zone {last['zone']} by velocity" if last["zone"] else ""
    if not titles and series["change_began"] and (last["health_ratio"] or 0) > ONSET_RATIO:
        titles = ["The health ratio has risen"]
    if doubts(last) and not titles:
        return f"The last record is in doubt ({', '.join(doubts(last))}), so a fault may not show{zone}."
    return f"{'; '.join(titles) or 'No finding'} in the last record{zone}."


def outcome(series: Mapping[str, Any]) -> list[str]:
    unit, began, left = series["unit"], series["change_began"], series["time_left"]
    last, lines = series["records"][-1], []
    if began and began["after"]:
        lines.append(
            f"The change began between {when(began['after'], unit)} and {when(began['by'], unit)}."
        )
    elif began:
        lines.append("It was there from the first record.")
    elif not doubts(last):
        lines.append("No lasting change shows.")
    if warned := series["warned_since"]:
        ahead = last[f"elapsed_{unit}"] - warned[f"elapsed_{unit}"]
        before = f", {span(ahead, unit)} before the last record" if ahead else ""
        lines.append(f"A warning has stood since {when(warned, unit)}{before}.")
    if not left:
        return [*lines, f"No time left is given: {_NEEDED}."]
    expected, earliest, latest = (
        left[f"{key}_{unit}"] for key in ("expected", "earliest", "latest")
    )
    if not expected and left["basis"] == "bearing_health":
        return [
            *lines,
            f"The health ratio has passed {DANGER_RATIO:g}: the bearing may fail at any time.",
        ]
    reach = f"to {span(latest, unit)}" if latest else "or more"
    return [
        *lines,
        f"Time left until {left['until']}: {span(earliest, unit)} {reach}, "
        f"or {span(expected, unit)} if the rise goes on as it has. Plan for the shortest.",
    ]
