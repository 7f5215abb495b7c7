"""Reduce a difference to zero by exact steps, and keep them.

The claim is that the sides are equal wherever both have a value. A step may divide by something that the user
did not. Each such divisor must be nonzero, or have zeros that continuity covers, or its zeros are proved as
cases of their own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp

from perturb.checking.expressions import RANGES, decimals, holds, nodes_in, symbols_in, written_out
from perturb.checking.families import POLYNOMIALS
from perturb.checking.normal_form import lowest_terms
from perturb.checking.proofs.antiderivative import Integration, integrate
from perturb.checking.proofs.calculus import differentiated, is_entire
from perturb.checking.proofs.cases import (
    JUMPS,
    Case,
    NoProof,
    denominators,
    factors,
    is_discrete,
    solutions,
    substituted,
    vanishes_thinly,
)
from perturb.checking.proofs.gaussian import integrate_gaussian
from perturb.checking.proofs.ranges import by_induction, summed, with_own_variables
from perturb.checking.recurrence import BESSELS, SPHERICAL
from perturb.symbolic.convolution import Convolution, closed_form
from perturb.symbolic.formulas import BesselZero

MAX_DEPTH = 4  # of cases within cases


@dataclass
class Proof:
    """An attempt. `cases` are the special values at which its generic argument does not hold.

    It is `conditional` if an integral or an infinite sum cancelled as a whole, with its convergence unproved.
    """

    steps: list[tuple[str, sp.Basic | None]] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    poles: list[Case] = field(default_factory=list)  # integers at which a side may have no value
    complete: bool = False
    conditional: bool = False
    depth: int = 0
    _divisors: list[sp.Expr] = field(default_factory=list)

    def attempt(self, lhs: sp.Expr, rhs: sp.Expr) -> bool:
        """Try to prove that the sides are equal wherever both have a value."""
        try:
            self._argue(lhs, rhs)
        except NoProof:
            return False
        self.complete = True
        return True

    def _argue(self, lhs: sp.Expr, rhs: sp.Expr) -> None:
        sides = sp.Tuple(lhs, rhs)
        _require_plain(sides)
        sides = with_own_variables(sides)
        _require_whole_degrees(sides)
        if exact := decimals(sides):
            sides = sides.xreplace(exact)
        sides = sp.Tuple(
            *(self._noted("Write out the rates, couplings and amplitudes.", x, written_out(x)) for x in sides)
        )
        left, right = map(self._explicit, sides)
        if not self.depth:  # a case may well be a pole, which the numbers then name
            _require_no_zero_below(sides)
        self.conditional |= any(map(_may_diverge, nodes_in(sp.Tuple(left, right))))
        difference = self._gathered(left - right)
        if lowest_terms(difference) == 0:
            self.steps.append((_last_step(difference), None))
        elif (step := by_induction(difference)) and not self._divisors and not self.cases:
            self.steps.append((step, None))
        else:
            raise NoProof
        self._settle_divisors(sides, sp.Tuple(left, right))
        for case in self.cases:
            is_part_of_another = any(wider.items() < case.items() for wider in self.cases)
            if not is_part_of_another:
                self._in_case(sides, case)

    def _explicit(self, side: sp.Expr) -> sp.Expr:
        """Derivatives come first, while every jump is still there to be refused."""
        if holds(side, sp.Derivative, sp.Subs):
            try:
                side = self._step("Carry out the derivatives.", side, differentiated(side))
            except NoProof:
                # The closed form of an integral holds on an open set, so it may be differentiated instead.
                if holds(side, *JUMPS) or not holds(side, sp.Integral):
                    raise
                side = self._integrals_done(side)
                side = self._step("Carry out the derivatives.", side, differentiated(side))
        if holds(side, sp.Sum, sp.Product):
            side = self._noted("Write out the finite sums.", side, summed(side))
        if holds(side, sp.KroneckerDelta, sp.Piecewise):
            side = self._generic(side)
        if holds(side, Convolution):
            residues = side.replace(Convolution, lambda t, *rates: closed_form(t, [*map(sp.expand, rates)]))
            side = self._step("Write each convolution as its sum of residues.", side, residues)
        return self._integrals_done(side)

    def _noted(self, text: str, before: sp.Expr, after: sp.Expr) -> sp.Expr:
        if after != before:
            self.steps.append((text, after))
        return after

    def _step(self, text: str, before: sp.Expr, after: sp.Expr) -> sp.Expr:
        """One that may bring in divisors."""
        self._divided(before, denominators(after))
        return self._noted(text, before, after)

    def _divided(self, before: sp.Expr, divisors: Iterable[sp.Expr]) -> None:
        """Where the expression itself divided by zero, it had no value, and nothing is claimed."""
        own = _certain_divisors(before)
        if new := [x for x in dict.fromkeys(divisors) if x not in own]:
            known = {f for x in own for f in factors(x)}
            self._divisors += [f for x in new for f in factors(x) if f not in known]

    def _settle_divisors(self, sides: sp.Tuple, explicit: sp.Tuple) -> None:
        """Continuity covers zeros without interior, provided that nothing jumps there."""
        jumping = _jumping(explicit)
        for divisor in dict.fromkeys(self._divisors):
            continuous = {x for x in symbols_in(divisor) if not x.is_integer}
            if not (continuous and not continuous & jumping and vanishes_thinly(divisor)):
                self._set_aside(divisor)
        # So that the numbers visit the integers at which a side itself is singular.
        for base in (x for x in denominators(sides)[:20] if is_discrete(x)):
            self.poles += solutions(base) or []

    def _set_aside(self, gap: sp.Expr) -> None:
        if (cases := solutions(gap)) is None:
            raise NoProof
        self.cases += [case for case in cases if case not in self.cases]

    def _generic(self, side: sp.Expr) -> sp.Expr:
        """Take the branches in which nothing happens to be equal. Each equality becomes a case."""
        outcomes = {sp.KroneckerDelta: sp.S.Zero, sp.Eq: sp.false, sp.Ne: sp.true}
        decided = {}
        for node in (x for x in nodes_in(side) if type(x) in outcomes):
            gap = sp.expand(node.args[0] - node.args[1])
            if gap == 0:
                decided[node] = node.func(0, 0)
            elif symbols_in(node) <= symbols_in(side) and solutions(gap) is not None:
                self._set_aside(gap)
                decided[node] = outcomes[node.func]
        text = "Set the special cases aside, which leaves of this side"
        return self._noted(text, side, side.xreplace(decided))

    def _integrals_done(self, side: sp.Expr) -> sp.Expr:
        if not holds(side, sp.Integral):
            return side
        return side.replace(lambda node: isinstance(node, sp.Integral), self._integrated)

    def _integrated(self, integral: sp.Integral) -> sp.Expr:
        result = integral.function
        for done, limit in enumerate(integral.limits):
            if (found := _integration(result, limit)) is None:
                return sp.Integral(result, *integral.limits[done:])
            self._divided(result, found.divisors)
            text = f"Integrate over {limit[0].name}. Differentiation confirms the antiderivative"
            self.steps += [(text, found.antiderivative), ("Its limits give", found.value)]
            result = found.value
        return result

    def _gathered(self, difference: sp.Expr) -> sp.Expr:
        """Put the integrals, and the sums, over one range under one sign, where they may cancel.

        This is linearity. It needs each to converge, which it does wherever both sides have a value.
        """
        totals = [x for x in nodes_in(difference) if isinstance(x, sp.Integral | sp.Sum)]
        outermost = [x for x in totals if not any(y is not x and x in nodes_in(y) for y in totals)]
        names = {x: sp.Dummy() for x in outermost if len(x.limits) == 1}
        linear = difference.xreplace(names)
        if (
            not names
            or not linear.is_polynomial(*names.values())
            or holds(linear, *RANGES, sp.Subs, sp.Piecewise)
        ):
            return difference
        # The difference is a sum of weight * total, plus a rest without any.
        weights = {total: linear.diff(name) for total, name in names.items()}
        if any(weight.has(*names.values()) for weight in weights.values()):
            return difference
        groups: dict[tuple[sp.Basic, ...], list[sp.Expr]] = defaultdict(list)
        for total in names:
            groups[sp.Sum if isinstance(total, sp.Sum) else sp.Integral, *total.limits[0][1:]].append(total)
        result = linear.xreplace(dict.fromkeys(names.values(), sp.S.Zero))
        for (kind, *ends), members in groups.items():
            x = members[0].variables[0]
            body = sp.Add(*(weights[y] * y.function.xreplace({y.variables[0]: x}) for y in members))
            if len(members) == 1 and kind is sp.Sum:
                result += weights[members[0]] * members[0]
                continue
            self.steps.append((f"Put the {kind.__name__.lower()}s over one range under one sign.", None))
            if (joint := lowest_terms(body)) != 0:
                self._divided(body, denominators(joint))
                result += self._integrals_done(kind(joint, (x, *ends)))
        return result

    def _in_case(self, sides: sp.Tuple, case: Case) -> None:
        """A value may be put in only for a free symbol, and not where a derivative needs its neighbours."""
        named = symbols_in(sp.Tuple(*case, *case.values()))
        varied = {
            x for node in nodes_in(sides) if isinstance(node, sp.Derivative) for x, _ in node.variable_count
        }
        if not named <= symbols_in(sides) or named & varied or self.depth == MAX_DEPTH:
            raise NoProof
        special = Proof(depth=self.depth + 1)
        special._argue(*(substituted(side, case) for side in sides))
        name = ", ".join(f"{x} = {value}" for x, value in case.items())
        self.steps += [(f"Now the case {name}.", None), *special.steps]
        self.conditional |= special.conditional


def _integration(integrand: sp.Expr, limit: sp.Tuple) -> Integration | None:
    """As a whole, or else term by term, in which case each term is shown to converge."""
    if whole := integrate(integrand, *limit) or integrate_gaussian(integrand, *limit):
        return whole
    terms = []
    for term in integrand.args if integrand.is_Add and integrand.has(sp.exp) else ():
        if (found := _integration(term, limit)) is None:
            return None
        terms.append(found)
    antiderivative, value = sp.Add(*(x.antiderivative for x in terms)), sp.Add(*(x.value for x in terms))
    return Integration(antiderivative, value, [d for x in terms for d in x.divisors]) if terms else None


def _jumping(expression: sp.Basic) -> set[sp.Symbol]:
    """The symbols in which it may have a jump."""
    return {x for node in nodes_in(expression) if isinstance(node, JUMPS) for x in symbols_in(node)}


def _may_diverge(node: sp.Basic) -> bool:
    if isinstance(node, sp.Integral) and not is_entire(node.function, set(node.variables)):
        return True
    return node in (sp.oo, -sp.oo)


def _certain_divisors(node: sp.Expr) -> set[sp.Expr]:
    """Bases at whose zeros it has no value. Those in a branch, a range or beside a delta do not count."""
    found, waiting, seen = set(), [node], set()
    while waiting:
        part = waiting.pop()
        switched = part.is_Mul and any(not x.is_Pow and holds(x, sp.KroneckerDelta) for x in part.args)
        if part not in seen and not switched and (part.is_Add or part.is_Mul or part.is_Pow):
            seen.add(part)
            waiting += part.args
            if part.is_Pow and part.exp.is_negative:
                found.add(part.base)
        elif isinstance(part, sp.Derivative | sp.exp):
            waiting.append(part.args[0])
    return found


def _require_plain(sides: sp.Tuple) -> None:
    """Refuse what is not a finite number that commutes."""
    ends = {limit for x in nodes_in(sides) if isinstance(x, RANGES) for limit in x.limits}
    for node in nodes_in(sides):
        infinite = any(x in (sp.oo, -sp.oo) for x in node.args) and node not in ends
        if infinite or node in (sp.nan, sp.zoo) or isinstance(node, sp.Limit | sp.Order | sp.DiracDelta):
            raise NoProof
        if not node.args and getattr(node, "is_commutative", None) is False:
            raise NoProof
        if isinstance(node, sp.Derivative) and _jumping(node.expr) & {x for x, _ in node.variable_count}:
            raise NoProof  # even at the very end of a range, where the new variable would hide the jump
        if isinstance(node, JUMPS) and holds(node, sp.besselj) and holds(node, BesselZero):
            raise NoProof  # once an index has a value, sympy takes J at its zero for a tiny number
        if isinstance(node, RANGES) and any(len(limit) != 3 for limit in node.limits):
            raise NoProof


def _require_no_zero_below(sides: sp.Tuple) -> None:
    """A J at its zero in a numerator would hide another in the denominator, and 0 / 0 would pass for 0."""
    below = (x.base for x in nodes_in(sides) if x.is_Pow and x.exp.is_negative)
    if any(holds(x, sp.besselj) and holds(x, BesselZero) and lowest_terms(x) == 0 for x in below):
        raise NoProof


def _require_whole_degrees(sides: sp.Tuple) -> None:
    """sympy takes the degree of a polynomial for a whole number, as in its rule for p(-x)."""
    degrees = (x.args[0] for x in nodes_in(sides) if type(x) in POLYNOMIALS)
    if not all(n.is_integer and (n + 1).is_nonnegative for n in degrees):
        raise NoProof


def _last_step(difference: sp.Expr) -> str:
    tools = ["the Bessel recurrence"] if holds(difference, *BESSELS, *SPHERICAL) else []
    tools += ["that J vanishes at its zeros"] if tools and holds(difference, BesselZero) else []
    tools += ["a Wronskian where it applies"] if holds(difference, sp.bessely, sp.besselk, sp.yn) else []
    tools += ["the recurrence of the polynomials"] if holds(difference, *POLYNOMIALS) else []
    using = f", using {' and '.join(tools)}" if tools else ""
    return f"Over a common denominator the difference of the sides is 0{using}."
