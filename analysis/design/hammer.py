"""A blow on three masses in a chain: ram, anvil and foundation. SI units."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats

_STEPS = 2000


@dataclass(frozen=True)
class Hammer:
    """The defaults are those of a 10 t hammer. Each damping ratio is of its own mass on its own spring."""

    ram_kg: float = 12e3
    anvil_kg: float = 200e3
    foundation_kg: float = 1340e3
    forging_n_m: float = 1e10
    pad_n_m: float = 1.26e8
    soil_n_m: float = 3.75e9
    ram_m_s: float = 6.0
    restitution: float = 0.8
    pad_damping: float = 0.2
    soil_damping: float = 0.2

    def __post_init__(self) -> None:
        if not 0 < self.restitution <= 1:
            raise ValueError("the restitution lies above 0, and is at most 1")
        if self.ram_kg >= self.anvil_kg:
            raise ValueError("the ram must be lighter than the anvil; check their order")
        if max(self.pad_damping, self.soil_damping) > 1:
            raise ValueError("a damping ratio is at most 1 here; give 0.2 for 20 %")

    @property
    def modes_hz(self) -> list[float]:
        """Undamped, once the ram has left."""
        squares = np.linalg.eigvals(-self._system(0)[4:, 1:3]).real
        return sorted(math.sqrt(square) / (2 * math.pi) for square in squares)

    def _system(self, forging_n_m: float) -> Floats:
        """d/dt of the three travels and three velocities."""

        def chain(first: float, second: float, third: float) -> Floats:
            links = [
                [first, -first, 0],
                [-first, first + second, -second],
                [0, -second, second + third],
            ]
            masses_kg = [[self.ram_kg], [self.anvil_kg], [self.foundation_kg]]
            return np.asarray(-np.array(links) / masses_kg)

        pad = 2 * self.pad_damping * math.sqrt(self.pad_n_m * self.anvil_kg)
        soil = 2 * self.soil_damping * math.sqrt(self.soil_n_m * self.foundation_kg)
        springs = chain(forging_n_m, self.pad_n_m, self.soil_n_m)
        return np.block([[np.zeros((3, 3)), np.eye(3)], [springs, chain(0, pad, soil)]])

    def strike(self) -> "Strike":
        """The forging yields: it springs back more stiffly than it was pressed, and so by less."""
        reduced_kg = 1 / (1 / self.ram_kg + 1 / self.anvil_kg)
        quarter_s = math.pi / 2 * math.sqrt(reduced_kg / self.forging_n_m)
        start = np.array([0, 0, 0, self.ram_m_s, 0, 0])
        pressing = self._run(
            start, self.forging_n_m, 2 * quarter_s, ends=np.array([0, 0, 0, 1, -1, 0])
        )
        state, back = pressing[-1, 1:].copy(), self.restitution**2
        force_n = self.forging_n_m * (state[0] - state[1])
        state[0] = state[1] + back * (state[0] - state[1])
        leaving = self._run(
            state, self.forging_n_m / back, 2 * quarter_s, ends=np.array([1, -1, 0, 0, 0, 0])
        )
        free = self._run(leaving[-1, 1:], 0, 3 / self.modes_hz[0])
        leaving[:, 0] += pressing[-1, 0]
        free[:, 0] += leaving[-1, 0]
        time_s, _, anvil_m, ground_m, _, anvil_m_s, ground_m_s = np.vstack(
            [pressing, leaving, free]
        ).T
        return Strike(
            time_s,
            anvil_m,
            ground_m,
            anvil_m_s,
            ground_m_s,
            len(pressing) + len(leaving) - 1,
            float(force_n),
        )

    def _run(
        self, state: Floats, forging_n_m: float, span_s: float, ends: Floats | None = None
    ) -> Floats:
        """Rows of time and state, by exact steps, until `ends`·state falls to 0."""
        from scipy.linalg import expm

        states, step = state[None].astype(float), expm(self._system(forging_n_m) * span_s / _STEPS)
        while len(states) <= _STEPS:  # each pass doubles the stretch
            states, step = np.vstack([states, states @ step.T]), step @ step
        rows = np.column_stack([np.arange(len(states)) * span_s / _STEPS, states])
        if ends is None:
            return rows
        left = states @ ends
        if left[1:].min() > 0:
            raise ValueError("the ram does not leave the anvil; stiffen the forging")
        last = int(np.argmax(left[1:] <= 0)) + 1
        rows[last] += (rows[last - 1] - rows[last]) * left[last] / (left[last] - left[last - 1])
        return rows[: last + 1]


@dataclass(frozen=True, eq=False)
class Strike:
    """The ram leaves at sample `parting`."""

    time_s: Floats
    anvil_m: Floats
    foundation_m: Floats
    anvil_m_s: Floats
    foundation_m_s: Floats
    parting: int
    peak_force_n: float
