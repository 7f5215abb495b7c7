"""The checker with no time limit, so that a test does not depend on the speed of the machine."""

import sympy as sp

from perturb.checking.compound import decide_step


def judged(lhs, rhs, where=sp.true):
    """The verdict of `check`, before its hints, and in this process."""
    return next(decide_step(sp.sympify(lhs), sp.sympify(rhs), where, seconds=10**4))
