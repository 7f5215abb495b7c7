"""A user's parameters, and the values that `subs` gives to the symbols of a model."""

from collections.abc import Mapping

import sympy

from perturb.files.symbolic import exact_expression
from perturb.support.errors import InputError
from perturb.support.inputs import quoted

Symbols = tuple[sympy.Symbol, ...]


def parameter_symbols(parameters: object) -> Symbols:
    symbols = tuple(parameters) if isinstance(parameters, list | tuple) else (parameters,)
    are_symbols = all(isinstance(x, sympy.Symbol) for x in symbols)
    if not are_symbols or len(symbols) not in (1, 2) or len(set(symbols)) < len(symbols):
        raise InputError(
            "parameters", f"must be a sympy symbol, or two different ones; got {quoted(parameters)}"
        )
    return symbols


def exact_values(
    values: object, symbols: set[sympy.Symbol], parameters: Symbols
) -> tuple[dict[sympy.Symbol, sympy.Expr], Symbols]:
    """The values without floats and by the model's own symbols, and the parameters that they leave."""
    if not isinstance(values, Mapping):
        raise InputError("values", f"must be a dict from symbols to values; got {quoted(values):.60}")
    held = symbols | set(parameters)
    exact: dict[sympy.Symbol, sympy.Expr] = {}
    for key, given in values.items():
        if (symbol := held_as(key, held)) is None:
            names = ", ".join(sorted(map(str, held)))
            raise InputError("values", f"{quoted(key):.60} is not among the model's symbols: {names}")
        if symbol in exact:
            raise InputError("values", f"name {symbol} twice")
        value = exact_expression(given, str(symbol))
        exact[symbol] = value.xreplace({x: held_as(x, held) or x for x in value.free_symbols})

    brought = set().union(*(value.free_symbols for value in exact.values()))
    left = tuple(x for x in parameters if x not in exact or x in brought)
    if not left:
        raise InputError("values", "must leave a parameter; a method such as spectrum takes its value")
    return exact, left


def held_as(key: object, held: set[sympy.Symbol]) -> sympy.Symbol | None:
    """The model's symbol that is this one, or else has its name."""
    if not isinstance(key, str | sympy.Symbol):
        return None
    if isinstance(key, sympy.Symbol) and key in held:
        return key
    namesakes = [symbol for symbol in held if str(symbol) == str(key)]
    if len(namesakes) > 1:
        raise InputError("values", f"{key} could be any of {len(namesakes)} symbols with other assumptions")
    return namesakes[0] if namesakes else None
