"""The Dyson terms M^(q) of the disk as sums over paths, and the time factor of one path."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable

import sympy as sp
from sympy.utilities.iterables import partitions

from perturb.paper.dyson.path_sum import sum_over_paths, term_name, validate_quantity
from perturb.paper.modes import SymbolicSwimmer, mode_within, wall_of
from perturb.printing.content import Formula
from perturb.printing.formula import shown_as
from perturb.printing.legend import parameters_note, start_note, wall_note
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.inputs import exact, integer, require
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_DYSON_ORDER, MAX_ELEMENTARY_ORDER, MAX_INDEX
from perturb.support.types import Real
from perturb.symbolic.convolution import Convolution, closed_form
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.paths import Abbreviation, J, phi0, r0, t, theta0


@isolated
def dyson_term(
    order: int,
    *,
    quantity: str = "amplitude",
    mode: Mode | None = None,
    j: int | None = None,
    gamma: Real | sp.Expr | None = None,
    omega: Real | sp.Expr = 0,
    tumble: Real | sp.Expr = 0,
    reactivity: Real | sp.Expr = math.inf,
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
    quantity : {"amplitude", "survival", "first_passage"}
        M^(order), or S^(order) or F^(order), which sum over the modes l = j = 0 and take no ``mode``.
    mode : (int, int), optional
        The mode (n, l). By default the symbols ``n`` and ``l``.
    j : int, optional
        The total angular momentum. By default the symbol ``j``.
    gamma, omega, tumble : number or sympy.Symbol, optional
        By default the symbol ``gamma``, with no chirality and no tumbling.
    reactivity : number or sympy.Symbol, optional
        The outward flux over the density at the wall. The default absorbs, and 0 is a hard wall. The modes
        are those of that wall, with ``z J_l'(z) + reactivity J_l(z) = 0``.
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
    >>> perturb.dyson_term(1, reactivity=2).function.args[1]
    Coupling(n, l, n_0, l_0, 2)
    """
    order = integer(order, "order", 0, MAX_ELEMENTARY_ORDER if elementary else MAX_DYSON_ORDER)
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    validate_quantity(quantity, mode, j)
    n, l = sp.symbols("n l") if mode is None else mode_within(mode, cutoffs)
    end = (n, l, J if j is None else integer(j, "j", -MAX_INDEX, MAX_INDEX))
    limits = (sp.oo, sp.oo) if cutoffs is None else (cutoffs.n_max, cutoffs.l_max)
    turning = SymbolicSwimmer(gamma, omega, tumble).turning
    wall = wall_of(reactivity)
    if wall and turning.has(BesselZero):
        raise InputError(
            "gamma", "is a resonance of the absorbing disk, and does not apply with a finite reactivity"
        )
    term = sum_over_paths(
        quantity, order, t, end=end, turning=turning, cutoffs=limits, start=(r0, phi0, theta0), wall=wall
    )
    equation = (term_name(quantity, order, end), term)
    notes = (*start_note(), *parameters_note(*turning), *map(wall_note, wall))
    if not elementary:
        return shown_as(term, Formula((equation,), notes=notes))
    # The value has every factor written out. The page keeps the short sum, and lists the convolutions below.
    written_out = {f: f.definition() for f in term.atoms(Abbreviation)}
    lengths = sorted({len(factor.args) - 1 for factor in term.atoms(Convolution)})
    for factor in term.atoms(Convolution):
        written_out[factor] = factor.xreplace(written_out)._eval_expand_func()
    cases = tuple(case for length in lengths for case in _patterns(length))
    if cases:
        notes = ("The order of the rates does not matter, and different letters are different rates.", *notes)
    return shown_as(term.xreplace(written_out), Formula((equation,), cases, notes))


def _patterns(length: int) -> list[tuple[sp.Expr, sp.Expr]]:
    """The convolution of so many rates, for each way in which they can be equal."""
    letters = sp.symbols("a b d f g h")  # c and e are taken
    cases = []
    for parts in partitions(length):
        # How often each distinct rate occurs: the partition 2 + 1 gives the rates a, a, b.
        counts = sorted(Counter(parts).elements(), reverse=True)
        rates = list(Counter(dict(zip(letters, counts, strict=False))).elements())
        cases.append((Convolution(t, *rates), closed_form(t, rates)))
    return cases


@isolated
def path_factor(labels: str | Iterable[Real | sp.Expr], *, elementary: bool = True) -> sp.Expr:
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
    smooth = Convolution(t, *rates)
    if not elementary:
        return shown_as(smooth, Formula(((None, smooth),)))
    factor = closed_form(t, rates)
    return shown_as(factor, Formula(((Convolution(t, *rates, evaluate=False), factor),)))


def _rate_named(label: Real | sp.Expr) -> sp.Expr:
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
