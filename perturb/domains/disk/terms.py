"""The Dyson term M^(q) of the disk as a sum over paths."""

from __future__ import annotations

import sympy as sp

from perturb.domains.disk.modes import SymbolicSwimmer, mode_within
from perturb.domains.disk.path_sum import sum_over_paths
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.inputs import integer, require
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_DYSON_ORDER, MAX_ELEMENTARY_ORDER, MAX_INDEX
from perturb.support.types import Real
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import Abbreviation, J, phi0, r0, t, theta0


@isolated
def dyson_term(
    order: int,
    *,
    mode: Mode | None = None,
    j: int | None = None,
    gamma: Real | sp.Expr | None = None,
    omega: Real | sp.Expr = 0,
    tumble: Real | sp.Expr = 0,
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
    gamma, omega, tumble : number or sympy.Symbol, optional
        By default the symbol ``gamma``, with no chirality and no tumbling.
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
    turning = SymbolicSwimmer(gamma, omega, tumble).turning
    term = sum_over_paths(order, t, (n, l, total), turning, limits, (r0, phi0, theta0))
    if not elementary:
        return term
    written_out = {f: f.definition() for f in term.atoms(Abbreviation)}
    for factor in term.atoms(Convolution):
        written_out[factor] = factor.xreplace(written_out)._eval_expand_func()
    return term.xreplace(written_out)
