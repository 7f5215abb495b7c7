"""The factors of one path of a Dyson term: rates, couplings, the start, and the time factor.

A *wall* is the last argument of a factor, a finite reactivity. The paper's absorbing wall is left out.
"""

from __future__ import annotations

from typing import ClassVar

import sympy as sp
from sympy.printing.latex import LatexPrinter

from perturb.support.cutoffs import Mode
from perturb.support.isolation import isolated
from perturb.support.precision import Ball, Evaluator
from perturb.support.start import Start
from perturb.symbolic import formulas, robin
from perturb.symbolic.nodes import Node

# No assumptions, so that a user's Symbol("t") is this t.
t, r0, phi0, theta0 = sp.symbols("t r0 phi0 theta0")
GAMMA, OMEGA, J = sp.symbols("gamma omega j")


class Abbreviation(Node):
    """A short name for a formula of `formulas`, which ``sympy.expand_func`` writes out."""

    wall_at: ClassVar[int]  # the place of the wall among the arguments

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        return cls(*arguments[:-1]) if arguments[cls.wall_at :] == (sp.oo,) else None

    @property
    def wall(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[self.wall_at :])

    def definition(self) -> sp.Expr:
        """With no abbreviation left."""
        return with_definitions(self.for_readers())

    def for_readers(self) -> sp.Expr:
        """The definition in a legend, which may hold a `WallValue`."""
        raise NotImplementedError

    @isolated
    def _eval_expand_func(self, **hints: bool) -> sp.Expr:
        return self.definition()

    def enclosure(self, evaluator: Evaluator) -> Ball:
        return evaluator.ball(self.definition())

    @isolated
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.definition().evalf(prec // 3 + 1)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.definition().diff(symbol)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        text = self.notation(*map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def with_definitions(expression: sp.Expr) -> sp.Expr:
    """With each abbreviation replaced by its definition."""
    return expression.xreplace({f: f.definition() for f in expression.atoms(Abbreviation)})


def root(l: sp.Expr, n: sp.Expr, *wall: sp.Expr) -> sp.Expr:
    """The wavenumber z of a mode."""
    return robin.RobinZero(l, n, *wall) if wall else formulas.BesselZero(l, n)


class WallValue(Abbreviation):
    """``WallValue(n, l, reactivity)``: the radial part of a mode at the wall."""

    nargs = 3
    indices = "nl"
    wall_at = 2

    @classmethod
    def eval(cls, n: sp.Expr, l: sp.Expr, reactivity: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if reactivity is sp.oo else None

    def for_readers(self) -> sp.Expr:
        n, l, reactivity = self.args
        return robin.wall_value(l, root(l, n, reactivity), reactivity)

    @staticmethod
    def notation(n: str, l: str, _: str) -> str:
        return f"N_{{{n},{l}}}"


class Weight(Abbreviation):
    """``Weight(n, reactivity)``: the integral over position and heading of the mode (n, 0) of j = 0."""

    nargs = 2
    indices = "n"
    wall_at = 1

    @classmethod
    def eval(cls, n: sp.Expr, reactivity: sp.Expr) -> sp.Expr | None:
        return weight(n) if reactivity is sp.oo else None

    def for_readers(self) -> sp.Expr:
        n, reactivity = self.args
        if reactivity.is_zero and n != 1:  # only the constant mode has a weight
            return Weight(1, reactivity).definition() * sp.KroneckerDelta(n, 1)
        return WallValue(n, 0, reactivity) * robin.reduced_weight(root(0, n, reactivity), reactivity)

    @staticmethod
    def notation(n: str, _: str) -> str:
        return f"w_{{{n}}}"


def weight(n: sp.Expr, *wall: sp.Expr) -> sp.Expr:
    """The survival weight of a mode. The paper's is too short for an abbreviation."""
    return Weight(n, *wall) if wall else formulas.survival_weight(root(0, n))


class Rate(Abbreviation):
    """``Rate(n, l, j, gamma, omega)``: the passive decay rate of a mode of the disk, as formulas name it.

    ``sympy.expand_func`` writes it out, and ``evalf`` gives its value.

    Parameters
    ----------
    n, l, j : int or sympy.Expr
        The mode and its channel.
    gamma, omega : number or sympy.Expr
        As for `Disk`. ``tumble`` may follow, and after it a finite ``reactivity``.

    Examples
    --------
    >>> import sympy
    >>> sympy.expand_func(perturb.Rate(1, 0, 1, sympy.Symbol("gamma"), 0))
    gamma + BesselZero(0, 1)**2
    >>> perturb.Rate(1, 0, 1, 4, 0).evalf(10)
    9.783185963
    """

    nargs = (5, 6, 7)
    indices = "nlj"
    wall_at = 6

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        if len(arguments) == 6 and arguments[5].is_zero:  # a tumble of 0 is left out, unless a wall follows
            return cls(*arguments[:5])
        return super().eval(*arguments)

    def for_readers(self) -> sp.Expr:
        n, l, j, *turning = self.args[:6]
        return formulas.rate(root(l, n, *self.wall), j - l, *turning)

    @staticmethod
    def notation(n: str, l: str, *_: str) -> str:
        return rf"\lambda_{{{n},{l}}}"


class Coupling(Abbreviation):
    """``Coupling(n, l, m, k)``: the element of L1 from the mode (m, k) of the disk to (n, l).

    It is 0 unless l and k differ by 1. ``sympy.expand_func`` writes it out, and ``evalf`` gives its value.

    Parameters
    ----------
    n, l : int or sympy.Expr
        The target.
    m, k : int or sympy.Expr
        The source. A finite ``reactivity`` may follow.

    Examples
    --------
    >>> perturb.Coupling(1, 1, 1, 0).evalf(10)
    1.035487966
    >>> perturb.Coupling(1, 2, 1, 0)
    0
    """

    nargs = (4, 5)
    indices = "nlmk"
    wall_at = 4

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        step = arguments[1] - arguments[3]
        return sp.S.Zero if step.is_Integer and abs(step) != 1 else super().eval(*arguments)

    def for_readers(self) -> sp.Expr:
        _, l, _, k, *_ = self.args
        return sp.Piecewise((element(*self.args), sp.Eq((l - k) ** 2, 1)), (0, True))

    @staticmethod
    def notation(n: str, l: str, m: str, k: str, *_: str) -> str:
        return f"c_{{{n},{l}}}^{{{m},{k}}}"


def element(n: sp.Expr, l: sp.Expr, m: sp.Expr, k: sp.Expr, *wall: sp.Expr) -> sp.Expr:
    """A `Coupling` whose l and k are known to be neighbours."""
    a, b = root(k, m, *wall), root(l, n, *wall)
    if not wall:
        return formulas.coupling(a, b)
    return WallValue(n, l, *wall) * WallValue(m, k, *wall) * robin.reduced_coupling(k, a, l, b, *wall)


class StartAmplitude(Abbreviation):
    """``StartAmplitude(n, l, j, r0, phi0, theta0)``: the conjugate of a mode at the start."""

    nargs = (6, 7)
    indices = "nlj"
    wall_at = 6

    def definition(self) -> sp.Expr:
        return with_definitions(self.for_readers(is_stable=True))

    def for_readers(self, is_stable: bool = False) -> sp.Expr:
        n, l, j, r, phi, theta, *wall = self.args
        order = abs(l) if l.is_Integer else l
        z = root(l, n, *wall)
        if wall:
            shape = robin.stable_shape(order, z, wall[0], r) if is_stable else robin.shape(order, z, r)
            radial = WallValue(n, l, *wall) * shape
        else:
            radial = formulas.radial_mode(order, z, r)
        return radial * formulas.angular_mode(l, j, -phi, -theta)

    @staticmethod
    def notation(n: str, l: str, *_: str) -> str:
        return rf"\psi^{{*}}_{{{n},{l}}}"


def start_amplitude(mode: Mode, j: int, start: Start | None, *wall: sp.Expr) -> sp.Expr:
    """M^(0) at t = 0, averaged over what the start leaves open. With no start, it is symbolic."""
    n, l = mode
    if start is None:
        return StartAmplitude(n, l, j, r0, phi0, theta0, *wall)
    if start.theta is None and l != j:  # only spin 0 has a mean over the heading
        return sp.S.Zero
    if start.r in (None, 0) and l != 0:  # only l = 0 has one over the disk, or a value at its centre
        return sp.S.Zero
    heading = start.theta or 0
    if start.r is None:
        return weight(n, *wall) / sp.pi * formulas.angular_mode(0, j, 0, -heading)
    return StartAmplitude(n, l, j, start.r, start.phi, heading, *wall).definition()


def definitions(expression: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The definition of each abbreviation in the expression, for general indices."""
    n, l, m, k = sp.symbols("n l m k")
    general = {kind(n, l, *f.args[2:]) for kind in (Rate, StartAmplitude) for f in expression.atoms(kind)}
    general |= {Coupling(n, l, m, k, *f.wall) for f in expression.atoms(Coupling)}
    general |= {Weight(n, *f.wall) for f in expression.atoms(Weight)}
    return [(f, f.definition()) for f in sorted(general, key=str)]
