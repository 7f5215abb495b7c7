"""Formulas as definitions in the Wolfram Language."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp
from sympy.core.alphabets import greeks
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanFunction
from sympy.printing.mathematica import MCodePrinter

from perturb.printing.content import PLUS_MINUS, Formula, Note, SignSum
from perturb.printing.formula import Printable, formula_of
from perturb.printing.legend import abbreviated
from perturb.printing.page import sentence
from perturb.printing.plain_style import PlainStyle
from perturb.printing.wolfram import CONSTANTS, is_built_in, translated, untested
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import Name
from perturb.symbolic.robin import RobinZero
from perturb.symbolic.sums import NestedSum

_N_MAX = sp.Dummy("nmax")
# What has a method of its own in `_Program`, or in sympy's printer. All else must be listed in `wolfram`.
_ALGEBRA = (sp.Add, sp.Mul, sp.Pow, sp.Rational, sp.Float, sp.Symbol, sp.Tuple)
_BRANCHES = (sp.Piecewise, sp.Rel, sp.And, sp.Or, sp.Not)
_OURS = (Name, SignSum, Convolution, BesselZero, RobinZero)
_CONSTRUCTS = (*_ALGEBRA, *_BRANCHES, *_OURS, sp.Sum, sp.Product, sp.Integral)
_CUT = "(* Infinite sums are cut off at the last argument, nmax. *)"
_ADVICE = "(* The terms can cancel: give exact arguments, such as 4/5, and ask for N[..., 20]. *)"
# A divided difference. Sorting brings equal rates together, so unequal ends are all that is divided by.
_CONVOLUTION = """{0}[t_, rates_] := With[{{x = Sort[Expand[rates]]}}, If[First[x] === Last[x],
  If[Length[x] == 1, 1, t^(Length[x] - 1)/(Length[x] - 1)!] Exp[-First[x] t],
  ({0}[t, Most[x]] - {0}[t, Rest[x]])/(Last[x] - First[x])]]"""
# Bisection between two zeros of J, to 50 digits. Each root is remembered.
_ROOT = """{0}[l_Integer, n_Integer, k_ /; k >= 0] := {0}[l, n, k] = Module[{{a, b, x}},
  a = If[n == 1, l, N[BesselJZero[l, n - 1], 80]];
  b = N[If[l == 0 && n == 1 && k < 1, Sqrt[2 k], BesselJZero[l, n]], 80];
  Do[x = (a + b)/2;
    If[(-1)^n ((k + l) BesselJ[l, x] - x BesselJ[l + 1, x]) < 0, a = x, b = x], {{180}}];
  N[b, 50]]"""


@isolated
def to_mathematica(expression: sp.Expr | sp.MatrixBase | Formula | Printable, name: str | None = None) -> str:
    """Wolfram Language source that defines the formula as a function, with all that it needs.

    Parameters
    ----------
    expression : sympy.Expr, a sympy matrix, or a symbolic result
        A series gives one function for each order. Infinite sums end at an argument ``nmax``.
        A function whose translation has not been checked is refused by name.
    name : str, optional
        The name of the function, of letters and digits. The names of its helpers start with it.
        A built-in name, such as E or Gamma, is refused.

    Examples
    --------
    >>> print(perturb.to_mathematica(perturb.path_factor("a,a"), "f"))
    (* The terms can cancel: give exact arguments, such as 4/5, and ask for N[..., 20]. *)
    ClearAll[f];
    f[t_, a_] := (t*Exp[-a*t]);
    """
    if name is not None and not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", name)):
        raise InputError("name", f"must be letters and digits, starting with a letter; got {name!r}")
    if name is not None and is_built_in(name):
        raise InputError("name", f"{name} is built into Mathematica; take one that starts in lower case")
    formula = formula_of(expression, name)
    equations = tuple((left, _differentiated(right)) for left, right in formula.equations)
    source = _Program(abbreviated(Formula(equations, formula.definitions)), name).source()
    # The notes on the disk's formulas explain the letters of a page, which the source defines for itself.
    is_of_disk = isinstance(expression, sp.Expr) or type(expression).__module__.startswith("perturb.paper.")
    return "\n".join([*map(_comment, () if is_of_disk else formula.notes), source])


def _comment(note: Note) -> str:
    text = sentence(note, PlainStyle("default", unicode=False), "")
    text = text.replace("(*", "( *").replace("*)", "* )")  # they would open or close a comment
    return _wrapped(f"(* {text} *)")


def _differentiated(expression: sp.Expr) -> sp.Expr:
    """Derivatives and substitutions carried out: D[..., x] would fail once x is a number."""
    if not expression.has(sp.Derivative, sp.Subs):
        return expression
    return expression.replace(lambda x: isinstance(x, sp.Derivative | sp.Subs), lambda x: x.doit(deep=False))


def _letters(symbol: sp.Symbol) -> str:
    """The name in Latin letters and digits, with Greek letters spelled out."""
    if symbol == PLUS_MINUS:
        return "sigma"
    name = re.sub("[α-ωΑ-Ω]", lambda x: unicodedata.name(x[0]).split()[-1].lower(), symbol.name)
    return re.sub(r"[^A-Za-z0-9]", "", name.replace("'", "p"))


def _spelled(left: sp.Expr | str | None, as_entry: bool = False) -> str:
    """M3 for M^(3), T1order3 for T_1^(3), and `as_entry` of a matrix H1x2order3 for H_{1,2}^(3)."""
    if isinstance(left, Convolution):
        return "pathFactor"
    if isinstance(left, Name):
        lower = left.args[2]
        is_spelled = (as_entry or len(lower) == 1) and all(x.is_Integer for x in lower)
        index = "x".join(map(str, lower)).replace("-", "m") if is_spelled else ""
        order = re.sub(r"\D", "", left.mark)
        text = left.letter + (f"{index}order{order}" if index and order else index + order)
    else:
        text = re.sub(r"[^A-Za-z0-9]", "", left.name) if isinstance(left, sp.Symbol) else ""
    return text or "formula"


class _Program(MCodePrinter):
    """Each definition becomes a function of its indices and of every symbol that it depends on."""

    def __init__(self, formula: Formula, name: str | None) -> None:
        super().__init__({"strict": True})
        self._equations = formula.equations
        self._defined = {a: b for a, b in formula.definitions if not isinstance(a, Convolution)}
        self._taken: set[str] = set()
        self._variables: dict[sp.Symbol, str] = {}
        self._heads: dict[type, sp.Dummy] = {}  # of undefined functions
        self._bound: list[str] = []  # the variables of a user's sums and integrals
        self._needs: dict[sp.Expr, list[sp.Symbol]] = {}
        titles = [name or _spelled(left) for left, _ in self._equations]
        if len(set(titles)) < len(titles):
            titles = [_spelled(left, as_entry=True) for left, _ in self._equations]
        # Never a single capital, of which the language uses several.
        self._titles = [self._fresh(x if name or len(x) > 1 else f"formula{x}") for x in titles]
        # Prefixed, so that pasting a second formula does not redefine the helpers of the first.
        prefix = self._titles[-1]
        self._helpers = {
            x: self._fresh(prefix + _spelled(x)[0].upper() + _spelled(x)[1:]) for x in self._defined
        }
        whole = sp.Tuple(*(right for _, right in self._equations), *self._defined.values())
        self._convolution = self._fresh(f"{prefix}E") if whole.has(Convolution) else None
        self._root = self._fresh(f"{prefix}Z") if whole.has(RobinZero) else None

    def _fresh(self, name: str) -> str:
        while name in self._taken or is_built_in(name):
            name += "x"
        self._taken.add(name)
        return name

    def source(self) -> str:
        lines = [_CONVOLUTION.format(self._convolution)] if self._convolution else []
        lines += [_ROOT.format(self._root)] if self._root else []
        for left, right in self._defined.items():
            lines.append(self._definition(self._helpers[left], [*_slots(left), *self._needed(left)], right))
        for title, (left, right) in zip(self._titles, self._equations, strict=True):
            leading = left.args if isinstance(left, Convolution) else _slots(left)
            first = list(dict.fromkeys(x for x in leading if x.is_Symbol))
            lines.append(self._definition(title, [*first, *_ordered(self._free(right) - set(first))], right))
        names = [*self._titles, *self._helpers.values(), *filter(None, [self._convolution, self._root])]
        cleared = _wrapped(f"ClearAll[{', '.join(names + self._bound)}]")
        remarks = [_ADVICE, _CUT] if _N_MAX in self._variables else [_ADVICE]
        for function, head in self._heads.items():
            remarks.append(_comment(f"The function {function} is yours to define, as {self._print(head)}."))
        return "\n".join([*remarks, *(f"{line};" for line in [cleared, *lines])])

    def _definition(self, title: str, parameters: Sequence[sp.Expr], right: sp.Expr) -> str:
        # In brackets, since a line break after a complete expression would end the definition.
        patterns = ", ".join(f"{self._print(x)}_" for x in parameters)
        body = f"({self._print(right)})"
        if self._helpers and title in self._titles:  # Mathics3 counts a whole evaluation against this limit
            body = f"Block[{{$IterationLimit = Infinity}}, {body[1:-1]}]"
        return _wrapped(f"{title}[{patterns}] := {body}")

    def _meant(self, node: sp.Basic) -> sp.Expr | None:
        """The left side of the definition that this is a use of."""
        if not isinstance(node, Name):
            return node if node.is_Symbol and node in self._defined else None
        for left in self._defined:
            alike = isinstance(left, Name) and left.kind == node.kind
            if alike and all(a.is_Symbol or a == b for a, b in zip(left.slots, node.slots, strict=True)):
                return left
        raise InputError("expression", f"uses {node.letter} without a definition")

    def _given(self, left: sp.Expr, use: sp.Expr) -> list[sp.Expr]:
        """The arguments with which a use calls its definition."""
        pairs = zip(left.slots, use.slots, strict=True) if isinstance(left, Name) else ()
        return [*(b for a, b in pairs if a.is_Symbol), *self._needed(left)]

    def _needed(self, left: sp.Expr) -> list[sp.Symbol]:
        """The symbols that a definition depends on, besides its indices."""
        if left not in self._needs:
            self._needs[left] = _ordered(self._free(self._defined[left]) - set(_slots(left)))
        return self._needs[left]

    def _free(self, node: sp.Basic) -> set[sp.Symbol]:
        """The free symbols, with those of the definitions that are used."""
        if (left := self._meant(node)) is not None:
            return set().union(*map(self._free, self._given(left, node)))
        if isinstance(node, sp.Sum | sp.Product | sp.Integral):
            free = self._free(node.function)
            for variable, *ends in node.limits:  # from the innermost, whose ends may hold outer variables
                free = (free - {variable}) | self._free(sp.Tuple(*_ends(node, ends)))
            return free
        free = {node} if node.is_Symbol else set().union(*map(self._free, node.args))
        return free - set(node.args[1]) if isinstance(node, SignSum) else free

    def _print(self, node: sp.Basic) -> str:
        if node.is_Atom and node in CONSTANTS:
            return CONSTANTS[node]
        if node.is_Symbol and not node.is_commutative:
            raise untested(f"the noncommuting symbol {node}")
        if isinstance(node, _CONSTRUCTS):
            return str(super()._print(node))
        if isinstance(node, sp.MatrixBase):
            return self._print(sp.Tuple(*(sp.Tuple(*row) for row in node.tolist())))
        if isinstance(node, AppliedUndef):
            return self._undefined(node)
        if isinstance(node, BooleanFunction):  # Xor, Implies and their like, through And, Or and Not
            return f"({self._print(node.to_nnf(simplify=False))})"
        if isinstance(node, sp.UnevaluatedExpr):
            return f"({self._print(node.args[0])})"
        if isinstance(node, sp.AlgebraicNumber):
            return f"({self._print(node.as_expr())})"
        return translated(node, self._print)

    def _call(self, head: str | None, *arguments: sp.Basic) -> str:
        return f"{head}[{', '.join(map(self._print, arguments))}]"

    def _undefined(self, call: AppliedUndef) -> str:
        """It stays undefined, under a name in lower case that no symbol shares."""
        if not call.is_commutative:
            raise untested(f"the noncommuting function {call.func}")
        name = call.func.__name__
        if name in sp.__all__ and len(name) > 1 and name not in greeks:  # sympy's own was probably meant
            raise untested(f"an undefined function called {name}")
        head = self._heads.setdefault(call.func, sp.Dummy(name))
        return self._call(self._print(head), *call.args)

    def _print_Name(self, node: sp.Expr) -> str:
        left = self._meant(node)
        return self._call(self._helpers[left], *self._given(left, node))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        if symbol in self._defined:
            return self._print_Name(symbol)
        if symbol not in self._variables:  # in lower case, as no built-in name is
            text = _letters(symbol)
            self._variables[symbol] = self._fresh(text if text[:1].islower() else f"x{text}")
        return self._variables[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sp.Float) -> str:
        mantissa, _, power = str(number).partition("e")
        digits = max(len(re.sub(r"\D", "", mantissa).lstrip("0")), 1)
        return f"{mantissa}`{digits}" + (f"*^{int(power)}" if power else "")

    def _print_BesselZero(self, zero: BesselZero | RobinZero) -> str:
        l, *rest = zero.args
        order = self._print(l) if l.is_Integer else self._call("Abs", l)
        head = self._root if isinstance(zero, RobinZero) else "BesselJZero"
        return f"{head}[{', '.join([order, *map(self._print, rest)])}]"

    _print_RobinZero = _print_BesselZero

    def _print_Convolution(self, node: Convolution) -> str:
        return self._call(self._convolution, node.args[0], sp.Tuple(*node.args[1:]))

    def _print_Tuple(self, node: sp.Tuple) -> str:
        return f"{{{', '.join(map(self._print, node))}}}"

    def _print_Relational(self, node: sp.Rel) -> str:
        if not all(isinstance(side, sp.Expr) for side in node.args):
            raise untested("a comparison of conditions")
        return str(super()._print_Relational(node))

    def _print_Piecewise(self, node: sp.Piecewise) -> str:
        # Which leaves the other branches alone, and they may be singular.
        parts = [x for branch, condition in node.args for x in (condition, branch)]
        return self._call("Which", *parts, *(() if parts[-2] == sp.true else (sp.true, sp.nan)))

    def _print_NestedSum(self, node: NestedSum) -> str:
        ranges = (sp.Tuple(x, *_ends(node, ends)) for x, *ends in reversed(node.limits))
        return self._total(self._print(node.function), [*map(self._print, ranges)])

    def _print_Sum(self, node: sp.Sum | sp.Product | sp.Integral) -> str:
        return self._over(node, list(node.limits))

    _print_Product = _print_Integral = _print_Sum

    def _over(self, node: sp.Sum | sp.Product | sp.Integral, limits: list[sp.Tuple]) -> str:
        """The sum, product or integral over these of its limits, of which the last is the outermost."""
        if not limits:
            return self._print(node.function)
        variable, *given = limits[-1]
        low, high = _ends(node, given)
        is_forward = (high - low + 1).is_nonnegative or sp.Tuple(low, high).has(_N_MAX)
        first, last = self._print(low), self._print(high)
        with self._private(variable) as x:
            body = self._over(node, limits[:-1])
        if isinstance(node, sp.Integral):
            return f"Integrate[{body}, {{{x}, {first}, {last}}}]"
        if is_forward:
            return self._term_by_term(node, body, f"{{{x}, {first}, {last}}}")
        # In sympy a range that runs backwards is the inverse of the one between its ends (Karr's convention):
        # the sum from 5 to 1 is minus that from 2 to 4.
        span = f"{{{x}, Min[{first}, {last} + 1], Max[{last}, {first} - 1]}}"
        whole = self._term_by_term(node, body, span)
        sign = f"Sign[{self._print(high - low + 1)}]"
        return f"({whole}^{sign})" if isinstance(node, sp.Product) else f"({sign}*{whole})"

    def _term_by_term(self, node: sp.Sum | sp.Product, body: str, span: str) -> str:
        if isinstance(node, sp.Product):
            return f"Apply[Times, Table[{body}, {span}]]"
        return self._total(body, [span])

    @contextmanager
    def _private(self, variable: sp.Symbol) -> Iterator[str]:
        """Within the block the variable has a name that no argument shares, nor a value given elsewhere."""
        self._bound.append(self._fresh(self._titles[-1] + (_letters(variable).capitalize() or "X")))
        outer = self._variables.pop(variable, None)
        self._variables[variable] = self._bound[-1]
        yield self._bound[-1]
        del self._variables[variable]
        if outer is not None:
            self._variables[variable] = outer

    def _print_SignSum(self, node: SignSum) -> str:
        body, signs, bounded, bound = node.args
        text = self._print(body)
        if bound is not sp.oo:
            text = f"If[Max[Abs[{self._print(bounded)}]] <= {bound}, {text}, 0]"
        return self._total(text, [f"{{{self._print(sign)}, {{-1, 1}}}}" for sign in signs])

    def _total(self, body: str, ranges: list[str]) -> str:
        # Sum would first try the summand with symbolic indices, for which no two rates are equal.
        return f"Total[Flatten[Table[{body}, {', '.join(ranges)}]]]"


def _ends(node: sp.Sum | sp.Product | sp.Integral, ends: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The two ends of one range. Those of an infinite sum are cut off."""
    if len(ends) != 2:
        raise InputError(
            "expression", "holds an indefinite Integral, whose constant is open; give its limits"
        )
    low, high = ends
    if isinstance(node, sp.Integral) or not sp.Tuple(low, high).has(sp.oo, -sp.oo):
        return [low, high]
    if isinstance(node, sp.Product):
        raise untested("an infinite Product")
    cut = [-_N_MAX if low is -sp.oo else low, _N_MAX if high is sp.oo else high]
    if sp.Tuple(*cut).has(sp.oo, -sp.oo):
        raise untested(f"a Sum from {low} to {high}")
    return cut


def _slots(left: sp.Expr | str | None) -> list[sp.Symbol]:
    return [x for x in left.slots if x.is_Symbol] if isinstance(left, Name) else []


def _ordered(symbols: set[sp.Symbol]) -> list[sp.Symbol]:
    usual = ["t", "s", "n", "l", "j", "z", "gamma", "omega", "tumble", "reactivity", "r", "psi"]
    usual += ["r0", "phi0", "theta0"]
    return sorted(
        symbols, key=lambda x: (x == _N_MAX, usual.index(x.name) if x.name in usual else 99, x.name)
    )


def _wrapped(line: str) -> str:
    head, defined, body = line.partition(" := ")
    text = head + defined.replace(" ", "\0") + body  # no break may follow the head, which is complete
    return textwrap.fill(
        text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")
