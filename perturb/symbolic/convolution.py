"""The time factor of a path: a convolution of exponentials, for every pattern of equal rates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from math import comb, factorial, prod

import sympy as sp
from flint import acb_mat
from sympy.core.function import ArgumentIndexError
from sympy.printing.latex import LatexPrinter
from sympy.utilities.iterables import partitions

from perturb.support.balls import is_nonzero
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_PATH_TERMS, MAX_PATTERNS
from perturb.support.precision import Ball, Evaluator
from perturb.symbolic.nodes import Node


class Convolution(Node):
    """``Convolution(t, a, b, ...)`` is exp(-a t) * exp(-b t) * ..., convolved over [0, t].

    Up to a sign it is the divided difference of exp(-x t) at the rates, so it is symmetric in them and smooth
    where they meet. ``sympy.expand_func`` writes it in elementary functions, with one branch for each way in
    which undecided rates may coincide. `perturb.lambdify` evaluates it without cancellation.

    Examples
    --------
    >>> import sympy as sp
    >>> t, a, b = sp.symbols("t a b")
    >>> sp.expand_func(Convolution(t, a, a, a))
    t**2*exp(-a*t)/2
    >>> sp.expand_func(Convolution(t, a, b)).subs(b, a)
    t*exp(-a*t)
    >>> Convolution(sp.Rational(1, 10), 2, 2 + sp.Rational(1, 10**40)).evalf(20)
    0.081873075307798185867
    """

    @classmethod
    def eval(cls, t: sp.Expr, *rates: sp.Expr) -> sp.Expr | None:
        if not rates:
            raise InputError("rates", "must hold at least one rate")
        if len(rates) == 1:
            return sp.exp(-rates[0] * t)
        return sp.S.Zero if t.is_zero else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        t, *rates = self.args
        if argindex == 1:
            return Convolution(t, *rates[:-1]) - rates[-1] * self
        if argindex > len(self.args):
            raise ArgumentIndexError(self, argindex)
        return -Convolution(t, *rates, self.args[argindex - 1])

    @isolated
    def _eval_expand_func(self, **hints: bool) -> sp.Expr:
        # Exact, because a closed form with rounded rates would lose every digit where they are close.
        exact = self.xreplace({x: sp.Rational(x) for x in self.atoms(sp.Float)})
        return _every_pattern(exact.args[0], exact.args[1:])

    def enclosure(self, evaluator: Evaluator) -> Ball:
        """The corner of the exponential of a bidiagonal matrix: no difference of rates is inverted."""
        t, *rates = map(evaluator.ball, self.args)
        slowest = min((rate * t for rate in rates), key=lambda exponent: exponent.real.mid())
        matrix = acb_mat(len(rates), len(rates))
        for i, rate in enumerate(rates):
            matrix[i, i] = slowest - rate * t
            if i:
                matrix[i, i - 1] = 1
        return matrix.exp()[len(rates) - 1, 0] * t ** (len(rates) - 1) * (-slowest).exp()

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        t, *rates = map(printer._print, self.args)
        return rf"E{'^{' + exp + '}' if exp else ''}\left({t}; {', '.join(rates)}\right)"


def closed_form(t: sp.Expr, rates: Sequence[sp.Expr]) -> sp.Expr:
    """The convolution in elementary functions, where rates that are written differently are different.

    Its Laplace transform is the product of 1/(s + rate), and this is the sum of the residues.
    """
    counts = Counter(rates)
    size = sum(min(_sizes(r, len(counts) - 1)) for m in counts.values() for r in range(m))
    if size > MAX_PATH_TERMS:
        raise InputError("path", f"has a closed form of {size} terms; the limit is {MAX_PATH_TERMS}")
    residues = []
    for pole, multiplicity in counts.items():
        gaps = {rate - pole: m for rate, m in counts.items() if rate != pole}
        power_sums = {k: sp.Add(*(m * gap**-k for gap, m in gaps.items())) for k in range(1, multiplicity)}
        # The residue of exp(s t) / ((s + pole)^multiplicity times the product of (s + pole + gap)^m).
        polynomial = []
        for degree in range(multiplicity):
            power = multiplicity - 1 - degree
            factor = sp.Rational((-1) ** degree, factorial(power))
            polynomial.append(sp.Mul(factor, t**power, _complete(degree, gaps, power_sums)))
        residues.append(sp.Mul(sp.exp(-pole * t), sp.Add(*polynomial), *(g**-m for g, m in gaps.items())))
    return sp.Add(*residues)


def _sizes(degree: int, variables: int) -> tuple[int, int]:
    """The number of terms of a complete symmetric polynomial, in monomials and in power sums."""
    ways = [1] + [0] * degree  # to write each number as a sum
    for part in range(1, degree + 1):
        for total in range(part, degree + 1):
            ways[total] += ways[total - part]
    return comb(degree + variables - 1, degree) if variables else 1, ways[degree]


def _complete(degree: int, gaps: dict[sp.Expr, int], power_sums: dict[int, sp.Expr]) -> sp.Expr:
    """The coefficient of x^degree in the product of (1 - x/gap)^(-m), in whichever form is shorter."""
    if degree == 0:
        return sp.S.One
    if not gaps:
        return sp.S.Zero
    monomials, products = _sizes(degree, len(gaps))
    terms = []
    if monomials <= 2 * products:  # each power sum is itself a sum, so the monomials may be more
        # The binomial series of each factor, multiplied out.
        for powers in _compositions(degree, len(gaps)):
            pairs = zip(gaps.items(), powers, strict=True)
            terms.append(sp.Mul(*(comb(m + k - 1, k) * gap**-k for (gap, m), k in pairs)))
    else:
        # The product is exp(the sum of power_sums[k] x^k / k), with one term for each partition.
        for parts in partitions(degree):
            divisor = prod(k**count * factorial(count) for k, count in parts.items())
            terms.append(
                sp.Mul(sp.Rational(1, divisor), *(power_sums[k] ** count for k, count in parts.items()))
            )
    return sp.Add(*terms)


def _compositions(total: int, length: int) -> Iterator[tuple[int, ...]]:
    """Every list of so many numbers from 0 on that has this total."""
    if length == 1:
        yield (total,)
        return
    for first in range(total + 1):
        yield from ((first, *rest) for rest in _compositions(total - first, length - 1))


def _every_pattern(t: sp.Expr, rates: Sequence[sp.Expr]) -> sp.Expr:
    # A pattern maps each rate to the first one that it equals.
    patterns: list[dict[sp.Expr, sp.Expr]] = [{}]
    for rate in dict.fromkeys(rates):
        grown = []
        for pattern in patterns:
            equal = {leader: _equal(rate, leader) for leader in dict.fromkeys(pattern.values())}
            certain = [leader for leader in equal if equal[leader]]
            possible = [leader for leader in equal if equal[leader] is None]
            choices = certain[:1] or [*possible, rate]  # the last choice is to differ from all
            grown += [pattern | {rate: leader} for leader in choices]
        patterns = grown
        if len(patterns) > MAX_PATTERNS:
            raise InputError(
                "rates",
                f"can coincide in more than {MAX_PATTERNS} ways, the limit; use path_factor for one of them",
            )
    # With the most degenerate patterns first, no branch has to say which rates differ.
    patterns.sort(key=lambda pattern: len(set(pattern.values())))
    if len(patterns) == 1:
        return closed_form(t, [patterns[0][rate] for rate in rates])
    branches = []
    for pattern in patterns:
        undecided = (sp.Eq(a, b, evaluate=False) for a, b in pattern.items() if not _equal(a, b))
        branches.append((closed_form(t, [pattern[rate] for rate in rates]), sp.And(*undecided)))
    return sp.Piecewise(*branches, evaluate=False)


def _equal(a: sp.Expr, b: sp.Expr) -> bool | None:
    """Decided by algebra or by an enclosure that excludes zero; None if it depends on a symbol."""
    gap = sp.expand(a - b)
    if gap == 0:
        return True
    if gap.free_symbols:
        return gap.is_zero
    return False if is_nonzero(gap) else None
