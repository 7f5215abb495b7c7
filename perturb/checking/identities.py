"""`perturb.check`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from perturb.checking.compound import decide_chain, decide_step
from perturb.checking.verdict import Verdict
from perturb.checking.worker import last_answer
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_CHECK_ENTRIES

Side: TypeAlias = sp.Expr | complex
Line: TypeAlias = Side | sp.MatrixBase


def as_side(value: object, name: str) -> sp.Expr:
    """A number or a scalar expression as sympy's. Text is refused, since sympy would run it as code."""
    try:
        side = None if isinstance(value, str | bytes | list | tuple) else sp.sympify(value, strict=True)
    except sp.SympifyError:
        side = None
    if not isinstance(side, sp.Expr) or side.is_Matrix:
        raise InputError(name, f"must be a sympy expression, not {type(value).__name__}")
    if side.is_commutative is False and any(
        x.is_commutative is False for x in side.atoms(sp.Symbol, sp.Function)
    ):
        raise InputError(name, "must be a sympy expression whose factors commute")
    return side


def _as_line(value: object, name: str) -> sp.Expr | sp.ImmutableMatrix:
    """A side, or a matrix whose entries are sides."""
    if not isinstance(value, sp.MatrixBase | sp.MatrixExpr):
        return as_side(value, name)
    if not isinstance(value, sp.MatrixBase) and (
        value.has(sp.MatrixSymbol) or sp.Tuple(*value.shape).free_symbols
    ):
        raise InputError(name, "must be a matrix whose entries are written out")
    if not 0 < value.rows * value.cols <= MAX_CHECK_ENTRIES:
        raise InputError(name, f"must have 1 to {MAX_CHECK_ENTRIES} entries")
    matrix = sp.ImmutableMatrix(value if isinstance(value, sp.MatrixBase) else value.as_explicit())
    for entry in matrix:
        as_side(entry, name)
    return matrix


def _lines_of(calculation: object) -> list[object]:
    """The sides of an equation, or the items of a list."""
    if isinstance(calculation, sp.Equality):
        return list(calculation.args)
    return list(calculation) if isinstance(calculation, list | tuple) else [calculation]


@isolated
def check(
    lhs: Line | sp.Equality | Sequence[Line],
    rhs: Line | None = None,
    *more: Line,
    where: Boolean | None = None,
) -> Verdict:
    """Prove or refute that expressions are equal, in about ten seconds at most.

    The symbols' assumptions are the domain: a symbol without any is a complex number. A decimal is exact.

    Parameters
    ----------
    lhs, rhs : sympy.Expr or sympy.Matrix
        The two sides. They may hold integrals, sums, derivatives, limits, an ``O()`` term, `BesselZero` and
        undefined functions. Matrices are compared entry by entry.
        `lhs` alone may be a `sympy.Eq`, or a list of expressions.
    *more : sympy.Expr
        Further lines of a calculation. Each is compared with the one before.
    where : sympy condition, optional
        Narrows the domain by inequalities that assumptions cannot express, such as ``r < 1``.

    Returns
    -------
    Verdict
        Its `status` is "proved", "agrees", "refuted" or "undecided", and it is true for the first two.
        It has a `counterexample` if refuted, and for a chain the number of the `link` that fails.

    Examples
    --------
    >>> import sympy as sp
    >>> r, k = sp.symbols("r k", positive=True)
    >>> area = sp.Integral(r * sp.besselj(0, k * r), (r, 0, 1))
    >>> perturb.check(area, sp.besselj(1, k) / k).status
    'proved'
    >>> perturb.check(area, -sp.besselj(1, k) / k).hints
    ('Only the sign differs.',)
    >>> perturb.check((k + 1) ** 2, k**2 + 2 * k + 1, k * (k + 1) + 1).link
    2
    """
    given: list[object] = [lhs, rhs, *more]
    if rhs is None and not more:
        given = _lines_of(lhs)
    names = ["lhs", "rhs", *["more"] * len(given)]
    chain = [_as_line(line, name) for line, name in zip(given, names, strict=False)]
    if len(chain) < 2:
        raise InputError("rhs", "is missing: a check needs two expressions or more")
    if len({x.shape if x.is_Matrix else None for x in chain}) > 1:
        raise InputError("rhs", "must have the shape of lhs: both are scalars, or matrices of one size")
    condition = sp.true if where is None or where is True else where
    if not isinstance(condition, Boolean) or condition.is_Symbol or condition.has(sp.Eq):
        raise InputError("where", "must be made of sympy inequalities, such as (r < 1) & (a < b)")
    job = partial(decide_chain, chain, condition)
    if len(chain) == 2:
        job = partial(decide_step, chain[0], chain[1], condition)
    return last_answer(job, lambda reason: Verdict(status="undecided", reason=reason))
