"""What this package's sympy functions share: they refuse text and fractional indices, and have balls."""

from __future__ import annotations

from typing import ClassVar, Self

import sympy as sp

from perturb.support.balls import evaluate
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.precision import Ball, Evaluator


def as_argument(value: object, name: str) -> sp.Expr:
    """A number or an expression as sympy's. Text is refused, since sympy would run it as code."""
    try:
        result = sp.sympify(value, strict=True)
    except sp.SympifyError:
        result = None
    if not isinstance(result, sp.Expr):
        raise InputError(name, f"must be a number or a sympy expression; got {value!r}")
    return result


def as_index(value: object, name: str) -> sp.Expr:
    """An integer, or an expression that may become one."""
    index = as_argument(value, name)
    if index.is_Float and (whole := sp.Rational(index)).is_Integer:
        return whole
    if not (index.is_Integer or index.free_symbols):
        raise InputError(name, f"must be an integer; got {index}")
    return index


class Node(sp.Function):
    """A function whose first arguments are the `indices`. A substitution checks the arguments again."""

    indices: ClassVar[str] = ""  # one letter each

    def __new__(cls, *arguments: object, **options: bool) -> Self:
        checked = [as_index(x, name) for x, name in zip(arguments, cls.indices, strict=False)]
        checked += [as_argument(x, cls.__name__) for x in arguments[len(checked) :]]
        return super().__new__(cls, *checked, **options)

    def enclosure(self, evaluator: Evaluator) -> Ball:
        """The value at flint's current precision, for `to_ball`."""
        raise NotImplementedError

    @isolated
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value = evaluate(self, {}, prec // 3 + 1)
        return sp.Float(value.real, precision=prec) + sp.I * sp.Float(value.imag, precision=prec)
