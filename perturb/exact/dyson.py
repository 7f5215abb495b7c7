"""The coefficient of p^q in exp(-H(p) t), in closed form.

With the projector P and the nilpotent part N of each eigenvalue of H_0,

    exp(-H_0 t) = the sum of (-N)^k P t^k exp(-rate t) / k!

and t^k exp(-rate t) / k! is the convolution of k + 1 equal exponentials. So each path of the Dyson series is
a matrix times a convolution, which depends only on how often the path meets each rate.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from perturb.exact.eigenvalues import Eigenvalues
from perturb.exact.family import SymbolicFamily, Terms
from perturb.exact.forms import as_sympy, expression, gaps, require_readable
from perturb.exact.levels import Eigenspace
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element, by_power, degrees, too_large
from perturb.exact.results import DysonTerm
from perturb.exact.ring import Ring
from perturb.support.limits import MAX_DYSON_RATES
from perturb.symbolic.convolution import closed_form

Paths = dict[tuple[int, ...], Matrix]  # the sum of the paths that meet these rates, which are sorted indices


def dyson_term(family: SymbolicFamily, order: int, t: sp.Expr) -> DysonTerm:
    """See `MatrixModel.dyson_term`."""
    ring = Ring()
    return applied_to(Matrix.scalar(ring, family.matrix.rows, ring.one), Terms(family, ring), order, t)


def applied_to(
    initial: Matrix,
    terms: Callable[[int], Matrix],
    order: int,
    t: sp.Expr,
    shown: Callable[[Matrix], sp.ImmutableMatrix] = as_sympy,
) -> DysonTerm:
    """The Dyson term times some columns. ``shown`` writes what multiplies each function of t."""
    ring = initial.ring
    rates = Eigenvalues.of(terms(0)).all("H at p = 0")
    amplitudes = _amplitudes(ring, _paths(terms, _unperturbed(terms(0), rates), initial, order), rates)
    require_readable(amplitudes.values(), order)

    # Each exponential stands once in an entry, times a polynomial in t.
    total = shown(Matrix(ring, initial.shape, {}))
    for index, rate in enumerate(rates):
        parts = [shown(x) * t**power for (k, power), x in amplitudes.items() if k == index]
        if parts:
            total += sum(parts[1:], parts[0]) * sp.exp(-expression(ring, rate) * t)
    return DysonTerm(total, order, t, gaps(amplitudes.values()))


def _unperturbed(h0: Matrix, rates: list[Element]) -> Paths:
    """exp(-H_0 t)."""
    paths: Paths = {}
    for index, rate in enumerate(rates):
        space = Eigenspace.of(h0, rate, by_blocks=True)
        nilpotent, rows = space.nilpotent(h0), space.left
        for count in range(1, space.size + 1):
            if rows.is_zero():
                break
            paths[(index,) * count] = (space.right * rows).map(h0.ring.lowest_terms)
            rows = -nilpotent * rows
    return paths


def _paths(terms: Callable[[int], Matrix], unperturbed: Paths, initial: Matrix, order: int) -> Paths:
    """Duhamel's formula: U_q is -exp(-H_0 t), convolved with H_1 U_(q-1) + ... + H_q U_0."""
    by_order = [{met: path for met, x in unperturbed.items() if (path := x * initial).entries}]
    for q in range(1, order + 1):
        sums: Paths = {}
        for k in range(1, q + 1):
            for earlier, matrix in by_order[q - k].items():
                kicked = -terms(k) * matrix
                for latest, projector in unperturbed.items():
                    if (path := projector * kicked).entries:
                        met = tuple(sorted(earlier + latest))
                        sums[met] = sums[met] + path if met in sums else path
            if len(sums) > MAX_DYSON_RATES:
                raise too_large(f"has {len(sums):,} convolutions at order {q}", MAX_DYSON_RATES)
        by_order.append({met: path.simplest() for met, path in sums.items()})
        require_readable(by_order[q].values(), q)
    return by_order[order]


def _amplitudes(ring: Ring, paths: Paths, rates: list[Element]) -> dict[tuple[int, int], Matrix]:
    """The matrix that multiplies t^power exp(-rate t), by the index of the rate and the power."""
    t = sp.Dummy("t")
    (time,) = degrees(ring.lift(t))
    names = [sp.Dummy("rate") for _ in rates]
    for name, rate in zip(names, rates, strict=True):
        ring.define(name, rate)
    index_of = {sp.exp(-name * t): index for index, name in enumerate(names)}

    amplitudes: dict[tuple[int, int], Matrix] = {}
    for met, path in paths.items():
        for residue in sp.Add.make_args(closed_form(t, [names[index] for index in met])):
            (exponential,) = residue.atoms(sp.exp)
            polynomial = ring.lift(residue.xreplace({exponential: sp.S.One}))
            for power, coefficient in enumerate(by_power(polynomial, time)):
                key, part = (index_of[exponential], power), path.scaled(coefficient)
                amplitudes[key] = amplitudes[key] + part if key in amplitudes else part
    return {key: matrix.simplest() for key, matrix in amplitudes.items()}
