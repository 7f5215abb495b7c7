"""Whether a formula vanishes although its terms do not cancel, as sin(2 x) - 2 sin(x) cos(x) does."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.polyerrors import NotAlgebraic

from perturb.support.errors import AccuracyError

_DIGITS = 60
_SAMPLES = 8
_KINKED = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise, sp.Heaviside)


def vanishes(terms: Sequence[sp.Expr], parts: Sequence[sp.Expr]) -> bool:
    """Whether the sum is 0 for all values of its symbols. Numbers can show that it is not, but only algebra
    that it is. If neither succeeds, or the answer depends on a sign, this raises.

    The terms are products of the ``parts``.
    """
    total = sp.Add(*terms)
    cancels = [_cancels(terms, parts, point) for point in sample_points(total)]
    if not any(cancels):
        return False
    if all(cancels) and _is_zero_by_algebra(total):
        return True
    raise AccuracyError(
        f"cannot decide whether {total} vanishes; write equal things in one way, or declare symbols positive"
    )


def sample_points(expression: sp.Expr) -> Iterator[dict[sp.Expr, sp.Expr]]:
    """Values that obey the assumptions. The first two points have all signs alike."""
    unknowns = sorted(expression.free_symbols | expression.atoms(AppliedUndef), key=sp.default_sort_key)
    chance = random.Random(0)
    for sample in range(_SAMPLES if unknowns else 1):
        signs = [(1, -1)[sample] if sample < 2 else chance.choice((1, -1)) for _ in unknowns]
        yield {x: _value(x, sign, chance) for x, sign in zip(unknowns, signs, strict=True)}
    if expression.has(*_KINKED):  # a kink may lie far out, so each unknown is also made large in turn
        for large, sign in product(unknowns, (1, -1)):
            point = {x: _value(x, sign, chance) for x in unknowns}
            yield point | {large: point[large] * (10**6 + 1)}


def _value(unknown: sp.Expr, sign: int, chance: random.Random) -> sp.Expr:
    if unknown.is_nonnegative or unknown.is_nonpositive:
        sign = 1 if unknown.is_nonnegative else -1
    if unknown.is_integer:
        size = chance.randrange(3, 50)
        return sp.Integer(
            sign * (2 * size + int(bool(unknown.is_odd)) if unknown.is_even is not None else size)
        )
    real = sign * sp.Rational(chance.randrange(10**5, 4 * 10**6), 10**6 + 3)
    if unknown.is_real:
        return real
    imaginary = sp.I * sp.Rational(chance.randrange(-(10**6), 10**6), 10**6 + 3)
    return imaginary if unknown.is_imaginary else real + imaginary


def _cancels(terms: Sequence[sp.Expr], parts: Sequence[sp.Expr], point: dict[sp.Expr, sp.Expr]) -> bool:
    known = point | {part: part.xreplace(point).evalf(_DIGITS + 10) for part in parts}  # each only once
    values = [term.xreplace(known).evalf(_DIGITS) for term in terms]
    try:
        size = sum(abs(value) for value in values)
        return bool(abs(sp.Add(*values)) <= size / 10 ** (_DIGITS - 15))
    except TypeError:  # a term has no numerical value, so nothing is shown
        return True


def _is_zero_by_algebra(total: sp.Expr) -> bool:
    if total.is_number:
        try:
            return bool(sp.minimal_polynomial(total).is_Symbol)
        except (NotAlgebraic, NotImplementedError):
            pass
    return bool(sp.simplify(total) == 0 or sp.simplify(total.rewrite(sp.exp)) == 0)
