"""The conditioner of round domains: write the density as ``exp(tilt u·r)`` times a new unknown.

The untruncated spectrum is unchanged, but the plain eigenvalues lose about twice the balancing tilt in
e-folds to rounding, and the tilted ones none. A tumble does not commute with the factor, and would grow by as
much as the rest shrinks, so a sector that feels tumbles has no tilt.
"""

import math

import numpy as np
import sympy

from perturb.swimmers.swimmer import Swimmer

_SLOW_WAVENUMBER = 15  # that a real tilt resolves at less cost than a complex one removes it


def balancing_tilt(swimmer: Swimmer, pe: float) -> float:
    """The tilt that makes slow eigenfunctions nearly orthogonal: exact at gamma = 0, else a measured fit."""
    return pe / (2 + math.hypot(swimmer.gamma, float(swimmer.omega) / math.hypot(1, pe)))


def tilt_near(swimmer: Swimmer, pe: complex, harmless: float) -> sympy.Expr:
    """An exact tilt for this Pe. Far off the real axis it is complex, and takes out the fast oscillation."""
    real, imaginary = (balancing_tilt(swimmer, part) for part in (pe.real, pe.imag))
    if 2 * abs(real) <= harmless:  # the e-folds that are lost without it
        real = 0
    if abs(imaginary) < _SLOW_WAVENUMBER:
        imaginary = 0
    return sympy.Rational(f"{real:.6g}") + sympy.I * sympy.Rational(f"{imaginary:.6g}")


def tilts_up_to(swimmer: Swimmer, pe: float) -> list[sympy.Expr]:
    """Tilts from none to the balancing one."""
    top = balancing_tilt(swimmer, pe)
    steps = 0 if abs(top) < 2 else math.ceil(abs(top) / math.sqrt(abs(pe)))
    return [sympy.Rational(tilt) for tilt in np.linspace(0, top, 1 + steps).tolist()]
