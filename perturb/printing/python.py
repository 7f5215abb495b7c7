"""Python source for an expression, in which each unstable construct calls its stable routine."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.numpy import SciPyPrinter

from perturb.printing.formula import Printable, immutable
from perturb.printing.functions import NUMPY_NAMES, RECIPROCALS
from perturb.support.errors import InputError
from perturb.support.precision import ELEMENTARY
from perturb.symbolic import formulas, robin
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import with_definitions
from perturb.symbolic.sums import AVERAGED, FactorizedSum, NamedTerm, NestedSum, carried_out

Arguments: TypeAlias = str | sp.Expr | Iterable[str | sp.Expr]
Compilable: TypeAlias = sp.Expr | sp.MatrixBase | NamedTerm | Printable

CALLS = ELEMENTARY | {
    sp.besselj: "besselj",
    sp.besseli: "besseli",
    formulas.BesselZero: "bessel_zero",
    robin.RobinZero: "robin_zero",
    Convolution: "convolution",
    sp.KroneckerDelta: "delta",
    sp.Equality: "equal",
}
_TAKEN = {*CALLS.values(), "path_sum", "np", "total", "piecewise", "Tracked", "tracked_inputs", "trusted"}
_TAKEN |= {"elementary", "matrix_of"}
_SIGNATURES = {
    formulas.rate: "z spin gamma omega tumble",
    formulas.coupling: "a b",
    formulas.radial_mode: "l z r",
    formulas.angular_mode: "l j phi theta",
    formulas.survival_weight: "z",
    robin.wall_value: "l z k",
    robin.stable_shape: "l z k r",
    robin.reduced_coupling: "l a m b k",
    robin.reduced_weight: "z k",
}
_PATH_SUM = '''
paths = PathSums(
    rate, coupling, radial_mode, angular_mode, survival_weight,
    wall_value, stable_shape, reduced_coupling, reduced_weight,
)
amplitudes = paths.amplitudes


def path_sum(quantity, order, *arguments):
    """A Dyson term. Its error is 1e-10 of the largest amplitude of its order at most, and is not tracked."""
    names = "t n l j gamma omega tumble n_max l_max r0 phi0 theta0 reactivity".split()
    values = [x.value if isinstance(x, Tracked) else x for x in arguments]
    given = {"reactivity": np.inf} | dict(zip(names, values))  # an absorbing wall is left out
    return Tracked.of(paths.term(quantity, order, **given))
'''


def prepared(expression: Compilable) -> sp.Expr:
    """The expression with each Dyson term as one node, other sums carried out, and no abbreviations."""
    if isinstance(expression, NamedTerm):
        return expression.factorized()
    if isinstance(expression, Printable):
        expression = getattr(expression, "expression", expression)
    expression = immutable(expression)
    if not isinstance(expression, sp.Expr):
        raise InputError("expression", f"must be a sympy expression, not {type(expression).__name__}")
    while sums := _outermost_sums(expression):
        expression = expression.xreplace({total: _without_sum(total) for total in sums})
    if expression.has(*RECIPROCALS):
        expression = expression.replace(
            lambda f: f.func in RECIPROCALS, lambda f: 1 / RECIPROCALS[f.func](*f.args)
        )
    return with_definitions(expression)


def with_calls_as_symbols(arguments: Arguments, expression: sp.Expr) -> tuple[Arguments, sp.Expr]:
    """An undefined function that is listed as an argument, such as f(a), stands for a value to be given."""
    if isinstance(arguments, str):
        return arguments, expression
    listed = list(arguments) if isinstance(arguments, Iterable) else [arguments]
    symbols = {x: sp.Symbol(str(x)) for x in listed if isinstance(x, AppliedUndef)}
    renamed = [symbols[x] if isinstance(x, AppliedUndef) else x for x in listed]
    return renamed, expression.xreplace(symbols)


def _without_sum(total: sp.Sum) -> sp.Expr:
    """A Dyson term as one node, and any other sum term by term."""
    node = total.factorized() if isinstance(total, NestedSum) else None
    return carried_out(total) if node is None else node


def _outermost_sums(expression: sp.Expr) -> set[sp.Sum]:
    found = set()
    walk = sp.preorder_traversal(expression)
    for node in walk:
        if isinstance(node, sp.Sum):
            found.add(node)
            walk.skip()
    return found


def matched(arguments: Arguments, expression: sp.Expr) -> list[sp.Symbol]:
    """The expression's symbols in the order of `arguments`, matched by name whatever their assumptions."""
    if isinstance(arguments, str):
        arguments = arguments.replace(",", " ").split()
    listed = list(arguments) if isinstance(arguments, Iterable) else [arguments]
    if not all(isinstance(x, str | sp.Symbol) for x in listed) or len(set(map(str, listed))) < len(listed):
        raise InputError("arguments", "must be distinct symbols or names")
    free = {str(symbol): symbol for symbol in expression.free_symbols}
    if len(free) < len(expression.free_symbols):
        raise InputError("expression", "has two different symbols of the same name")
    if missing := sorted(set(free) - set(map(str, listed))):
        raise InputError("arguments", f"lack {', '.join(missing)}")
    return [free.get(str(x), sp.Symbol(str(x))) for x in listed]


def identifiers(symbols: Sequence[sp.Symbol]) -> list[str]:
    """Distinct Python names for the symbols: their own wherever possible."""
    names: list[str] = []
    for symbol in symbols:
        name = re.sub(r"\W", "", str(symbol), flags=re.ASCII).lstrip("_0123456789") or "x"
        while keyword.iskeyword(name) or name in _TAKEN or name in names:
            name += "_"
        names.append(name)
    return names


def function_source(name: str, symbols: Sequence[sp.Symbol], expression: sp.Expr, finish: str) -> str:
    """A function that evaluates a `prepared` expression and passes the `Tracked` result through `finish`."""
    names = identifiers(symbols)
    printer = _Printer(dict(zip(symbols, names, strict=True)))
    result = printer.text(expression)
    listed = ", ".join(names)
    keywords = ", ".join(f"{x}={x}" for x in names)
    lines = [f"def {name}({listed}):", f"    [{listed}] = tracked_inputs({keywords})"]
    lines += ['    with np.errstate(all="ignore"):', *(f"        {line}" for line in printer.assignments)]
    return "\n".join([*lines, f"        return {finish}({result})\n"])


class _FormulaPrinter(SciPyPrinter):
    def _print_KroneckerDelta(self, delta: sp.KroneckerDelta) -> str:
        return "({} == {})".format(*map(self._print, delta.args))  # sympy's own takes no arrays


def formulas_source() -> str:
    """The formulas of the modes as numpy functions, and the Dyson terms on top of them."""
    functions = []
    for formula, signature in _SIGNATURES.items():
        symbols = sp.symbols(signature, seq=True)
        body = _FormulaPrinter().doprint(formula(*symbols))  # type: ignore[operator]
        body = body.replace("scipy.constants.", "np.").replace("numpy.", "np.").replace("scipy.special.", "")
        lines = [f"def {formula.__name__}({', '.join(signature.split())}):", f"    return {body}\n"]
        if formula.__doc__:
            summary = formula.__doc__.splitlines()[0]
            lines.insert(1, f'    """{summary}"""')
        functions.append("\n".join(lines))
    return "\n\n".join(functions) + "\n" + _PATH_SUM


class _Printer:
    """Prints only what it knows, so no name from the expression reaches the source unchecked.

    Each call, and each long subexpression, is assigned once to a variable.
    """

    def __init__(self, names: dict[sp.Basic, str]) -> None:
        self.assignments: list[str] = []
        self.variables = names

    def text(self, node: sp.Basic) -> str:
        if node not in self.variables:
            text = self._source(node)
            if node.is_Atom or (len(text) < 60 and not _routine(node)):
                return text
            self.variables[node] = f"_{len(self.assignments)}"
            self.assignments.append(f"{self.variables[node]} = {text}")
        return self.variables[node]

    def _source(self, node: sp.Basic) -> str:
        if isinstance(node, sp.core.symbol.Str):
            return "None" if node == AVERAGED else repr(node.name)
        if node is sp.true or (node.is_Integer and abs(node) < 2**53):
            return str(node)
        if node.is_Atom and node.is_number and node.is_finite:
            value = complex(node)
            if value == 0 or abs(value) == float("inf"):  # beyond float64, so anything may follow from it
                return "Tracked(np.nan)"
            return f"Tracked.of({value if value.imag else value.real!r})"
        if isinstance(node, sp.MatrixBase) and len(node):
            return _call("matrix_of", [str(node.cols), *map(self.text, node)])
        if node.func in NUMPY_NAMES:
            return _call("elementary", [repr(NUMPY_NAMES[node.func]), self.text(node.args[0])])
        if node.is_Add:
            terms = [self.text(term) for term in node.args]
            return " + ".join(terms).replace("+ -", "- ") if len(terms) < 8 else _call("total", terms)
        if node.is_Mul:
            factors = [self._bracketed(factor) for factor in node.args]
            return "-" + "*".join(factors[1:]) if factors[0] == "(-1)" and factors[1:] else "*".join(factors)
        if node.is_Pow:
            return "**".join(self._bracketed(x, in_power=True) for x in (node.base, node.exp))
        if routine := _routine(node):
            return _call(routine, [self.text(x) for x in node.args])
        if isinstance(node, sp.And | sp.Or):
            operator = " & " if isinstance(node, sp.And) else " | "
            return f"({operator.join(map(self.text, node.args))})"
        if isinstance(node, sp.Piecewise):
            return _call("piecewise", [f"({self.text(x)}, {self.text(holds)})" for x, holds in node.args])
        advice = f"; list {node} among the arguments" if isinstance(node, AppliedUndef) else ""
        raise InputError(
            "expression", f"holds {node if node.is_Atom else node.func}, which cannot be compiled{advice}"
        )

    def _bracketed(self, node: sp.Expr, in_power: bool = False) -> str:
        text = self.text(node)
        loose = node.is_Add or (in_power and (node.is_Mul or node.is_Pow))
        return f"({text})" if (loose and node not in self.variables) or text.startswith("-") else text


def _routine(node: sp.Basic) -> str | None:
    return "path_sum" if isinstance(node, FactorizedSum) else CALLS.get(node.func)


def _call(function: str, arguments: list[str]) -> str:
    if sum(map(len, arguments)) < 80:
        return f"{function}({', '.join(arguments)})"
    return f"{function}(\n" + "".join(f"            {argument},\n" for argument in arguments) + "        )"
