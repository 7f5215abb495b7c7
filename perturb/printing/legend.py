"""Give a formula its short names, and a legend that defines each of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from perturb.printing.content import PLUS_MINUS, Formula, Note, SignSum
from perturb.support.errors import InputError
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import Name, named
from perturb.symbolic.paths import (
    Abbreviation,
    Coupling,
    Rate,
    StartAmplitude,
    WallValue,
    Weight,
    element,
    phi0,
    r0,
    theta0,
)
from perturb.symbolic.robin import RobinZero
from perturb.symbolic.sums import NestedSum

n, l, j, t, a, b, z = sp.symbols("n l j t a b z")
_MEANINGS = {
    "gamma": "the rotational diffusivity",
    "omega": "the chirality",
    "tumble": "the tumbling rate",
}


def abbreviated(formula: Formula) -> Formula:
    """The formula in λ, c and ψ, with sums over the signs of its steps, and with their definitions."""
    legend = _Legend([right for _, right in (*formula.equations, *formula.definitions)])
    equations = tuple((left, legend.shorten(right)) for left, right in formula.equations)
    given = tuple((left, legend.shorten(right)) for left, right in formula.definitions)
    definitions = (*legend.steps.items(), *sorted(legend.general.items(), key=_place), *given)
    whole = sp.Tuple(*(right for _, right in (*equations, *definitions)))
    return Formula(equations, definitions, (*_notes(whole), *formula.notes), formula.series_in)


def _place(definition: tuple[Name, sp.Expr]) -> tuple[bool, str]:
    """By the alphabet, but N last, since the others use it."""
    return definition[0].letter == "N", definition[0].letter


def for_page(formula: Formula) -> Formula:
    """`abbreviated` for people: a note tells them of the constant mode, so it needs no branch."""
    formula = abbreviated(_lettered(formula))

    def general(node: sp.Expr) -> sp.Expr:
        branches = (x for x in node.atoms(sp.Piecewise) if x.args[0].cond.has(RobinZero))
        return node.xreplace({x: x.args[-1].expr for x in branches})

    definitions = tuple(
        (left, general(right) if isinstance(left, Name) and left.letter in ("N", "w") else right)
        for left, right in formula.definitions
    )
    return replace(formula, definitions=definitions)


def _lettered(formula: Formula) -> Formula:
    """With K, unless it is taken, for a reactivity that would swell the legend: a number, or the word."""
    rows = [*formula.equations, *formula.definitions, *(x for x in formula.notes if not isinstance(x, str))]
    whole = sp.Tuple(*(x for row in rows for x in row if isinstance(x, sp.Basic)))
    (reactivity,) = _wall(whole) or (sp.S.Zero,)
    if reactivity == 0 or any(symbol.name == "K" for symbol in whole.atoms(sp.Symbol)):
        return formula
    letter = sp.Symbol("K", positive=reactivity.is_positive)
    if reactivity.is_number:
        names = {f: f.func(*f.args[:-1], letter) for f in whole.atoms(Abbreviation, RobinZero)}
        formula = replace(formula, definitions=((letter, reactivity), *formula.definitions))
    else:
        names = {reactivity: letter} if str(reactivity) == "reactivity" else {}

    def renamed(part: Any) -> Any:
        if isinstance(part, tuple):
            return tuple(map(renamed, part))
        return part.xreplace(names) if isinstance(part, sp.Basic) else part

    return Formula(*renamed((formula.equations, formula.definitions, formula.notes, formula.series_in)))


def wall_note(reactivity: sp.Expr) -> Note:
    if reactivity == 0:
        return "The wall is hard, so at every Pe the survival is 1 and the first-passage density 0."
    return ("The wall has the reactivity ", reactivity, ", its outward flux over the density there.")


def parameters_note(*values: sp.Expr) -> tuple[Note, ...]:
    """What gamma, omega and tumble are, of those that are symbols here."""
    parts: list[str | sp.Expr] = []
    for value, meaning in zip(values, _MEANINGS.values(), strict=True):
        if value.is_Symbol:
            parts += [", " if parts else "The radius and the diffusivity are 1, and ", value]
            parts.append(f" {meaning}" if len(parts) > 2 else f" is {meaning}")
    return ((*parts, "."),) if parts else ()


def start_note() -> tuple[Note, ...]:
    place = (r0, ", polar angle ", phi0, " and heading ", theta0)
    return (("The particle starts at radius ", *place, "."),)


def _notes(whole: sp.Tuple) -> Iterable[Note]:
    if whole.has(Convolution):
        more = sp.Symbol("…")
        factors = (sp.exp(-a * t), ", ", sp.exp(-b * t), " and so on")
        yield (Convolution(t, a, b, more), " is the convolution in time of ", *factors, ".")
    if roots := whole.atoms(RobinZero):
        yield from _root_notes(roots.pop().args[2], {name.letter for name in whole.atoms(Name)})
    elif whole.has(sp.besselj, BesselZero):
        zero = (
            (", and ", BesselZero(l, n), " is its ", n, "th positive zero") if whole.has(BesselZero) else ()
        )
        yield (named("J", l), " is the Bessel function of the first kind", *zero, ".")
    if whole.has(sp.besseli):
        yield (named("I", l), " is the modified Bessel function of the first kind.")
    if whole.has(sp.KroneckerDelta):
        yield (named("delta"), " is the Kronecker delta.")


def _root_notes(reactivity: sp.Expr, letters: set[str]) -> Iterable[Note]:
    slope = named("J", l, of=[z], mark="'")
    condition = z * slope + reactivity * named("J", l, of=[z]) if reactivity != 0 else slope
    yield (named("J", l), " is the Bessel function of the first kind.")
    yield (RobinZero(l, n, reactivity), " is the ", n, "th positive zero of ", condition, ".")
    if reactivity.is_positive:
        return
    parts: list[str | sp.Expr] = ["The"] if reactivity == 0 else ["If ", reactivity, " is 0, the"]
    parts += [" zeros of order 0 count the constant mode first, for which ", named("z", 0, 1), " is 0"]
    values = {named("N", 1, 0): WallValue(1, 0, 0), named("w", 1): Weight(1, 0)}
    used = [name for name in values if name.letter in letters]
    for name in used:
        parts += [" and " if name == used[-1] else ", ", name, " is ", values[name].definition()]
    yield (*parts, ".")


def _wall(whole: sp.Tuple) -> tuple[sp.Expr, ...]:
    """The one wall of a formula. The modes of two would go by the same letters."""
    walls = {f.wall for f in whole.atoms(Abbreviation)} | {f.args[2:] for f in whole.atoms(RobinZero)}
    if len(walls | ({()} if whole.has(BesselZero) else set())) > 1:
        raise InputError(
            "expression", "holds the modes of walls of different reactivity; print each by itself"
        )
    return walls.pop() if walls else ()


class _Legend:
    def __init__(self, expressions: list[sp.Expr]) -> None:
        self.steps: dict[Name, sp.Expr] = {}  # what depends on the indices of a sum
        self.general: dict[Name, sp.Expr] = {}
        whole = sp.Tuple(*expressions)
        self._wall = _wall(whole)
        self._taken = {symbol.name for symbol in whole.atoms(sp.Symbol)}
        self._uses = {kind: whole.atoms(kind) for kind in (Rate, StartAmplitude)}
        self._shapes: dict[tuple[object, ...], tuple[str, tuple[sp.Expr, ...]]] = {}

    def shorten(self, node: sp.Expr) -> sp.Expr:
        sums = node.atoms(sp.Sum)
        if len(sums) == 1 and not self.steps:  # two sums would need two sets of names
            node = node.xreplace({total: self._over_signs(total) for total in sums})
        return self._named(node)

    def _named(self, node: sp.Expr) -> sp.Expr:
        names = {f: self._mode(f) for f in sp.ordered(node.atoms(Rate, StartAmplitude))}
        names |= {f: self._of_wall(f) for f in node.atoms(WallValue, Weight)}
        return node.xreplace(names | {f: self._coupling(*f.args[:4]) for f in node.atoms(Coupling)})

    def _define(self, name: Name, definition: sp.Expr) -> None:
        self.general[name] = self._named(definition)

    def _of_wall(self, f: WallValue | Weight) -> Name:
        letter, slots = ("N", (n, l)) if isinstance(f, WallValue) else ("w", (n,))
        self._define(named(letter, *slots), f.func(*slots, *f.wall).for_readers())
        return named(letter, *f.args[:-1])

    def _mode(self, f: Rate | StartAmplitude) -> Name:
        """λ or ψ*. Those with other parameters than the first get primes."""
        kind, parameters = type(f), f.args[3:]
        letter, star = ("lambda", "") if kind is Rate else ("psi", "*")
        if (kind, parameters) not in self._shapes:
            mark = "'" * sum(other is kind for other, _ in self._shapes) + star
            alike = [x.args for x in self._uses[kind] if x.args[3:] == parameters]
            hidden = {symbol.name for symbol in sp.Tuple(*parameters).free_symbols}
            slots = [sp.Dummy(x.name) if x.name in hidden else x for x in (n, l, j)]
            for i in (1, 2):  # an index that is one number throughout is put into the definition
                if len({x[i] for x in alike}) == 1 and f.args[i].is_Integer:
                    slots[i] = f.args[i]
            shown = tuple(slots[: 2 if slots[2].is_Integer else 3])
            self._define(named(letter, *shown, mark=mark), kind(*slots, *parameters).for_readers())
            self._shapes[kind, parameters] = (mark, shown)
        mark, shown = self._shapes[kind, parameters]
        return named(letter, *f.args[: len(shown)], mark=mark)

    def _coupling(self, to_n: sp.Expr, to_l: sp.Expr, from_n: sp.Expr, from_l: sp.Expr) -> Name:
        if to_l - from_l in (1, -1):
            return self._step(to_l - from_l, to_n, from_n, from_l)
        hidden = {symbol.name for symbol in sp.Tuple(*self._wall).free_symbols}
        m, k = (sp.Symbol(f"{x}'" if x in hidden else x) for x in "mk")
        self._define(named("c", n, l, upper=(m, k)), Coupling(n, l, m, k, *self._wall).for_readers())
        return named("c", to_n, to_l, upper=(from_n, from_l))

    def _step(self, sign: sp.Expr, to_n: sp.Expr, from_n: sp.Expr, from_l: sp.Expr) -> Name:
        target = sp.Symbol("n'")
        name = named("c", target, n, l, upper=[PLUS_MINUS])
        self._define(name, element(target, l + PLUS_MINUS, n, l, *self._wall))
        return named("c", to_n, from_n, from_l, upper=[sign])

    def _over_signs(self, total: sp.Sum) -> sp.Expr:
        """A sum over paths, with the sign of each step in place of its l. Any other sum as it is."""
        factors = sp.Mul.make_args(total.function)
        # Each step is a Coupling(to n, to l, from n, from l), and is found by the l that it leaves.
        links = {f.args[3]: f for f in factors if isinstance(f, Coupling)}
        leads_to = {x: f.args[1] for x, f in links.items()}
        angular = [limit for limit in total.limits if limit[0] in links]
        radial = [limit for limit in total.limits if limit[0] not in links]
        signs = [sp.Symbol(f"sigma_{i + 1}") for i in range(len(angular))]
        indices = [x for x, _, _ in angular]
        bound = _bound([(leads_to[x], low, high) for x, low, high in angular])
        if not angular or bound is None or self._taken & {sign.name for sign in signs}:
            return total
        is_chain = [leads_to[x] for x in indices[:-1]] == indices[1:]
        if not is_chain or sp.Tuple(*radial).has(*indices):
            return total
        names = {x: named("l", i) for i, x in enumerate(indices)}
        steps = {}
        for x, sign in reversed(list(zip(indices, signs, strict=True))):
            self.steps[names[x]] = leads_to[x].xreplace(names) - sign
            to_n, _, from_n, *_ = links[x].args
            steps[links[x]] = self._step(sign, to_n, from_n, x)
        # The rates along the path are λ_0, λ_1, ..., and the last is plain λ.
        rates = max((f.args[1:] for f in total.atoms(Convolution)), key=len, default=())
        for i, rate in enumerate(rates):
            if isinstance(rate, Rate) and rate not in steps:
                steps[rate] = named("lambda", i) if i < len(rates) - 1 else named("lambda")
                self.steps[steps[rate]] = self._mode(rate).xreplace(names)
        body = self._named(total.function.xreplace(steps)).xreplace(names)
        inner = SignSum(body, sp.Tuple(*signs), sp.Tuple(*names.values()), bound)
        return NestedSum(inner, *radial) if radial else inner


def _bound(steps: list[tuple[sp.Expr, sp.Expr, sp.Expr]]) -> sp.Expr | None:
    """The l_max for which each range is that of the neighbours of its target, if there is one."""
    numbers = {abs(x) for x in sp.Tuple(*(end for step in steps for end in step[1:])).atoms(sp.Integer)}
    if all((low, high) == (to - 1, to + 1) for to, low, high in steps):
        return sp.oo
    for x in sorted(numbers):
        if all((low, high) == (sp.Max(to - 1, -x), sp.Min(to + 1, x)) for to, low, high in steps):
            return x
    return None
