"""The Bessel modes of the passive disk (arXiv:2306.12702), each formula typed once.

A mode is ``radial_mode * angular_mode``. Radial parts are orthonormal in ``r dr``, angular parts in
``dphi dtheta``. ``rate`` and ``coupling`` are plain arithmetic, so they take arrays and balls as well.
"""

from typing import Any

import flint
import sympy

from perturb.support.precision import to_mpmath
from perturb.symbolic.zeros import zero_ball


class BesselZero(sympy.Function):
    """The n-th positive zero of J_l as an exact sympy number, ``BesselZero(l, n)``.

    Examples
    --------
    >>> perturb.BesselZero(-1, 2)
    BesselZero(1, 2)
    >>> perturb.BesselZero(0, 1).evalf(25)
    2.404825557695772768621632
    """

    nargs = 2
    is_positive = True
    is_real = True

    @classmethod
    def eval(cls, l: Any, n: Any) -> Any:
        return cls(-l, n) if l.could_extract_minus_sign() else None

    def ball(self) -> Any:
        """An enclosure at flint's current precision."""
        return zero_ball(*map(int, self.args))

    def _eval_evalf(self, prec: int) -> Any:
        if not all(index.is_Integer for index in self.args):
            return None
        with flint.ctx.workprec(prec + 10):
            return sympy.Float(to_mpmath(self.ball()), precision=prec)

    def _latex(self, printer: Any, exp: Any = None) -> str:
        l, n = map(printer._print, self.args)
        return f"z_{{{l},{n}}}" + ("" if exp is None else f"^{{{exp}}}")


def spin_rate(spin: Any, gamma: Any, omega: Any = 0, tumble: Any = 0) -> Any:
    """The decay rate of the heading's harmonic ``exp(i spin theta)``. A tumble ends all but the zeroth."""
    turning = gamma * spin**2 if omega == 0 else gamma * spin**2 + sympy.I * omega * spin
    if tumble == 0:
        return turning
    is_zeroth = sympy.KroneckerDelta(spin, 0) if isinstance(spin, sympy.Expr) else spin == 0
    return turning + tumble * (1 - is_zeroth)


def rate(z: Any, spin: Any, gamma: Any, omega: Any = 0, tumble: Any = 0) -> Any:
    """The eigenvalue of -L0 for the mode with Bessel zero ``z`` and spin ``j - l``."""
    return z**2 + spin_rate(spin, gamma, omega, tumble)


def coupling(a: Any, b: Any) -> Any:
    """The element of L1 from the mode with zero ``a`` to the mode of neighbouring l with zero ``b``."""
    return a * b / (b**2 - a**2)


def radial_mode(l: Any, z: Any, r: Any) -> Any:
    """The radial part of a mode; it is the same for l and -l."""
    return sympy.sqrt(2) * sympy.besselj(l, z * r) / sympy.besselj(l + 1, z)


def angular_mode(l: Any, j: Any, phi: Any, theta: Any) -> Any:
    """The angular part of a mode, in either basis."""
    return sympy.exp(sympy.I * (l * phi + (j - l) * theta)) / (2 * sympy.pi)


def survival_weight(z: Any) -> Any:
    """The integral over position and heading of the mode with l = j = 0. Other modes integrate to 0."""
    return 2 * sympy.sqrt(2) * sympy.pi / z
