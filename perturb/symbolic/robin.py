"""The Bessel modes of the passive disk with a wall of finite reactivity k, each formula typed once.

z is a root of `condition`, and the rates and angular parts are those of `formulas`. A radial part is
``wall_value * shape``, orthonormal in ``r dr``. A hard wall has the constant mode, whose z is 0.
"""

from typing import Any

import sympy
from flint import arb
from sympy.printing.latex import LatexPrinter

from perturb.support.inputs import integer
from perturb.support.precision import Evaluator
from perturb.symbolic.formulas import BesselZero, Operand
from perturb.symbolic.nodes import Node
from perturb.symbolic.zeros import robin_ball

J = sympy.besselj


class RobinZero(Node):
    """``RobinZero(l, n, k)``: the n-th positive root of `condition`. At l = k = 0 the first is 0."""

    nargs = 3
    indices = "ln"
    is_nonnegative = True
    is_real = True

    @classmethod
    def eval(cls, l: sympy.Expr, n: sympy.Expr, k: sympy.Expr) -> sympy.Expr | None:
        if k is sympy.oo:
            return BesselZero(l, n)
        if l.is_zero and n == 1 and k.is_zero:
            return sympy.S.Zero
        return cls(-l, n, k) if l.could_extract_minus_sign() else None

    def _eval_is_positive(self) -> bool | None:
        l, n, k = self.args
        return True if k.is_positive or l.is_nonzero or (n - 1).is_positive else None

    def enclosure(self, evaluator: Evaluator) -> arb:
        l, n, k = (evaluator.exact(x) for x in self.args)
        return robin_ball(integer(l, "l"), integer(n, "n", 1), k)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        l, n = map(printer._print, self.args[:2])
        return f"z_{{{l},{n}}}" + ("" if exp is None else f"^{{{exp}}}")


def condition(l: sympy.Expr, z: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """``z J_l'(z) + k J_l(z)``, which vanishes for a mode."""
    return (k + l) * J(l, z) - z * J(l + 1, z)


def wall_value(l: sympy.Expr, z: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """The radial part of a mode at the wall."""
    general = sympy.sqrt(2) * z / sympy.sqrt(z**2 + k**2 - l**2)
    return sympy.Piecewise((sympy.sqrt(2), sympy.Eq(z, 0)), (general, True))


def shape(l: sympy.Expr, z: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    """The radial part over its wall value; it is the same for l and -l."""
    return J(l, z * r) / J(l, z)


def stable_shape(l: sympy.Expr, z: sympy.Expr, k: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    """The radial part over its wall value, J_l(z r) / J_l(z), in a form that suits a rounded z.

    At large k, J_l(z) is near its zero and would lose as many digits as k has.
    """
    both = (1 + z**2) * J(l, z) + (k + l) * z * J(l + 1, z)
    return (1 + z**2 + (k + l) ** 2) * J(l, z * r) / both


def reduced_coupling(l: Operand, a: Operand, m: Operand, b: Operand, k: Operand) -> Any:
    """The element of L1 from the mode (l, a) to a neighbouring mode (m, b), over both wall values."""
    return (b * b + k * k - k - l * m) / (b * b - a * a) / 2


def reduced_weight(z: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """The integral over position and heading of a mode with l = j = 0, over its wall value."""
    return sympy.Piecewise((sympy.pi, sympy.Eq(z, 0)), (2 * sympy.pi * k / z**2, True))
