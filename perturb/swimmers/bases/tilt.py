"""The conditioner of round domains: write the density as ``exp(tilt u·r)`` times a new unknown.

The untruncated spectrum is unchanged, but the plain eigenvalues lose about twice the balancing tilt in
e-folds to rounding, and the tilted ones none. A tumble does not commute with the factor, and would grow by as
much as the rest shrinks, so a sector that feels tumbles has no tilt.
"""

import math

import numpy as np
import sympy

from perturb.linalg.arithmetic import Arithmetic, Sparse
from perturb.swimmers.swimmer import Swimmer

_SLOW_WAVENUMBER = 15  # that a real tilt resolves at less cost than a complex one removes it


def balancing_tilt(swimmer: Swimmer, pe: float) -> float:
    """The tilt that makes slow eigenfunctions nearly orthogonal: exact at gamma = 0, else a measured fit."""
    return pe / (2 + math.hypot(swimmer.gamma, float(swimmer.omega) / math.hypot(1, pe)))


def tilt_near(swimmer: Swimmer, pe: complex, harmless: float) -> sympy.Expr:
    """An exact tilt for this Pe. Far off the real axis it is complex, and takes out the fast oscillation."""
    re, im = (balancing_tilt(swimmer, part) for part in (pe.real, pe.imag))
    re, im = re * (2 * abs(re) > harmless), im * (abs(im) >= _SLOW_WAVENUMBER)
    return sympy.Rational(f"{re:.6g}") + sympy.I * sympy.Rational(f"{im:.6g}")


def tilts_up_to(swimmer: Swimmer, pe: float) -> list[sympy.Expr]:
    """Tilts from none to the balancing one."""
    top = balancing_tilt(swimmer, pe)
    steps = 0 if abs(top) < 2 else math.ceil(abs(top) / math.sqrt(abs(pe)))
    return [sympy.Rational(tilt) for tilt in np.linspace(0, top, 1 + steps).tolist()]


def turning_gain(
    numbers: Arithmetic, swimmer: Swimmer, values: Sparse, spun: Sparse, shear: Sparse, norms: Sparse
) -> Sparse:
    """What a tilt adds to turning: d/dtheta becomes i (spin + shear), with shear = i tilt r sin(theta - phi).

    The basis functions are given as they are, times their spin and times the shear, in terms of others whose
    scalar products are ``norms``.
    """
    weighted = norms @ shear
    cross = spun.T @ weighted
    gain = (cross - cross.T - shear.T @ weighted) * numbers.number(swimmer.gamma)
    if swimmer.omega == 0:
        return gain
    return gain + values.T @ weighted * numbers.number(sympy.I * swimmer.omega)
