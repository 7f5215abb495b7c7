"""The factors of one path of a Dyson term: rates, couplings, the start, and the time factor."""

from __future__ import annotations

import sympy as sp
from sympy.printing.latex import LatexPrinter

from perturb.support.cutoffs import Mode
from perturb.support.isolation import isolated
from perturb.support.precision import Ball, Evaluator
from perturb.support.start import Start
from perturb.symbolic import formulas
from perturb.symbolic.nodes import Node

# No assumptions, so that a user's Symbol("t") is this t.
t, r0, phi0, theta0 = sp.symbols("t r0 phi0 theta0")
GAMMA, OMEGA, J = sp.symbols("gamma omega j")


class Abbreviation(Node):
    """A short name for a formula of `formulas`, which ``sympy.expand_func`` writes out."""

    def definition(self) -> sp.Expr:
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


class Rate(Abbreviation):
    """``Rate(n, l, j, gamma, omega)``: the passive decay rate of a mode. A sixth argument is ``tumble``."""

    nargs = (5, 6)
    indices = "nlj"

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        return cls(*arguments[:5]) if len(arguments) == 6 and arguments[5].is_zero else None

    def definition(self) -> sp.Expr:
        n, l, j, *turning = self.args
        return formulas.rate(formulas.BesselZero(l, n), j - l, *turning)

    @staticmethod
    def notation(n: str, l: str, *_: str) -> str:
        return rf"\lambda_{{{n},{l}}}"


class Coupling(Abbreviation):
    """``Coupling(n, l, m, k)``: the element of L1 from the mode (m, k) to (n, l). It needs |l - k| = 1."""

    nargs = 4
    indices = "nlmk"

    @classmethod
    def eval(cls, n: sp.Expr, l: sp.Expr, m: sp.Expr, k: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if (l - k).is_Integer and abs(l - k) != 1 else None

    def definition(self) -> sp.Expr:
        n, l, m, k = self.args
        element = formulas.coupling(formulas.BesselZero(k, m), formulas.BesselZero(l, n))
        return sp.Piecewise((element, sp.Eq((l - k) ** 2, 1)), (0, True))

    @staticmethod
    def notation(n: str, l: str, m: str, k: str) -> str:
        return f"c_{{{n},{l}}}^{{{m},{k}}}"


class StartAmplitude(Abbreviation):
    """``StartAmplitude(n, l, j, r0, phi0, theta0)``: the conjugate of a mode at the start."""

    nargs = 6
    indices = "nlj"

    def definition(self) -> sp.Expr:
        n, l, j, r, phi, theta = self.args
        order = abs(l) if l.is_Integer else l
        radial = formulas.radial_mode(order, formulas.BesselZero(l, n), r)
        return radial * formulas.angular_mode(l, j, -phi, -theta)

    @staticmethod
    def notation(n: str, l: str, *_: str) -> str:
        return rf"\psi^{{*}}_{{{n},{l}}}"


def start_amplitude(mode: Mode, j: int, start: Start | None) -> sp.Expr:
    """M^(0) at t = 0, averaged over what the start leaves open. With no start, it is symbolic."""
    n, l = mode
    if start is None:
        return StartAmplitude(n, l, j, r0, phi0, theta0)
    if (start.theta is None and l != j) or (start.r in (None, 0) and l != 0):
        return sp.S.Zero
    heading = start.theta or 0
    if start.r is None:
        area = formulas.survival_weight(formulas.BesselZero(0, n))
        return area / sp.pi * formulas.angular_mode(0, j, 0, -heading)
    return StartAmplitude(n, l, j, start.r, start.phi, heading).definition()


def definitions(expression: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The definition of each abbreviation in the expression, for general indices."""
    n, l, m, k = sp.symbols("n l m k")
    general = {kind(n, l, *f.args[2:]) for kind in (Rate, StartAmplitude) for f in expression.atoms(kind)}
    if expression.has(Coupling):
        general.add(Coupling(n, l, m, k))
    return [(f, f.definition()) for f in sorted(general, key=str)]
