"""The exponential with which the eigenfunctions at p = 0 decay at infinity.

Along lines the operator reads ``∇ᵀ A ∇ + (B z + b)ᵀ ∇ + zᵀ C z + cᵀ z``. The envelope
``exp(zᵀ Σ z / 2 + lᵀ z)`` leaves the drift ``B + 2 A Σ``, and removes the potential if Σ solves Riccati's
equation: the columns of ``[1, Σ]`` span an invariant subspace of ``[[B, 2 A], [-2 C, -Bᵀ]]``. The eigenvalues
of that matrix come in pairs ±μ. The solution that decays faster has those for which the drift pulls inward.

On a half-line the operator reads ``z (A ∂² + B ∂ + C) + ...``, and ``exp(Σ z)`` obeys the same equation.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg
import sympy as sp

from perturb.exact.eigenvalues import Eigenvalues
from perturb.exact.elimination import inverse
from perturb.exact.forms import as_sympy, expression
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.ring import Ring
from perturb.operators.equation import Equation
from perturb.operators.formulas.passive import generic_values
from perturb.operators.formulas.powers import PowerOperator
from perturb.operators.formulas.variables import NoFormula

_ROUNDING = 1e-9  # relative; a covariance may be singular, where there is no diffusion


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
    places = [operator.variables[k].coordinate.symbol for k in axes]
    width = _riccati(a, b, c, places)
    if not _is_normalizable(a, b + 2 * a * width):
        raise NoFormula(
            "operator",
            f"has no formula: at p = 0 its modes along {', '.join(map(str, places))} have energies of both "
            "signs, as in a trap that rotates too fast, so no eigenvalue is the lowest",
        )
    push = sp.Matrix([_coefficient(operator, row, [], [i]) for i in axes])
    tilt = sp.Matrix([_coefficient(operator, row, [i], []) for i in axes])
    # The linear terms of the potential vanish too.
    centre = -(b + 2 * a * width).T.LUsolve(width * push + tilt).applyfunc(sp.cancel)
    z = sp.Matrix([operator.zs[k] for k in axes])
    return (z.T * (width * z / 2 + centre))[0].expand()


def _is_normalizable(a: sp.Matrix, drift: sp.Matrix) -> bool:
    """Whether the left and right ground states have a finite overlap, at generic values of the symbols.

    Their product is a Gaussian, whose covariance K solves Lyapunov's ``drift K + K driftᵀ = -2 A``.
    """
    sample = generic_values(a.free_symbols | drift.free_symbols)
    diffusion, pull = (np.array(x.xreplace(sample).evalf(), dtype=complex) for x in (-a, drift))
    covariance = scipy.linalg.solve_sylvester(pull, pull.T, 2 * diffusion)
    return bool(np.linalg.eigvalsh(covariance.real).min() >= -_ROUNDING * abs(covariance).max())


def _along_half_line(operator: PowerOperator, row: int, axis: int) -> sp.Expr:
    a, b, c = (sp.Matrix([_coefficient(operator, row, [axis], [axis] * order)]) for order in (2, 1, 0))
    return _riccati(a, b, c, [operator.variables[axis].coordinate.symbol])[0] * operator.zs[axis]


def _like_real_part(value: sp.Expr) -> sp.Expr:
    """Something with the sign of its real part, be a damped oscillator's root real or imaginary."""
    value, root = sp.cancel(value), sp.Dummy()
    for radical in (x for x in value.atoms(sp.Pow) if x.exp == sp.S.Half and x.base.is_real):
        # The real part of u + v sqrt(d) has the sign of u if u² > v² d.
        linear = sp.expand(value.xreplace({radical: root}))
        u, v = linear.xreplace({root: sp.S.Zero}), linear.diff(root)
        if not v.has(root) and u.is_real and v.is_real and sp.factor(u**2 - v**2 * radical.base).is_positive:
            return u
    return sp.re(value)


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
        pull = _like_real_part(-expression(ring, rate) / a.trace()) if a.trace() != 0 else sp.S.Zero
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
