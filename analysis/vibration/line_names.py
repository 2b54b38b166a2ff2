"""What a line of a spectrum may be: an order of the shaft, or the frequency of one of its parts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.vibration.parts import NamedOrder, Parts, named_orders

MARKED_ORDERS = 10
_NAMED_ORDERS = 20
# Balls slip, so a bearing's lines lie a little off those of its geometry. A diagnosis allows more,
# since it sees three harmonics together, and a name rests on one line.
USUAL_SLIP = (0.98, 1.015)
# How far a measured speed may be off, as a share.
_SPEED_ERROR = 0.001
_MARKED_HARMONICS = {"bearing_outer": 5, "bearing_inner": 5, "bearing_cage": 1, "electrical": 1}
_NAMED_HARMONICS = {"bearing_cage": 2, "electrical": 1, "gear_mesh": 3, "blade_pass": 3}


@dataclass(frozen=True)
class Mark:
    """`kind` is "orders", or that of the finding which a line there would make."""

    kind: str
    label: str
    order: float


def marks_for(parts: Parts, shaft_hz: float) -> list[Mark]:
    marks = [Mark("orders", f"{n}×", n) for n in range(1, MARKED_ORDERS + 1)]
    for part in named_orders(parts, shaft_hz):
        if part.kind == "bearing_ball":
            marks.append(Mark(part.kind, "BSF", part.order / 2))
        harmonics = range(1, _MARKED_HARMONICS.get(part.kind, 3) + 1)
        marks += [Mark(part.kind, _multiple(n, part), n * part.order) for n in harmonics]
    return marks


def name_lines(
    frequency_hz: Floats, levels: Floats, bin_hz: float, shaft_hz: float, parts: Parts
) -> list[str]:
    """A name for each peak, or "". Where the resolution cannot tell two apart, both are given."""
    orders, half_bin = frequency_hz / shaft_hz, 0.5 * bin_hz / shaft_hz
    names: list[list[str]] = [[] for _ in orders]

    def give(name: str, order: float) -> None:
        apart = np.abs(orders - order)
        if len(apart) and apart.min() <= half_bin + _SPEED_ERROR * order:
            names[apart.argmin()].append(name)

    for order in (0.5, *range(1, _NAMED_ORDERS + 1)):
        give(f"{order:g}×", order)
    free = np.array([not own for own in names], dtype=bool)
    for part in named_orders(parts, shaft_hz):
        found = part.order
        if part.in_envelope:
            # A bearing's family is named only from a peak at its fundamental, which also gives
            # its slip. Otherwise the room left for slip would fit almost any high line.
            low, high = USUAL_SLIP[0] * part.order - half_bin, USUAL_SLIP[1] * part.order + half_bin
            inside = np.flatnonzero(free & (orders >= low) & (orders <= high))
            if not len(inside):
                continue
            found = float(orders[inside[levels[inside].argmax()]])
        for name, order in _family(part, found):
            give(name, order)
    return [" or ".join(own[:2]) for own in names]


def _family(part: NamedOrder, order: float) -> Iterator[tuple[str, float]]:
    steps = ("1×", "2×") if part.sideband_order == 1 else ("FTF",)
    for n in range(1, _NAMED_HARMONICS.get(part.kind, 6) + 1):
        name = _multiple(n, part)
        yield name, n * order
        if spacing := part.sideband_order:
            for count, step in enumerate(steps, 1):
                yield f"{name} − {step}", n * order - count * spacing
                yield f"{name} + {step}", n * order + count * spacing


def _multiple(n: int, part: NamedOrder) -> str:
    if part.kind == "bearing_ball":
        return f"{2 * n}×BSF"
    return part.label if n == 1 else f"{n}×{part.label}"
