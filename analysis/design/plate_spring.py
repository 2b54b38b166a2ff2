"""Stacks of annular plates, loaded on the inner edge and simply supported on the outer. SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats

# Yield in Pa, and the temperature in °C up to which each is listed, if it has one.
STEELS = {
    "65S2VA": (1700e6, None),
    "60S2KhA": (1700e6, None),
    "70S3A": (1600e6, 250),
    "60S2A": (1400e6, 250),
}


@dataclass(frozen=True)
class Plates:
    """`count` like plates in series. Each stops bending once it has travelled `gap_m`."""

    inner_m: float
    outer_m: float
    thickness_m: float
    count: int = 1
    modulus_pa: float = 211e9
    poisson: float = 0.3
    gap_m: float = math.inf

    def __post_init__(self) -> None:
        if not 0 < self.inner_m < 0.99 * self.outer_m:
            raise ValueError("the inner radius must be smaller than the outer one")
        if not 0 < self.thickness_m < self.outer_m:
            raise ValueError("a plate is thinner than its radius; check the thickness")
        if not 0 <= self.poisson < 0.5:
            raise ValueError("Poisson's ratio lies from 0 up to 0.5")

    @property
    def compliance_m_n(self) -> float:
        """Of one plate."""
        a2, b2, mu = self.inner_m**2, self.outer_m**2, self.poisson
        rigidity = self.modulus_pa * self.thickness_m**3 / (12 * (1 - mu**2))
        bending = (3 + mu) / (2 * (1 + mu)) * (b2 - a2)
        hole = (
            (1 + mu)
            / (1 - mu)
            * 2
            * a2
            * b2
            / (b2 - a2)
            * math.log(self.outer_m / self.inner_m) ** 2
        )
        return (bending + hole) / (8 * math.pi * rigidity)

    @property
    def closing_n(self) -> float:
        return self.gap_m / self.compliance_m_n

    def stress_pa(self, load_n: float) -> float:
        """The greatest, at the inner edge."""
        mu, share = self.poisson, self.outer_m**2 / (self.outer_m**2 - self.inner_m**2)
        shape = 1 - mu + 2 * (1 + mu) * share * math.log(self.outer_m / self.inner_m)
        return 3 * min(load_n, self.closing_n) / (2 * math.pi * self.thickness_m**2) * shape


Stack = Sequence[Plates]


def stack_travel_m(stack: Stack, loads_n: Floats) -> Floats:
    return np.asarray(
        sum(p.count * p.compliance_m_n * np.minimum(loads_n, p.closing_n) for p in stack)
    )


def share_load(stacks: Sequence[Stack], load_n: float) -> tuple[float, list[float]]:
    """The travel of stacks side by side, and the load that each one's springs bear."""
    knots_n = [
        np.unique([0, load_n, *(min(p.closing_n, load_n) for p in stack)]) for stack in stacks
    ]
    curves = [
        (stack_travel_m(stack, loads), loads) for stack, loads in zip(stacks, knots_n, strict=True)
    ]
    # The first stack to go solid stops the others.
    most_m = min(travels[-1] for travels, _ in curves)
    curves = [
        (travels[kept], loads[kept])
        for travels, loads in curves
        for kept in [np.diff(travels, prepend=-1) > 0]
    ]
    grid_m = np.unique(np.minimum(np.concatenate([travels for travels, _ in curves]), most_m))
    travel_m = float(
        np.interp(load_n, np.sum([np.interp(grid_m, *curve) for curve in curves], axis=0), grid_m)
    )
    return travel_m, [float(np.interp(travel_m, *curve)) for curve in curves]


def stack_for(
    inner_m: float,
    outer_m: float,
    load_n: float,
    travel_m: float,
    allowed_pa: float,
    modulus_pa: float,
) -> Plates:
    """The shortest stack with that travel or more: the thinnest half millimetre that bears the load."""
    probe = Plates(inner_m, outer_m, outer_m / 10)
    least_m = probe.thickness_m * math.sqrt(probe.stress_pa(load_n) / allowed_pa)
    if least_m > outer_m - inner_m:
        raise ValueError(
            "the plates would be thicker than they are wide; enlarge them, or share the load"
        )
    thickness_m = math.ceil(least_m * 2000) / 2000
    each_m = Plates(inner_m, outer_m, thickness_m, 1, modulus_pa).compliance_m_n * load_n
    return Plates(inner_m, outer_m, thickness_m, math.ceil(travel_m / each_m), modulus_pa)
