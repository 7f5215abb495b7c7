"""Reduce a difference to zero by exact steps, and keep them."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from perturb.checking.antiderivative import integrate
from perturb.checking.normal_form import lowest_terms
from perturb.checking.recurrence import BESSELS
from perturb.checking.rewriting import differentiated, holds, solutions, written_out
from perturb.support.limits import MAX_PROOF_TERMS
from perturb.symbolic.convolution import Convolution, closed_form
from perturb.symbolic.formulas import BesselZero

Case = dict[sp.Symbol, sp.Expr]


@dataclass
class Proof:
    """An attempt. It is filled in as it goes, so that one which runs out of time still leaves something.

    `sides` have their integrals done, `residual` is their difference at a generic point, and `cases` are the
    special values at which that argument does not hold.
    """

    steps: list[tuple[str, sp.Basic | None]] = field(default_factory=list)
    sides: tuple[sp.Expr, sp.Expr] | None = None
    residual: sp.Expr | None = None
    cases: list[Case] = field(default_factory=list)
    covered: bool = True  # whether `cases` are all the exceptions
    complete: bool = False
    special: bool = False  # whether this is one case of a larger proof
    _indices: set[sp.Symbol] = field(default_factory=set)

    def attempt(self, lhs: sp.Expr, rhs: sp.Expr) -> bool:
        """Try to prove that the sides are equal wherever both have a value."""
        self._indices = {x for total in sp.Tuple(lhs, rhs).atoms(sp.Sum, sp.Product) for x in total.variables}
        left, right = self.sides = self._explicit(lhs), self._explicit(rhs)
        difference = self._gathered(left - right)
        self.residual = lowest_terms(difference)
        if self.special and difference.has(sp.nan, sp.zoo) and not holds(difference, sp.Piecewise):
            self.steps.append(("A side has no value here, so nothing is claimed.", None))
        elif self.residual == 0:
            self.steps.append((_last_step(difference), None))
        elif not self._by_induction(difference):
            return False
        widest = [a for a in self.cases if not any(b.items() < a.items() for b in self.cases)]
        self.complete = self.covered and all(self._in_case(lhs, rhs, case) for case in widest)
        return self.complete

    def _explicit(self, side: sp.Expr) -> sp.Expr:
        side = self._rewritten("Write out the rates, couplings and amplitudes.", side, written_out(side))
        side = self._rewritten("Carry out the derivatives.", side, differentiated(side))
        if holds(side, sp.Sum):
            summed = side.replace(lambda node: isinstance(node, sp.Sum), _summed)
            side = self._rewritten("Write out the finite sums.", side, summed)
        if holds(side, sp.KroneckerDelta, sp.Piecewise):
            side = self._generic(side)
        if holds(side, Convolution):
            residues = side.replace(Convolution, lambda t, *rates: closed_form(t, [*map(sp.expand, rates)]))
            side = self._rewritten("Write each convolution as its sum of residues.", side, residues)
        if holds(side, sp.Integral):
            side = side.replace(lambda node: isinstance(node, sp.Integral), self._integrated)
        return side

    def _rewritten(self, text: str, before: sp.Expr, after: sp.Expr) -> sp.Expr:
        if after != before:
            self.steps.append((text, after))
        return after

    def _excluded(self, gap: sp.Expr) -> bool:
        """Set aside the cases in which `gap` vanishes, if they can be listed."""
        cases = solutions(gap)
        self.cases += [case for case in cases or [] if case not in self.cases]
        return cases is not None

    def _generic(self, side: sp.Expr) -> sp.Expr:
        """Take the branches in which nothing happens to be equal."""
        bound = _bound(side)
        outcomes = {sp.KroneckerDelta: sp.S.Zero, sp.Eq: sp.false, sp.Ne: sp.true}
        decided = {}
        for node in side.atoms(*outcomes):
            gap = sp.expand(node.args[0] - node.args[1])
            if gap == 0:
                decided[node] = node.func(0, 0)
            elif not node.free_symbols & bound and self._excluded(gap):
                decided[node] = outcomes[node.func]
        return self._rewritten(
            "Set the special cases aside, which leaves of this side", side, side.xreplace(decided)
        )

    def _integrated(self, integral: sp.Integral) -> sp.Expr:
        result = integral.function
        for done, limit in enumerate(integral.limits):
            found = integrate(result, *limit) if len(limit) == 3 else None
            if found is None:
                return sp.Integral(result, *integral.limits[done:])
            # Where one of the integrand's own divisors vanishes, nothing is claimed.
            own = {x.base for x in result.atoms(sp.Pow) if x.exp.is_negative}
            factors = (f for divisor in set(found.divisors) for f in sp.Mul.make_args(sp.factor(divisor)))
            for factor in sorted({f.as_base_exp()[0] for f in factors} - own, key=sp.default_sort_key):
                # Where a continuous parameter makes a divisor vanish, continuity extends the result.
                discrete = all(x.is_integer or x in self._indices for x in factor.free_symbols)
                if discrete and not self._excluded(factor):
                    self.covered = False
            text = f"Integrate over {limit[0].name}. Differentiation confirms the antiderivative"
            self.steps += [(text, found.antiderivative), ("Its limits give", found.value)]
            result = found.value
        return result

    def _gathered(self, difference: sp.Expr) -> sp.Expr:
        """Put the remaining integrals over one range under one sign, where they may cancel."""
        if not holds(difference, sp.Integral):
            return difference
        x, names = sp.Dummy("x", real=True), {}
        for integral in sorted(difference.atoms(sp.Integral), key=sp.default_sort_key):
            limit, *others = integral.limits
            plain = not others and len(limit) == 3 and all(end.is_real for end in limit[1:])
            if plain and not integral.free_symbols & _bound(difference, around=integral):
                names[integral] = sp.Dummy()
        linear = difference.xreplace(names)
        factors = {integral: linear.diff(name) for integral, name in names.items()}
        if any(f.has(*names.values(), sp.Derivative, sp.DiracDelta, sp.Piecewise) for f in factors.values()):
            return difference
        rest = linear.xreplace(dict.fromkeys(names.values(), sp.S.Zero))
        integrands: dict[tuple[sp.Expr, ...], sp.Expr] = {}
        for integral, factor in factors.items():
            variable, *ends = integral.limits[0]
            integrands[tuple(ends)] = integrands.get(tuple(ends), 0) + factor * integral.function.subs(
                variable, x
            )
        if integrands:
            self.steps.append(("Put the integrals over each range under one sign.", None))
        joint = {ends: lowest_terms(integrand) for ends, integrand in integrands.items()}
        return rest + sp.Add(*(self._integrated(sp.Integral(f, (x, *e))) for e, f in joint.items() if f != 0))

    def _by_induction(self, difference: sp.Expr) -> bool:
        """For one sum up to a symbol n: the difference is 0 at the lowest n, and does not change with n."""
        sums = [x for x in difference.atoms(sp.Sum) if len(x.limits) == 1]
        if len(sums) != 1:
            return False
        (total,), ((index, low, high),) = sums, sums[0].limits
        n = high.as_coeff_Add()[1]
        if not (n.is_Symbol and n.is_integer and n.is_nonnegative) or sp.Tuple(total.function, low).has(n):
            return False
        first, partial = sp.Integer(bool(n.is_positive)), sp.Dummy()
        if not (high.subs(n, first) - low + 1).is_nonnegative:
            return False
        now = difference.xreplace({total: partial})
        after = now.subs(n, n + 1).subs(partial, partial + total.function.subs(index, high + 1))
        start = difference.subs(n, first).replace(lambda node: isinstance(node, sp.Sum), _summed)
        if lowest_terms(start) != 0 or lowest_terms(after - now) != 0:
            return False
        self.steps.append(
            (f"The difference is 0 at {n} = {first}, and is the same at {n} + 1 as at {n}.", None)
        )
        return True

    def _in_case(self, lhs: sp.Expr, rhs: sp.Expr, case: Case) -> bool:
        named = sp.Tuple(*case, *case.values()).free_symbols
        if named & self._indices or not named <= lhs.free_symbols | rhs.free_symbols:
            return False
        # A delta that switches a term off must do so before the term is found singular.
        deltas = {x: x.subs(case, simultaneous=True) for x in sp.Tuple(lhs, rhs).atoms(sp.KroneckerDelta)}
        sides = [side.xreplace(deltas).subs(case, simultaneous=True) for side in (lhs, rhs)]
        name = ", ".join(f"{x} = {value}" for x, value in case.items())
        special = Proof(special=True)
        proved = special.attempt(*sides)
        self.steps += [(f"Now the case {name}.", None), *special.steps]
        return proved


def _bound(expression: sp.Expr, around: sp.Expr | None = None) -> set[sp.Symbol]:
    """The variables of its sums, integrals and substitutions, or of those `around` one part."""
    binders = expression.atoms(sp.Sum, sp.Product, sp.Integral, sp.Subs)
    return {
        x
        for node in binders
        if around is None or (node != around and node.has(around))
        for x in node.variables
    }


def _summed(total: sp.Sum) -> sp.Expr:
    """Write out the outermost sum if it is short, and so on inwards."""
    *inner, (index, low, high) = total.limits
    count = sp.expand(high - low + 1)
    if not (count.is_Integer and 0 <= count <= MAX_PROOF_TERMS):
        return total
    body = sp.Sum(total.function, *inner) if inner else total.function
    terms = (body.subs(index, low + k) for k in range(count))
    return sp.Add(*(term.replace(lambda node: isinstance(node, sp.Sum), _summed) for term in terms))


def _last_step(difference: sp.Expr) -> str:
    tools = ["the Bessel recurrence"] if holds(difference, *BESSELS) else []
    tools += ["that J vanishes at its zeros"] if tools and holds(difference, BesselZero) else []
    using = f", using {' and '.join(tools)}" if tools else ""
    return f"Over a common denominator the difference of the sides is 0{using}."
