"""What a sign is."""

from dataclasses import dataclass
from typing import Literal

SignKind = Literal["rop_collapse", "rop_decline"]
SignLevel = Literal["watch", "replace"]
SIGN_KINDS: tuple[SignKind, ...] = ("rop_collapse", "rop_decline")


@dataclass(frozen=True)
class Sign:
    """`share` is the progress that is left, of what weight and speed should give."""

    kind: SignKind
    level: SignLevel
    share: float
    evidence: str
