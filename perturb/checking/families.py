"""Relations inside families of special functions, other than the recurrence of the Bessel functions.

Each rewrites a function so that fewer independent ones are left. It is an equality wherever its new
denominators are nonzero. Where one vanishes, the polynomial identity that the proof ends with extends by
continuity in the argument. That needs the order to stay fixed while the argument moves: see `moves_alone`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from perturb.checking.expressions import nodes_in, symbols_in
from perturb.support.limits import MAX_RECURRENCE_STEPS

Step = Callable[..., tuple[sp.Expr, sp.Expr]]

# p(n + 1) = A p(n) - C p(n - 1), as (A, C), by DLMF 18.9.1 and its table. Each holds from n = 0 on.
RECURRENCES: dict[type, Step] = {
    sp.legendre: lambda n, x: ((2 * n + 1) * x / (n + 1), n / (n + 1)),
    sp.chebyshevt: lambda n, x: (2 * x, sp.S.One),
    sp.chebyshevu: lambda n, x: (2 * x, sp.S.One),
    sp.hermite: lambda n, x: (2 * x, 2 * n),
    sp.hermite_prob: lambda n, x: (x, n),
    sp.laguerre: lambda n, x: ((2 * n + 1 - x) / (n + 1), n / (n + 1)),
    sp.assoc_laguerre: lambda n, a, x: ((2 * n + 1 + a - x) / (n + 1), (n + a) / (n + 1)),
    sp.gegenbauer: lambda n, a, x: (2 * (n + a) * x / (n + 1), (n + 2 * a - 1) / (n + 1)),
}
POLYNOMIALS = (*RECURRENCES, sp.jacobi, sp.assoc_legendre)

# p'(n) = A p(n) + B p(n + 1), as (A, B), from DLMF 18.9(iii). Going up needs no negative degree.
SLOPES: dict[type, Step] = {
    sp.legendre: lambda n, x: ((n + 1) * x / (1 - x**2), -(n + 1) / (1 - x**2)),
    sp.chebyshevt: lambda n, x: (n * x / (1 - x**2), -n / (1 - x**2)),
    sp.chebyshevu: lambda n, x: ((n + 2) * x / (1 - x**2), -(n + 1) / (1 - x**2)),
    sp.hermite: lambda n, x: (2 * x, -sp.S.One),
    sp.hermite_prob: lambda n, x: (x, -sp.S.One),
    sp.laguerre: lambda n, x: (-(n + 1 - x) / x, (n + 1) / x),
    sp.assoc_laguerre: lambda n, a, x: (-(n + a + 1 - x) / x, (n + 1) / x),
    sp.gegenbauer: lambda n, a, x: ((n + 2 * a) * x / (1 - x**2), -(n + 1) / (1 - x**2)),
}
_EXPONENTIALS: dict[type, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    sp.cosh: lambda up, down: (up + down) / 2,
    sp.sinh: lambda up, down: (up - down) / 2,
    sp.tanh: lambda up, down: (up - down) / (up + down),
    sp.coth: lambda up, down: (up + down) / (up - down),
    sp.sech: lambda up, down: 2 / (up + down),
    sp.csch: lambda up, down: 2 / (up - down),
}
# f(x) is this factor times the hyperbolic function of i x.
_CIRCULAR = {
    sp.cos: (1, sp.cosh),
    sp.sin: (-sp.I, sp.sinh),
    sp.tan: (-sp.I, sp.tanh),
    sp.cot: (sp.I, sp.coth),
    sp.sec: (1, sp.sech),
    sp.csc: (sp.I, sp.csch),
}


def _of_kind(expression: sp.Expr, *kinds: type) -> list[sp.Expr]:
    return [x for x in nodes_in(expression) if type(x) in kinds]


def moves_alone(function: sp.Expr) -> bool:
    """Whether the argument is never 0, or can leave 0 while the orders stay as they are.

    J(n - 1, n) + J(n + 1, n) = 2 J(n, n) fails at n = 0 for want of this.
    """
    *orders, argument = function.args
    may_vanish = (x for x in sp.Mul.make_args(argument) if x.is_zero is not False)
    return not argument.is_zero and not any(symbols_in(x) & symbols_in(sp.Tuple(*orders)) for x in may_vanish)


def in_exponentials(expression: sp.Expr) -> sp.Expr:
    """Circular and hyperbolic functions as exponentials. This holds wherever they have a value."""
    written = {}
    for f in _of_kind(expression, *_CIRCULAR, *_EXPONENTIALS):
        factor, kind = _CIRCULAR.get(f.func, (1, f.func))
        x = f.args[0] * (sp.I if f.func in _CIRCULAR else 1)
        written[f] = factor * _EXPONENTIALS[kind](sp.exp(x), sp.exp(-x))
    return expression.xreplace(written) if written else expression


def by_definition(expression: sp.Expr) -> sp.Expr:
    """Functions that are others by another name. A binomial is one only away from the poles of its top."""
    written = {}
    for f in _of_kind(
        expression, sp.factorial, sp.binomial, sp.RisingFactorial, sp.erf, sp.erfc, sp.hankel1, sp.hankel2
    ):
        a, b = f.args[0], f.args[-1]
        if f.func is sp.factorial:
            written[f] = sp.gamma(a + 1)
        elif f.func in (sp.erf, sp.erfc):
            written[f] = sp.erf(sp.expand(a)) if f.func is sp.erf else 1 - sp.erf(sp.expand(a))
        elif f.func is sp.binomial and (a + 1).is_positive:
            written[f] = sp.gamma(a + 1) / (sp.gamma(b + 1) * sp.gamma(a - b + 1))
        elif f.func is sp.RisingFactorial and (a + b).is_positive:
            written[f] = sp.gamma(a + b) / sp.gamma(a)
        elif f.func in (sp.hankel1, sp.hankel2):
            written[f] = sp.besselj(a, b) + (1 if f.func is sp.hankel1 else -1) * sp.I * sp.bessely(a, b)
    return expression.xreplace(written) if written else expression


def _families(functions: list[sp.Expr]) -> list[dict[sp.Expr, int]]:
    """Functions whose first arguments differ by integers, each with its height above the lowest."""
    found: dict[tuple[object, ...], dict[sp.Expr, sp.Rational]] = defaultdict(dict)
    for f in functions:
        number, rest = sp.expand(f.args[0]).as_coeff_Add(rational=True)
        found[f.func, rest, number % 1, f.args[1:]][f] = number
    heights = [{f: int(k - min(family.values())) for f, k in family.items()} for family in found.values()]
    return [family for family in heights if 0 < max(family.values()) <= MAX_RECURRENCE_STEPS]


def one_gamma(expression: sp.Expr) -> sp.Expr:
    """Gamma(x) = Gamma(x + k) / (x ... (x + k - 1)). Going up keeps the zeros of 1 / Gamma(x) exact."""
    written = {}
    for family in _families(_of_kind(expression, sp.gamma)):
        top = max(family.values())
        for f, height in family.items():
            x = sp.expand(f.args[0])
            written[f] = sp.gamma(x + top - height) / sp.Mul(*(x + k for k in range(top - height)))
    return expression.xreplace(written) if written else expression


def one_kind(expression: sp.Expr) -> sp.Expr:
    """T in terms of U (DLMF 18.9.9), and Laguerre polynomials at their lowest parameter (DLMF 18.9.14).

    Both hold for whole degrees from -1 on. The second divides by the argument.
    """

    def is_whole(f: sp.Expr) -> bool:
        return bool(f.args[0].is_integer and (f.args[0] + 1).is_nonnegative)

    def lowered(n: sp.Expr, a: sp.Expr, x: sp.Expr, steps: int) -> sp.Expr:
        if steps == 0 or a == 0:
            return sp.assoc_laguerre(n, a, x)
        return ((n + a) * lowered(n, a - 1, x, steps - 1) - (n + 1) * lowered(n + 1, a - 1, x, steps - 1)) / x

    written = {}
    if _of_kind(expression, sp.chebyshevu):
        for f in filter(is_whole, _of_kind(expression, sp.chebyshevt)):
            n, x = f.args
            written[f] = (1 - 2 * x**2) * sp.chebyshevu(n, x) + x * sp.chebyshevu(n + 1, x)
    general = _of_kind(expression, sp.assoc_laguerre)
    parameters = {f.args[1] for f in general} | ({sp.S.Zero} if _of_kind(expression, sp.laguerre) else set())
    for f in (f for f in general if is_whole(f) and moves_alone(f)):
        steps = max(k for a in parameters if (k := sp.expand(f.args[1] - a)).is_Integer)
        if steps <= 4:
            n, a, x = f.args
            written[f] = lowered(n, a, x, int(steps))
    return expression.xreplace(written) if written else expression


def two_degrees(expression: sp.Expr) -> sp.Expr:
    """Each family of polynomials in its two lowest degrees, which must be integers from -1 on."""
    written: dict[sp.Expr, sp.Expr] = {}
    for family in _families(_of_kind(expression, *RECURRENCES)):
        lowest = min(family, key=family.__getitem__)
        n, rest = sp.expand(lowest.args[0]), lowest.args[1:]
        if n.is_integer and (n + 1).is_nonnegative:
            members = [lowest.func(n + k, *rest) for k in (0, 1)]
            for k in range(1, max(family.values())):
                a, c = RECURRENCES[lowest.func](n + k, *rest)
                members.append(a * members[-1] - c * members[-2])
            written |= {f: members[height] for f, height in family.items()}
    return expression.xreplace(written) if written else expression
