"""The labels of the parts into which a swimmer's symmetries split its equation."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from perturb.support.cutoffs import Mode
from perturb.support.inputs import integer
from perturb.support.limits import MAX_INDEX


@dataclass(frozen=True)
class Sector:
    """A part of the operator that nothing couples to the rest: a channel j, or one parity of it.

    With a parity, a function of block l > 0 stands for its sum with (+1) or difference from (-1) that of
    block -l. A ``tilt`` other than 0 selects the similarity transformation of `bases.tilt`. With an
    ``inversion``, only the functions and modes (n, l) are kept for which it is ``(-1)**(n - 1 + l)``.
    """

    j: int = 0
    parity: int | None = None
    tilt: sympy.Expr = sympy.S.Zero
    inversion: int | None = None

    def label(self, mode: Mode) -> Mode | None:
        """The mode as this sector lists it, if it does. Of a mirror pair, l < 0 names the odd one."""
        if self.inversion == (-1) ** abs(sum(mode)):
            return None
        if self.parity is None:
            return mode
        return (mode[0], abs(mode[1])) if (mode[1] < 0) == (self.parity < 0) else None


def channel_index(j: int) -> int:
    """A validated j."""
    return integer(j, "j", -MAX_INDEX, MAX_INDEX)
