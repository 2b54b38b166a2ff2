"""Keep RTU and ASCII polls back until no other frame can claim to be their true reply."""

import math
import time
from collections import deque

from daq.drivers.modbus_polls import Poll, publish
from daq.protocols.modbus import ModbusMaster
from daq.protocols.modbus_strays import Stray

_USUAL_S = 0.5
# A frame this soon after a poll's last reply still counts as within that poll.
_TAIL_S = 0.05


def probation_s(master: ModbusMaster) -> float:
    """How long a device's true reply may follow a frame that passed for it."""
    return min(master.timeout_s, max(_USUAL_S, 2 * master.reply_s))


class Probation:
    """The line goes on working meanwhile, so it costs delay but no polls."""

    def __init__(self) -> None:
        self.polls: deque[Poll] = deque()
        self._quiet_at_s = -math.inf

    def note_stray(self, stray: Stray) -> None:
        """Drop the polls that it casts doubt on.

        With no silence between polls, a device can stay one reply behind for a long time. The
        frame that is left over then speaks against every poll since the last silence.
        """
        own = [poll for poll in self.polls if poll.unit.unit_id == stray.unit_id]
        if stray.repeated:
            # In that state, a value that does not change makes the frame left over a repeat.
            doubted = [
                poll
                for poll in own
                if poll.ended_s > self._quiet_at_s
                and poll.last_frame != stray.repeated
                and not poll.unit.always_repeats
            ]
        elif stray.explained:
            return
        else:
            since_s = time.monotonic() - _TAIL_S
            doubted = [poll for poll in own[-2:] if not poll.unit.rechecking]
            doubted += [poll for poll in own if poll.ended_s > self._quiet_at_s]
            doubted += [poll for poll in self.polls if poll.ended_s > since_s]
        self.polls = deque(poll for poll in self.polls if poll not in doubted)

    def wait(self, master: ModbusMaster, until_s: float) -> None:
        """Listen until then, and publish the polls whose time is up."""
        while self.polls:
            due_s = self.polls[0].ended_s + probation_s(master)
            if due_s > max(until_s, time.monotonic()):
                break
            self._listen(master, due_s)
            if not self.polls or self.polls[0].ended_s + probation_s(master) > time.monotonic():
                continue
            oldest = self.polls[0]
            alone = all(poll.unit is oldest.unit for poll in self.polls)
            if alone and self._quiet_at_s < oldest.ended_s:
                # Polled flat out, a device that is one reply behind shows it only in a silence.
                self._listen(master, master.heard_s + silence_s(master))
                self._quiet_at_s = time.monotonic()
            else:
                publish([self.polls.popleft()])
        self._listen(master, until_s)

    def _listen(self, master: ModbusMaster, until_s: float) -> None:
        master.listen(until_s)
        if (now_s := time.monotonic()) - master.heard_s >= silence_s(master):
            self._quiet_at_s = now_s


def silence_s(master: ModbusMaster) -> float:
    """Long enough for a reply that is still owed to show itself."""
    return 2 * master.reply_s + 0.02
