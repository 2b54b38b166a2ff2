"""What the rig did in each row."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Flags, Floats

RigState = Literal["drilling", "connection", "off_bottom", "tripping", "idle"]
STATES: tuple[RigState, ...] = get_args(RigState)
DRILLING, CONNECTION, OFF_BOTTOM, TRIPPING, IDLE = range(len(STATES))


class Connection(NamedTuple):
    """Pipe or a rod was added between two times, at this depth of the hole."""

    start_s: float
    end_s: float
    depth_m: float


@dataclass(frozen=True, eq=False)
class Activities:
    # An index into STATES.
    state: NDArray[np.int64]
    hole_m: Floats
    # New hole since the row before.
    gain_m: Floats
    # The time since the row before, or 0 after a gap in the rows.
    elapsed_s: Floats
    # Rows are missing before this one, or its depth has jumped.
    after_gap: Flags
    # The string is known to be at rest.
    unturned: Flags
    loaded: Flags
    new_hole: Flags
    after_full_trip: Flags
    # Of a connection that ends in this row; NaN in the others.
    connection_start_s: Floats
    connection_end_s: Floats
    # The progress that channels other than the depth show.
    witness_m: Floats

    def __getitem__(self, rows: slice) -> "Activities":
        return Activities(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def connected(self) -> Flags:
        found: Flags = ~np.isnan(self.connection_end_s)
        return found

    def connections(self) -> list[Connection]:
        columns = (self.connection_start_s, self.connection_end_s, self.hole_m)
        return [Connection(*row) for row in np.transpose(columns)[self.connected].tolist()]
