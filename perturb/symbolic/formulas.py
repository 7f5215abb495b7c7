"""The Bessel modes of the passive disk (arXiv:2306.12702), each formula typed once.

A mode is ``radial_mode * angular_mode``. Radial parts are orthonormal in ``r dr``, angular parts in
``dphi dtheta``. ``rate`` and ``coupling`` are plain arithmetic, so they take arrays and balls as well.
"""

from typing import Any, TypeAlias

import sympy
from flint import arb
from sympy.printing.latex import LatexPrinter

from perturb.support.inputs import integer
from perturb.support.isolation import working_bits
from perturb.support.precision import Ball, Evaluator, to_ball, to_mpmath
from perturb.support.types import Array
from perturb.symbolic.nodes import Node
from perturb.symbolic.zeros import zero_ball

Operand: TypeAlias = sympy.Expr | Ball | Array | complex
"""What plain arithmetic takes. The result is of the same kind."""


class BesselZero(Node):
    """The n-th positive zero of J_l as an exact sympy number, ``BesselZero(l, n)``.

    Parameters
    ----------
    l, n : int or sympy.Expr
        Integers, with ``n >= 1``, or expressions in symbols that are given integers later.

    Examples
    --------
    >>> perturb.BesselZero(-1, 2)
    BesselZero(1, 2)
    >>> perturb.BesselZero(0, 1).evalf(25)
    2.404825557695772768621632
    """

    nargs = 2
    indices = "ln"
    is_positive = True
    is_real = True

    @classmethod
    def eval(cls, l: sympy.Expr, n: sympy.Expr) -> sympy.Expr | None:
        return cls(-l, n) if l.could_extract_minus_sign() else None

    def enclosure(self, evaluator: Evaluator) -> arb:
        l, n = evaluator.exact(self).args
        # Not refused sooner, because sympy tries 0 for every symbol when it compares expressions.
        return zero_ball(integer(l, "l"), integer(n, "n", 1))

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        if self.free_symbols:
            return None
        with working_bits(prec + 10):  # nothing cancels, so one try is enough
            return sympy.Float(to_mpmath(to_ball(self)), precision=prec)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        l, n = map(printer._print, self.args)
        return f"z_{{{l},{n}}}" + ("" if exp is None else f"^{{{exp}}}")


def spin_rate(spin: Operand, gamma: Operand, omega: Operand = 0, tumble: Operand = 0) -> Any:
    """The decay rate of the heading's harmonic ``exp(i spin theta)``. A tumble ends all but the zeroth."""
    turning = gamma * spin**2 if omega == 0 else gamma * spin**2 + sympy.I * omega * spin
    if tumble == 0:
        return turning
    is_zeroth = sympy.KroneckerDelta(spin, 0) if isinstance(spin, sympy.Expr) else spin == 0
    return turning + tumble * (1 - is_zeroth)


def rate(z: Operand, spin: Operand, gamma: Operand, omega: Operand = 0, tumble: Operand = 0) -> Any:
    """The eigenvalue of -L0 for the mode with Bessel zero ``z`` and spin ``j - l``."""
    return z**2 + spin_rate(spin, gamma, omega, tumble)


def coupling(a: Operand, b: Operand) -> Any:
    """The coupling c: the element of L1 from the mode with zero ``a`` to a neighbour in l with zero ``b``."""
    return a * b / (b**2 - a**2)


def radial_mode(l: sympy.Expr, z: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    """The radial part of a mode; it is the same for l and -l."""
    return sympy.sqrt(2) * sympy.besselj(l, z * r) / sympy.besselj(l + 1, z)


def angular_mode(l: sympy.Expr, j: sympy.Expr, phi: sympy.Expr, theta: sympy.Expr) -> sympy.Expr:
    """The angular part of a mode, at the polar angle phi and the heading theta."""
    return sympy.exp(sympy.I * (l * phi + (j - l) * theta)) / (2 * sympy.pi)


def survival_weight(z: sympy.Expr) -> sympy.Expr:
    """The integral over position and heading of the mode with l = j = 0. Other modes integrate to 0."""
    return 2 * sympy.sqrt(2) * sympy.pi / z
