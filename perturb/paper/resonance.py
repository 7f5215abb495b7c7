"""The rotational diffusivities at which two passive modes decay equally fast."""

import sympy

from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_INDEX
from perturb.support.types import Real
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.formulas import BesselZero, rate


@isolated
def resonance(j: int, mode_a: Mode, mode_b: Mode, *, tumble: Real = 0) -> sympy.Expr:
    """The exact gamma at which two modes of a channel have equal passive rates.

    Parameters
    ----------
    j : int
        The total angular momentum.
    mode_a, mode_b : (int, int)
        The modes, as ``(n, l)``.
    tumble : float
        The tumbling rate.

    Returns
    -------
    sympy.Expr
        An expression in Bessel zeros that `Disk` accepts as ``gamma``.

    Examples
    --------
    >>> perturb.resonance(1, (1, 0), (1, 1)).evalf(17)
    8.8987846791771087
    >>> perturb.resonance(1, (1, 0), (1, 1), tumble=2).evalf(17)
    6.8987846791771087
    """
    j = integer(j, "j", -MAX_INDEX, MAX_INDEX)
    gamma, tumble = sympy.Dummy(), Swimmer(0, tumble=tumble).tumble
    modes = mode_label(mode_a, "resonance"), mode_label(mode_b, "resonance")
    a, b = (rate(BesselZero(l, n), j - l, gamma, 0, tumble) for n, l in modes)
    slope = (a - b).diff(gamma)
    if slope == 0 or (value := sympy.expand((b - a).subs(gamma, 0) / slope)).evalf(30) < 0:
        raise InputError("resonance", f"modes {modes[0]} and {modes[1]} of j = {j} cross at no gamma >= 0")
    return value
