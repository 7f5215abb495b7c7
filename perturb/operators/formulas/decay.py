"""The exponential with which the eigenfunctions at p = 0 decay at infinity.

Along lines the operator reads ``∇ᵀ A ∇ + (B z + b)ᵀ ∇ + zᵀ C z + cᵀ z``. The envelope
``exp(zᵀ Σ z / 2 + lᵀ z)`` leaves the drift ``B + 2 A Σ``, and removes the potential if Σ solves Riccati's
equation: the columns of ``[1, Σ]`` span an invariant subspace of ``[[B, 2 A], [-2 C, -Bᵀ]]``. The eigenvalues
of that matrix come in pairs ±μ. The solution that decays faster has those for which the drift pulls inward.

On a half-line the operator reads ``z (A ∂² + B ∂ + C) + ...``, and ``exp(Σ z)`` obeys the same equation.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from perturb.exact.eigenvalues import Eigenvalues
from perturb.exact.elimination import inverse
from perturb.exact.forms import as_sympy, expression
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.ring import Ring
from perturb.operators.equation import Equation
from perturb.operators.formulas.powers import PowerOperator
from perturb.operators.formulas.variables import NoFormula


def on_eigenfunctions(equation: Equation) -> PowerOperator:
    """H with the envelope of its eigenfunctions at p = 0."""
    bare = PowerOperator(equation)
    lines = [k for k, x in enumerate(bare.variables) if x.is_line]
    halves = [k for k, x in enumerate(bare.variables) if not (x.is_line or x.coordinate.is_bounded)]
    # One envelope must serve all unknowns, and be the decaying one for each.
    exponents = [
        _along_lines(bare, row, lines) + sum(_along_half_line(bare, row, k) for k in halves)
        for row in range(len(equation.rows))
    ]
    if any(sp.expand(exponent - exponents[0]) != 0 for exponent in exponents):
        raise NoFormula("operator", "has no formula: its unknowns decay in different ways at infinity")
    operator = PowerOperator(equation, bare.variables, exponents[0]) if exponents[0] != 0 else bare
    operator.require_triangular()
    return operator


def _coefficient(operator: PowerOperator, row: int, powers: Sequence[int], orders: Sequence[int]) -> sp.Expr:
    """Of the term of H at p = 0 that has a factor z and a derivative for each axis listed."""
    axes = range(len(operator.zs))
    wanted = (row, row, tuple(map(powers.count, axes)), tuple(map(orders.count, axes)))
    return sp.Add(
        *(x.coefficient for x in operator.steps(0) if (x.row, x.unknown, x.powers, x.orders) == wanted)
    )


def _along_lines(operator: PowerOperator, row: int, axes: list[int]) -> sp.Expr:
    if not axes:
        return sp.S.Zero
    a = sp.Matrix([[_coefficient(operator, row, [], [i, j]) / (1 + (i != j)) for j in axes] for i in axes])
    b = sp.Matrix([[_coefficient(operator, row, [j], [i]) for j in axes] for i in axes])
    c = sp.Matrix([[_coefficient(operator, row, [i, j], []) / (1 + (i != j)) for j in axes] for i in axes])
    width = _riccati(a, b, c, [operator.variables[k].coordinate.symbol for k in axes])
    push = sp.Matrix([_coefficient(operator, row, [], [i]) for i in axes])
    tilt = sp.Matrix([_coefficient(operator, row, [i], []) for i in axes])
    # The linear terms of the potential vanish too.
    centre = -(b + 2 * a * width).T.LUsolve(width * push + tilt).applyfunc(sp.cancel)
    z = sp.Matrix([operator.zs[k] for k in axes])
    return (z.T * (width * z / 2 + centre))[0].expand()


def _along_half_line(operator: PowerOperator, row: int, axis: int) -> sp.Expr:
    a, b, c = (sp.Matrix([_coefficient(operator, row, [axis], [axis] * order)]) for order in (2, 1, 0))
    return _riccati(a, b, c, [operator.variables[axis].coordinate.symbol])[0] * operator.zs[axis]


def _riccati(a: sp.Matrix, b: sp.Matrix, c: sp.Matrix, places: list[sp.Symbol]) -> sp.ImmutableMatrix:
    """The Σ of the faster decay."""
    along, size, ring = ", ".join(map(str, places)), a.rows, Ring()
    blocks = sp.Matrix(sp.BlockMatrix([[b, 2 * a], [-2 * c, -b.T]]))
    matrix = Matrix.of(ring, blocks.shape, blocks.todok())
    rates = Eigenvalues.of(matrix)
    if rates.unsolved:
        raise NoFormula("operator", f"has no formula: its frequencies along {along} have no closed form")

    inward = []
    for rate in rates.closed:
        # The diffusion is -A. For one coordinate Σ = (μ - B) / 2A, so the smaller Σ has Re(μ / A) < 0.
        pull = sp.re(sp.cancel(-expression(ring, rate) / a.trace())) if a.trace() != 0 else sp.S.Zero
        if pull.is_zero:
            raise NoFormula(
                "operator",
                f"has no formula: at p = 0 it does not confine {along} as an oscillator does, so its "
                "spectrum is continuous or has no closed form",
            )
        if not (pull.is_positive or pull.is_negative):
            raise NoFormula(
                "operator",
                f"decays along {along} in a way that depends on the sign of {pull}. Declare the symbols "
                "positive, or give them values",
            )
        if pull.is_positive:
            inward.append(Eigenspace.of(matrix, rate))
    columns = Levels(matrix, inward).right
    upper, lower = (columns.part(range(start, start + size), range(size)) for start in (0, size))
    try:
        return as_sympy((lower * inverse(upper)).map(ring.lowest_terms))
    except ZeroDivisionError:
        raise NoFormula(
            "operator", f"has no formula: no Gaussian in {along} is an eigenfunction at p = 0"
        ) from None
