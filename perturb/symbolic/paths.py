"""The Dyson term M^(q) as a sum over paths, and the time factor of one path."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from perturb.domains.swimmer import Swimmer
from perturb.support.cutoffs import Cutoffs, mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import exact, integer, require
from perturb.support.limits import MAX_DYSON_ORDER, MAX_ELEMENTARY_ORDER, MAX_INDEX
from perturb.support.precision import Ball, Evaluator
from perturb.support.start import Start
from perturb.symbolic import formulas
from perturb.symbolic.convolution import Convolution, closed_form
from perturb.symbolic.nodes import Node
from perturb.symbolic.sums import NestedSum

# No assumptions, so that a user's Symbol("t") is this t.
t, r0, phi0, theta0 = sp.symbols("t r0 phi0 theta0")
GAMMA, OMEGA, J = sp.symbols("gamma omega j")


class Abbreviation(Node):
    """A short name for a formula of `formulas`, which ``sympy.expand_func`` writes out."""

    def definition(self) -> sp.Expr:
        raise NotImplementedError

    def _eval_expand_func(self, **hints: bool) -> sp.Expr:
        return self.definition()

    def enclosure(self, evaluator: Evaluator) -> Ball:
        return evaluator.ball(self.definition())

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.definition().diff(symbol)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        text = self.notation(*map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class Rate(Abbreviation):
    """``Rate(n, l, j, gamma, omega)``: the passive decay rate of a mode."""

    nargs = 5
    indices = "nlj"

    def definition(self) -> sp.Expr:
        n, l, j, gamma, omega = self.args
        return formulas.rate(formulas.BesselZero(l, n), j - l, gamma, omega)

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


def start_amplitude(mode: tuple[int, int], j: int, start: Start | None) -> sp.Expr:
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


def parameters(gamma: Any, omega: Any) -> tuple[sp.Expr, sp.Expr]:
    """Each of gamma and omega as a symbol or a validated exact number."""
    gamma = GAMMA if gamma is None else gamma
    gamma = gamma if isinstance(gamma, sp.Symbol) else Swimmer(gamma).gamma
    omega = omega if isinstance(omega, sp.Symbol) else Swimmer(0, omega).omega
    for name, value in (("gamma", gamma), ("omega", omega)):
        if value.is_Symbol and re.fullmatch(r"t|r0|phi0|theta0|[nlj]|[nl]_\d+", value.name):
            raise InputError(name, f"cannot be the symbol {value}, which the formula uses for something else")
    return gamma, omega


def dyson_term(
    order: int,
    *,
    mode: tuple[int, int] | None = None,
    j: int | None = None,
    gamma: Any = None,
    omega: Any = 0,
    cutoffs: Cutoffs | None = None,
    elementary: bool = False,
) -> sp.Expr:
    """The coefficient M^(order) of Pe^order in the amplitude of a Bessel mode, as a sum over paths.

    A path of modes (n_0, l_0), (n_1, l_1), ... ends at (n, l). It contributes the product of its couplings,
    the conjugate of its first mode at the start, and the convolution of its exponentials.

    Parameters
    ----------
    order : int
        From 0 to 100.
    mode : (int, int), optional
        The mode (n, l). By default the symbols ``n`` and ``l``.
    j : int, optional
        The total angular momentum. By default the symbol ``j``.
    gamma, omega : number or sympy.Symbol, optional
        By default the symbol ``gamma``, and no chirality.
    cutoffs : Cutoffs, optional
        By default the sums are infinite.
    elementary : bool
        Write everything in exponentials and Bessel functions, with a branch for each pattern of equal rates.
        The order is then at most 5.

    Returns
    -------
    sympy.Expr
        In ``t``, ``r0``, ``phi0``, ``theta0`` and whatever else was left a symbol.

    Examples
    --------
    >>> term = perturb.dyson_term(1)
    >>> term.function.args
    (Convolution(t, Rate(n_0, l_0, j, gamma, 0), Rate(n, l, j, gamma, 0)), Coupling(n, l, n_0, l_0),
     StartAmplitude(n_0, l_0, j, r0, phi0, theta0))
    >>> term.limits
    ((n_0, 1, oo), (l_0, l - 1, l + 1))
    """
    order = integer(order, "order", 0, MAX_ELEMENTARY_ORDER if elementary else MAX_DYSON_ORDER)
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    n, l = sp.symbols("n l") if mode is None else mode_within(mode, cutoffs)
    total = J if j is None else integer(j, "j", -MAX_INDEX, MAX_INDEX)
    limits = (sp.oo, sp.oo) if cutoffs is None else (cutoffs.n_max, cutoffs.l_max)
    term = sum_over_paths(order, t, n, l, total, *parameters(gamma, omega), *limits, r0, phi0, theta0)
    if not elementary:
        return term
    written_out = {f: f.definition() for f in term.atoms(Abbreviation)}
    for factor in term.atoms(Convolution):
        written_out[factor] = factor.xreplace(written_out)._eval_expand_func()
    return term.xreplace(written_out)


def mode_within(mode: Any, cutoffs: Cutoffs | None) -> tuple[int, int]:
    """A validated mode that the cutoffs keep."""
    n, l = mode_label(mode)
    if cutoffs is not None and (n > cutoffs.n_max or abs(l) > cutoffs.l_max):
        raise InputError("mode", f"({n}, {l}) lies outside the cutoffs ({cutoffs.n_max}, {cutoffs.l_max})")
    return n, l


def sum_over_paths(
    order: int, time: Any, n: Any, l: Any, j: Any, gamma: Any, omega: Any, n_max: Any, l_max: Any, *start: Any
) -> sp.Expr:
    """`dyson_term` for arguments that may be any expressions."""
    path = [*(sp.symbols(f"n_{k} l_{k}") for k in range(order)), (n, l)]
    factors = [
        StartAmplitude(*path[0], j, *start),
        Convolution(time, *(Rate(*mode, j, gamma, omega) for mode in path)),
    ]
    limits = []
    for source, target in zip(path, path[1:], strict=False):
        factors.append(Coupling(*target, *source))
        low, high = target[1] - 1, target[1] + 1
        if l_max != sp.oo:
            low, high = sp.Max(low, -l_max), sp.Min(high, l_max)
        limits += [(source[0], 1, n_max), (source[1], low, high)]
    return NestedSum(sp.Mul(*factors), *limits) if order else sp.Mul(*factors)


def path_factor(labels: str | Iterable[Any], *, elementary: bool = True) -> sp.Expr:
    """The time factor of one path: the convolution of exp(-rate t) along it.

    Parameters
    ----------
    labels : str or iterable
        The rates along the path: names separated by commas, or a list of names, symbols and numbers.
        Equal labels are equal rates, and different labels are different rates.
    elementary : bool
        If false, return the unexpanded `Convolution`, which also holds where different labels meet.

    Examples
    --------
    >>> perturb.path_factor("a,b")
    exp(-b*t)/(a - b) + exp(-a*t)/(-a + b)
    >>> perturb.path_factor("a,b,a")
    exp(-b*t)/(a - b)**2 + (t - 1/(-a + b))*exp(-a*t)/(-a + b)
    """
    if not isinstance(labels, Iterable):
        raise InputError("path", f"must be names separated by commas, or a list; got {labels!r}")
    listed = labels.split(",") if isinstance(labels, str) else list(labels)
    if not 1 <= len(listed) <= MAX_DYSON_ORDER + 1:
        raise InputError(
            "path", f"must have from 1 label to the limit of {MAX_DYSON_ORDER + 1}; got {len(listed)}"
        )
    rates = [_rate_named(label) for label in listed]
    return closed_form(t, rates) if elementary else Convolution(t, *rates)


def _rate_named(label: Any) -> sp.Expr:
    if isinstance(label, str):
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", label.strip()):
            raise InputError(
                "path", f"labels are names such as a or k_1, of at most 30 characters; got {label!r}"
            )
        label = sp.Symbol(label.strip())
    if not isinstance(label, sp.Expr) or label.is_Number:
        return exact(label, "path")
    if any(symbol.name == t.name for symbol in label.free_symbols):
        raise InputError("path", "t is the time, so it cannot name a rate")
    return sp.expand(label, func=True)
