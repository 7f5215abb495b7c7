"""Series, effective matrices and Dyson terms of an operator: the exact engine on a `Span` of powers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial

import sympy as sp

from perturb.exact.dyson import applied_to
from perturb.exact.effective import eigenspaces, on_levels
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.results import DysonTerm, ExactEffective, ExactSeries
from perturb.exact.ring import Ring
from perturb.exact.series import Branch, branches
from perturb.operators.equation import Equation
from perturb.operators.formulas.decay import on_eigenfunctions
from perturb.operators.formulas.inner_product import bra_of, envelope_norm
from perturb.operators.formulas.passive import PassiveLevel, PassiveSpectrum
from perturb.operators.formulas.powers import Label, PowerOperator, Span
from perturb.operators.formulas.variables import NoFormula
from perturb.support.errors import AccuracyError, InputError

_SEARCH_WORK = 4_000_000  # functions × order² that the search for a radius spends on one series


def eigenvalue_series(equation: Equation, order: int, near: sp.Expr | None) -> tuple[ExactSeries, ...]:
    """See `OperatorModel.eigenvalue_series`."""
    operator = on_eigenfunctions(equation)
    level = PassiveSpectrum(operator).level(near)

    @cache
    def expanded(reach: int) -> tuple[Span, list[Branch]]:
        span = Span(operator, level.labels, reach, Ring())
        return span, branches(span.terms, span.ring.lift(level.value), order, by_blocks=True)

    def vectors(index: int) -> tuple[sp.Expr | sp.ImmutableMatrix, ...]:
        # The eigenvectors of a level that splits need more orders than its eigenvalues.
        span, found = expanded(expanded(order)[1][index].deepest_order)
        return tuple(_unwrapped(span.functions(x)) for x in found[index].vectors())

    try:
        found = [(branch.coefficients(), branch.gaps()) for branch in expanded(order)[1]]
    except InputError:
        if not is_constant(operator):
            raise
        # At a resonance the states may merge and have no series, while the eigenvalues stay.
        found = [(x, ()) for x in _unmoved(operator, level, order)]
    return tuple(
        ExactSeries(terms, equation.p, gaps, partial(vectors, index))
        for index, (terms, gaps) in enumerate(found)
    )


def coefficients(
    equation: Equation, order: int, near: sp.Expr | None, is_search: bool = False
) -> list[tuple[sp.Expr, ...]]:
    """Those of each branch, and nothing else. A search for the radius may give up."""
    operator, ring = on_eigenfunctions(equation), Ring()
    level = PassiveSpectrum(operator).level(near)
    if is_constant(operator):
        return _unmoved(operator, level, order)
    span = Span(operator, level.labels, order, ring)
    if is_search and len(span.labels) * order**2 > _SEARCH_WORK:
        raise AccuracyError("the search for the radius reached its limit of work")
    return [x.coefficients() for x in branches(span.terms, ring.lift(level.value), order, by_blocks=True)]


def _unmoved(operator: PowerOperator, level: PassiveLevel, order: int) -> list[tuple[sp.Expr, ...]]:
    """The coefficients for each state of a level that p leaves where it is."""
    span = Span(operator, level.labels, 0, Ring())
    space = Eigenspace.of(span.terms(0), span.ring.lift(level.value), by_blocks=True)
    return [(level.value, *[sp.S.Zero] * order)] * space.size


def is_constant(operator: PowerOperator) -> bool:
    """Whether the perturbation only lowers the degree, and so leaves every eigenvalue where it is."""
    equation = operator.equation
    coefficients = [term.coefficient for term in equation.terms()]
    if not all(c.is_polynomial(equation.p) for c in coefficients):
        return False
    highest = max(sp.degree(c, equation.p) for c in coefficients)
    return all(operator.degree(step.shift) < 0 for k in range(1, highest + 1) for step in operator.steps(k))


def effective(equation: Equation, near: Sequence[sp.Expr], order: int) -> ExactEffective:
    """See `OperatorModel.effective`."""
    operator, ring = on_eigenfunctions(equation), Ring()
    chosen = list(map(PassiveSpectrum(operator).level, near))
    first = frozenset().union(*(level.labels for level in chosen))
    span = Span(operator, first, order, ring)
    spaces = eigenspaces(span.terms(0), [ring.lift(level.value) for level in chosen], by_blocks=True)
    bra = bra_of(span, first)
    norm = cache(lambda: sp.S.One if bra is None else envelope_norm(operator))

    def states(columns: Matrix) -> sp.ImmutableMatrix:
        return span.functions(columns) / norm()

    levels = Levels(span.terms(0), spaces, by_blocks=True)
    return on_levels(span.terms, levels, order, equation.p, bra=bra, shown=states)


def dyson_term(equation: Equation, order: int, t: sp.Expr, initial: Sequence[sp.Expr]) -> DysonTerm:
    """See `OperatorModel.dyson_term`. The envelope is that of the initial function."""
    bare = PowerOperator(equation)
    total, gaps = sp.ImmutableMatrix.zeros(len(initial), 1), []
    for exponent, coefficients in _by_envelope(bare, initial).items():
        operator = PowerOperator(equation, bare.variables, exponent)
        operator.require_triangular()
        span = Span(operator, coefficients, order, Ring())
        term = applied_to(span.column(coefficients), span.terms, order, t, span.functions)
        total += term.expression
        gaps += [gap for gap in term.gaps if gap not in gaps]
    return DysonTerm(_unwrapped(total), order, t, tuple(gaps))


def _by_envelope(bare: PowerOperator, initial: Sequence[sp.Expr]) -> dict[sp.Expr, dict[Label, sp.Expr]]:
    """The coefficients of the powers, for each exponential in the unbounded coordinates."""
    unbounded = [x for x in bare.variables if not x.coordinate.is_bounded]
    places, zs = [x.coordinate.symbol for x in unbounded], [x.z for x in unbounded]
    parts: dict[tuple[sp.Expr, int], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for unknown, function in enumerate(initial):
        function = function.replace(lambda y: y.is_Function and y.has(*places), lambda y: y.rewrite(sp.exp))
        for term in sp.Add.make_args(sp.expand(bare.rewritten(function))):
            exponent = sp.Add(*(x.exp for x in term.atoms(sp.exp) if x.has(*zs)))
            parts[exponent, unknown] += term / sp.expand(sp.exp(exponent))

    found: dict[sp.Expr, dict[Label, sp.Expr]] = defaultdict(dict)
    for (exponent, unknown), part in parts.items():
        monomials = bare.monomials(part / sp.Mul(*(x.factor_in_z for x in bare.variables)))
        if monomials is None or not _is_tame(bare, exponent):
            names = ", ".join(str(x.meaning) for x in bare.variables)
            factor = "" if bare.envelope == 1 else f" times {bare.envelope}, which meets the conditions,"
            waves = " perhaps times a plane wave or a decaying Gaussian," if unbounded else ""
            raise NoFormula("initial", f"must be a polynomial in {names},{factor}{waves} to have a formula")
        for powers, c in monomials.items():
            found[exponent][Label(unknown, powers)] = c
    return found


def _is_tame(bare: PowerOperator, exponent: sp.Expr) -> bool:
    """Whether its exponential does not grow like a Gaussian, for which an evolution is not unique."""
    if (monomials := bare.monomials(exponent)) is None:
        return False
    # On a half-line z itself counts as a square.
    weights = [1 if x.is_line else 2 for x in bare.variables]
    degrees = {powers: sum(n * w for n, w in zip(powers, weights, strict=True)) for powers in monomials}
    squares = [
        c for powers, c in monomials.items() if degrees[powers] == 2 and powers.count(0) == len(powers) - 1
    ]
    return max(degrees.values(), default=0) <= 2 and all(sp.re(c).is_nonpositive for c in squares)


def _unwrapped(column: sp.ImmutableMatrix) -> sp.Expr | sp.ImmutableMatrix:
    """One unknown gives a plain function."""
    return column[0] if column.rows == 1 else column
