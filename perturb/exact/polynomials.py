"""Small tools for FLINT's polynomials in many generators, which are known by their index."""

from __future__ import annotations

from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from perturb.support.errors import InputError
from perturb.support.limits import MAX_FORMULA_PRODUCTS

Element: TypeAlias = fmpq_mpoly


def too_large(size: str, limit: int) -> InputError:
    advice = "lower the order, or give some symbols a value"
    return InputError("order", f"the formula is too large: it {size}, and the limit is {limit:,}; {advice}")


def times(x: Element, y: Element) -> Element:
    """``x y``, unless that would take too long."""
    if (count := len(x) * len(y)) > MAX_FORMULA_PRODUCTS:
        raise too_large(f"needs {count:,} products of terms in one step", MAX_FORMULA_PRODUCTS)
    return x * y


def degrees(x: Element) -> dict[int, int]:
    """The degree in each generator that occurs."""
    return {index: int(degree) for index, degree in enumerate(x.degrees()) if degree > 0}


def by_power(x: Element, index: int) -> list[Element]:
    """The coefficients of a polynomial in one of its generators, from the constant one up."""
    generator = x.context().gen(index)
    coefficients = []
    while not x.is_zero():
        x, constant = divmod(x, generator)
        coefficients.append(constant)
    return coefficients


def quotient(x: Element, divisor: Element) -> Element | None:
    """``x / divisor`` if that is a polynomial."""
    try:
        return x / divisor
    except DomainError:
        return None


def narrowed(x: Element) -> tuple[Element, list[int]]:
    """The polynomial in only the generators that occur, where it is far cheaper, and their indices."""
    indices = list(degrees(x))
    names = x.context().names()
    context = fmpq_mpoly_ctx.get([names[index] for index in indices], "lex")
    return x.project_to_context(context, dict(zip(indices, range(len(indices)), strict=True))), indices


def irreducible_factors(x: Element) -> tuple[fmpq, list[tuple[Element, int]]]:
    """The content, and the factors over the rationals with their powers."""
    if x.is_constant():
        return x.leading_coefficient(), []
    narrow, indices = narrowed(x)
    content, factors = narrow.factor()
    back = dict(enumerate(indices))
    return content, [(factor.project_to_context(x.context(), back), int(count)) for factor, count in factors]
