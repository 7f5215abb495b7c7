"""The inner product in which an operator is Hermitian at p = 0, if it has one.

Let ρ be the weight times the squared envelope. Since H is Hermitian and has the envelope as an eigenfunction,
``g → ∫ ρ g`` is its left eigenvector. So all integrals of powers follow from the matrix, in units of ``∫ ρ``.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from perturb.exact.adjoint import Adjoint
from perturb.exact.effective import Bra
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.substitution import kernel_by_blocks
from perturb.operators.formulas.powers import Indices, Label, PowerOperator, Span


def bra_of(span: Span, first: Iterable[Label]) -> Bra | None:
    """It holds between the functions that H at p = 0 reaches from these. None if H is not Hermitian there."""
    operator, ring = span.operator, span.ring
    labels = Span(operator, first, 0, ring).labels
    turns = [x.coordinate.is_circle for x in operator.variables]

    def product(a: Label, b: Label) -> Indices | None:
        """The powers of the conjugate of a times b, unless that integrates to 0."""
        powers = tuple(m - n if turn else m + n for n, m, turn in zip(a.powers, b.powers, turns, strict=True))
        is_orthogonal = a.unknown != b.unknown or any(
            n for n, turn in zip(powers, turns, strict=True) if turn
        )
        return None if is_orthogonal else powers

    products = {(span.index[a], span.index[b]): x for a in labels for b in labels if (x := product(a, b))}
    if (moments := _moments(span, set(products.values()))) is None:
        return None
    shape = span.terms(0).shape
    gram = Matrix(ring, shape, {place: moments[powers] for place, powers in products.items()})
    adjoint = Adjoint(ring, sp.Tuple(*(term.coefficient for term in operator.equation.terms())))
    inside = [span.index[label] for label in labels]
    form = (gram * span.terms(0)).part(inside, inside)
    if not ((form - adjoint(form)).is_zero() and (gram - adjoint(gram)).is_zero()):
        return None
    return lambda columns: (adjoint(columns) * gram).map(ring.lowest_terms)


def _moments(span: Span, wanted: set[Indices]) -> dict[Indices, Element] | None:
    """From the first unknown's own part of H."""
    ring, origin = span.ring, Label(0, (0,) * len(span.operator.zs))
    wide = Span(span.operator, [origin, *(Label(0, powers) for powers in wanted)], 0, ring)
    own = [i for i, label in enumerate(wide.labels) if label.unknown == 0]
    h0, ground = wide.terms(0).part(own, own), own.index(wide.index[origin])
    left = kernel_by_blocks(h0.shifted(h0[ground, ground]).transposed())
    if left.shape[1] != 1 or ring.is_zero(left[ground, 0]):
        return None
    moments = left.scaled(ring.inverse(left[ground, 0])).map(ring.lowest_terms)
    return {wide.labels[i].powers: moments[k, 0] for k, i in enumerate(own)}


def envelope_norm(operator: PowerOperator) -> sp.Expr:
    """The root of ``∫ ρ``, with the weight of Sturm and Liouville: ``(w a)' = w b`` for ``a f'' + b f'``."""
    equation = operator.equation.with_values({operator.equation.p: sp.S.Zero}, "operator")
    real = {x: sp.Dummy(real=True) for x in equation.places}
    weight = sp.S.One
    for axis, x in enumerate(equation.places):
        a, b = (equation.coefficient(0, 0, equation.orders(axis, order)) for order in (2, 1))
        if a != 0 and not equation.coordinates[axis].is_circle:
            # An imaginary drift is a vector potential. What the earlier axes brought is taken off.
            slope = sp.cancel((b - a.diff(x)) / a)
            slope = sp.cancel((slope + slope.xreplace({sp.I: -sp.I})) / 2 - weight.diff(x) / weight)
            weight *= sp.exp(sp.integrate(slope, x))
    envelope = operator.envelope
    density = sp.powsimp(
        sp.Abs(weight.xreplace(real)) * (envelope * envelope.xreplace({sp.I: -sp.I})).xreplace(real)
    )
    ranges = [(real[x.symbol], *x.ends) for x in equation.coordinates]
    return sp.sqrt(sp.simplify(sp.integrate(density, *ranges, conds="none")))
