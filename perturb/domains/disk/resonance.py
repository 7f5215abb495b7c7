"""The rotational diffusivities at which two passive modes decay equally fast."""

from typing import Any

import sympy

from perturb.support.cutoffs import mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.limits import MAX_INDEX
from perturb.symbolic.formulas import BesselZero, rate


def resonance(j: int, mode_a: tuple[int, int], mode_b: tuple[int, int]) -> Any:
    """The exact gamma at which two modes of a channel have equal passive rates.

    Parameters
    ----------
    j : int
        The total angular momentum.
    mode_a, mode_b : (int, int)
        The modes, as ``(n, l)``.

    Returns
    -------
    sympy.Expr
        An expression in Bessel zeros that `Disk` accepts as ``gamma``.

    Examples
    --------
    >>> perturb.resonance(1, (1, 0), (1, 1)).evalf(17)
    8.8987846791771087
    """
    j = integer(j, "j", -MAX_INDEX, MAX_INDEX)
    gamma = sympy.Dummy()
    modes = mode_label(mode_a, "resonance"), mode_label(mode_b, "resonance")
    a, b = (rate(BesselZero(l, n), j - l, gamma) for n, l in modes)
    slope = (a - b).diff(gamma)
    if slope == 0 or (value := sympy.expand((b - a).subs(gamma, 0) / slope)).evalf(30) < 0:
        raise InputError("resonance", f"modes {modes[0]} and {modes[1]} of j = {j} cross at no gamma >= 0")
    return value
