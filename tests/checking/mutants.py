"""Mutants of the identities in `corpus`, and a judge of them that shares nothing with the checker.

A slip changes one part of one side. Since the original is true, the mutant is false exactly if the changed
side differs from the old one, and mpmath decides that. A disguise changes both sides alike, and stays true.
"""

import random
from contextlib import suppress
from dataclasses import dataclass

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef

from perturb import BesselZero, InputError
from tests.checking.corpus import CORPUS

RANGES = (sp.Integral, sp.Sum, sp.Product)
SIBLINGS = [(sp.sin, sp.cos), (sp.sinh, sp.cosh), (sp.besselj, sp.besseli), (sp.besselk, sp.bessely)]
SIBLINGS += [(sp.jn, sp.yn), (sp.legendre, sp.chebyshevt), (sp.hermite, sp.hermite_prob), (sp.erf, sp.erfc)]
SWAPS = dict(SIBLINGS) | {b: a for a, b in SIBLINGS}


def _spherical(cylinder, parity):
    def function(n, x):
        if mp.re(x) < 0:
            return (-1) ** (n + parity) * function(n, -x)
        return mp.sqrt(mp.pi / 2) / mp.sqrt(x) * cylinder(n + mp.mpf(1) / 2, x)

    return function


MPMATH = {
    sp.jn: _spherical(mp.besselj, 0),
    sp.yn: _spherical(mp.bessely, 1),
    sp.laguerre: lambda n, x: mp.laguerre(n, 0, x, zeroprec=400),
    sp.assoc_laguerre: lambda n, a, x: mp.laguerre(n, a, x, zeroprec=400),
    sp.assoc_legendre: mp.legenp,
    sp.chebyshevt: mp.chebyt,
    sp.chebyshevu: mp.chebyu,
    sp.hermite_prob: lambda n, x: mp.hermite(n, x / mp.sqrt(2)) / mp.sqrt(2) ** n,
    sp.KroneckerDelta: lambda i, j: mp.mpf(i == j),
    sp.RisingFactorial: mp.rf,
    sp.FallingFactorial: mp.ff,
    sp.factorial2: mp.fac2,
    sp.Abs: abs,
    sp.Add: lambda *terms: mp.fsum(terms),
    sp.Mul: lambda *factors: mp.fprod(factors),
    sp.Pow: mp.power,
    BesselZero: lambda l, n: mp.besseljzero(abs(l), int(n)),
}


def value(node, at):
    """By mpmath alone, for finite ranges only. `at` has an mpmath number for each symbol."""
    if node.is_Symbol:
        return at[node]
    if node.is_Atom:
        return mp.mpmathify(node.evalf(mp.mp.dps + 5)._to_mpmath(mp.mp.prec))
    if isinstance(node, sp.Derivative):
        *rest, (x, count) = node.variable_count
        body = sp.Derivative(node.expr, *rest) if rest else node.expr
        return mp.diff(lambda y: value(body, at | {x: y}), at[x], int(value(count, at)))
    if isinstance(node, RANGES):
        *rest, (x, low, high) = node.limits
        body, ends = (
            node.func(node.function, *rest) if rest else node.function,
            (value(low, at), value(high, at)),
        )
        if isinstance(node, sp.Integral):
            total, error = mp.quad(lambda y: value(body, at | {x: y}), ends, error=True, maxdegree=5)
            if not error < 1e-20 * max(abs(total), 1):
                raise ValueError("the quadrature has not converged")
            return total
        if not (mp.isint(ends[0]) and mp.isint(ends[1]) and ends[1] >= ends[0] - 1):
            raise ValueError("not a range")
        terms = [value(body, at | {x: mp.mpf(k)}) for k in range(int(ends[0]), int(ends[1]) + 1)]
        return mp.fsum(terms) if isinstance(node, sp.Sum) else mp.fprod(terms)
    if isinstance(node, sp.hyper):
        return mp.hyper(
            *([value(x, at) for x in row] for row in (node.ap, node.bq)), value(node.argument, at)
        )
    arguments = [value(x, at) for x in node.args]
    if isinstance(node, AppliedUndef):
        return mp.exp(mp.sin(arguments[0] * ord(node.name[0]) / 100))
    return (MPMATH.get(node.func) or getattr(mp, node.func.__name__))(*arguments)


def differ(old, new, points):
    """True if they differ at a point, False if they agree at all of them, None if mpmath cannot tell."""
    agreeing = 0
    for point in points:
        with (
            mp.workdps(30),
            suppress(ValueError, ArithmeticError, TypeError, AttributeError, mp.libmp.NoConvergence),
        ):
            at = {x: value(number, {}) for x, number in point.items() if x.is_Symbol}
            a, b = value(old, at), value(new, at)
            if mp.isfinite(a) and mp.isfinite(b):
                if abs(a - b) > 1e-16 * max(abs(a), abs(b), 1e-2):
                    return True
                agreeing += 1
    return False if agreeing == len(points) else None


def _points(symbols, where, rng):
    def draw(x, large):
        if x.is_integer:
            return sp.Integer(rng.randint(1 if x.is_positive else 0, 7 if large else 2))
        size = sp.Rational(rng.randint(10, 1500 if large else 200), 211)
        return size if x.is_positive else size * rng.choice([1, -1])

    tries = ({x: draw(x, k % 2) for x in sorted(symbols, key=str)} for k in range(200))
    return [point for point in tries if where.xreplace(point) == sp.true][: 8 if symbols else 1]


@dataclass(frozen=True)
class Mutant:
    """`is_true` is None where mpmath cannot tell. `old` and `new` are the side that was changed."""

    name: str
    question: tuple
    is_true: bool | None
    old: sp.Expr = sp.S.Zero
    new: sp.Expr = sp.S.Zero


def _places(node, path=()):
    """The parts that may be changed, each with the indices of the arguments that lead to it."""
    if isinstance(node, sp.Expr):
        yield path, node
    if not isinstance(node, sp.hyper):
        for i, part in enumerate(node.args[:1] if isinstance(node, (sp.Derivative, *RANGES)) else node.args):
            yield from _places(part, (*path, i))


def _replaced(node, path, new):
    if not path:
        return new
    return node.func(*(_replaced(x, path[1:], new) if i == path[0] else x for i, x in enumerate(node.args)))


def _slips(part, symbols):
    """Slips of the pen, and errors that show only in a far digit, at one integer, or in a far range."""
    yield from (-part, part + 1, part - 1, 2 * part, part / 2, part**2, part * (1 + sp.Rational(1, 10**11)))
    if part.func in SWAPS:
        yield from [SWAPS[part.func](*part.args)] * 3
    for x in symbols:
        yield from (part.xreplace({x: y}) for y in symbols if y != x and y.assumptions0 == x.assumptions0)
        yield part * (1 + sp.KroneckerDelta(x, 6)) if x.is_integer else part * abs(x - 5) / (5 - x)


def slips(name, count, seed):
    """So many mutants with one part changed."""
    rng, (*sides, where) = random.Random(f"{name} {seed}"), CORPUS[name]
    usable = [
        i for i, side in enumerate(sides) if not side.is_Matrix and not side.has(sp.oo, -sp.oo, sp.Limit)
    ]
    if not usable or sides[1].has(sp.Order):
        return []
    symbols = sorted(sp.Tuple(*sides).free_symbols, key=str)
    points, found = _points(symbols, where, rng), {}
    for _ in range(10 * count):
        old = sides[index := rng.choice(usable)]
        path, part = rng.choice(list(_places(old)))
        with suppress(InputError, ValueError):
            new = _replaced(old, path, rng.choice(list(_slips(part, symbols))))
            if new != old and new not in found and len(found) < count and not new.has(sp.nan, sp.zoo):
                verdict = differ(old, new, points)
                question = (new, sides[1], where) if index == 0 else (sides[0], new, where)
                found[new] = Mutant(name, question, None if verdict is None else not verdict, old, new)
    return list(found.values())


def series_slips(name):
    """For a series: twice one term, and one term less. Each term is larger than the remainder."""
    lhs, rhs, where = CORPUS[name]
    terms = sp.Add.make_args(rhs.removeO()) if not rhs.is_Matrix and rhs.has(sp.Order) else ()
    return [Mutant(name, (lhs, rhs + sign * term, where), False) for term in terms for sign in (1, -1)]


def disguise(name, seed):
    """The same identity with its sides swapped and scaled, and with a symbol rescaled or shifted."""
    rng, (lhs, rhs, where) = random.Random(f"{name} {seed}"), CORPUS[name]
    whole = sp.Tuple(lhs, rhs)
    bound = {
        x for node in whole.atoms(sp.Derivative, sp.Order) for x in sp.Tuple(*node.args[1:]).free_symbols
    }
    bound |= {x for node in whole.atoms(*RANGES) for x in node.variables}
    bound |= {node.args[1] for node in whole.atoms(sp.Limit)}
    free = sorted(whole.free_symbols - bound, key=str)
    change = {
        x: x + 1 if x.is_integer else x * sp.Rational(2, 3) for x in rng.sample(free, min(len(free), 1))
    }
    factor = rng.choice([sp.pi, sp.Integer(10) ** 6, sp.sqrt(2) / 1000, -sp.I])
    return Mutant(
        name, (factor * rhs.xreplace(change), factor * lhs.xreplace(change), where.xreplace(change)), True
    )


def is_wrong(mutant, verdict):
    """Whether a false mutant was accepted, or a true one refuted.

    mpmath's few points can miss a difference, so a refutation stands if mpmath confirms its counterexample.
    """
    if verdict.status != "refuted":
        return bool(verdict) and mutant.is_true is False
    return bool(mutant.is_true) and not differ(mutant.old, mutant.new, [verdict.counterexample])
