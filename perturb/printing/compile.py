"""From an expression to a vectorized function whose digits can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.printing.arguments import PreciseValues, as_array, rounded
from perturb.printing.python import (
    Arguments,
    Compilable,
    formulas_source,
    function_source,
    identifiers,
    matched,
    prepared,
    with_calls_as_symbols,
)
from perturb.printing.runtime import special, tracked
from perturb.printing.runtime.paths import PathSums
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count
from perturb.support.isolation import isolated
from perturb.support.precision import Precise
from perturb.support.progress import progress
from perturb.support.types import Array, Complex
from perturb.symbolic.sums import FactorizedSum

Compiled: TypeAlias = Callable[..., Array]
"""It returns an array of the shape of its arguments, which for numbers alone is a scalar."""


@isolated
def lambdify(arguments: Arguments, expression: Compilable, *, digits: int | None = None) -> Compiled:
    """Compile an expression to a numpy function that does not lose digits to cancellation.

    Convolutions and sums over paths go to stable routines. The rest runs in float64 with a running error
    estimate, and each value whose estimate passes 1e-10 of itself is computed again in ball arithmetic.
    Exact arguments, such as a `BesselZero`, a Fraction or a sympy number, stay exact there.

    Parameters
    ----------
    arguments : str or list
        The symbols, or their names, in the order that the function takes them. A value of an undefined
        function, such as ``f(a)``, may stand among them.
    expression : sympy.Expr, a sympy matrix, or a result that has an ``expression``
        Made of arithmetic, roots, exp, log, trigonometric and hyperbolic functions, Abs, re, im, conjugate,
        besselj, besseli and this package's functions. A root has sympy's value, which may be complex.
    digits : int, optional
        Return mpmath numbers with this many right digits. A float then means the decimal it prints as.

    Returns
    -------
    callable
        Its arguments broadcast against each other, and a matrix adds two last axes. A Dyson term of the disk
        in float64 is right to 1e-10 of the largest amplitude of its order.

    Examples
    --------
    >>> factor = perturb.lambdify("t a b", perturb.path_factor("a,b,a"))
    >>> factor([1.0, 2.0], 0.0, 1e-20)
    array([0.5, 2. ])
    >>> term = perturb.dyson_term(20, mode=(1, 0), j=0, gamma=0.8, cutoffs=perturb.Cutoffs(3, 2))
    >>> f"{perturb.lambdify('t r0 phi0 theta0', term)(0.001, 0.2, 0, 1.5).real:.8e}"
    '-5.74538795e-64'
    """
    arguments, expression = with_calls_as_symbols(arguments, prepared(expression))
    if any(node.has(sp.oo) for node in expression.atoms(FactorizedSum)):
        raise InputError("expression", "has infinite sums; give dyson_term its cutoffs")
    symbols = matched(arguments, expression)
    if digits is not None:
        return _with_signature(symbols, _precise(symbols, expression, digit_count(digits)))

    namespace: dict[str, Any] = vars(tracked) | vars(special) | {"PathSums": PathSums}
    source = function_source("_compiled", symbols, expression, "Tracked.of")
    exec((formulas_source() if expression.has(FactorizedSum) else "") + source, namespace)

    names = identifiers(symbols)
    precise = _Entries(expression, symbols, decimal=False)
    has_branches = expression.has(sp.Eq, sp.KroneckerDelta)

    def compiled(*inputs: Complex | ArrayLike) -> Array:
        given = [as_array(x, name) for x, name in zip(inputs, names, strict=True)]
        floats = [rounded(x, name) for x, name in zip(given, names, strict=True)]
        result = namespace["_compiled"](*floats)
        doubtful = result.doubtful()
        if has_branches:  # rounding can make equal numbers differ, and different ones equal
            doubtful = doubtful | precise.spread(sum(x.error for x in floats) > 0)
        values, doubtful, *columns = np.broadcast_arrays(result.value, doubtful, *map(precise.spread, given))
        values = values.copy()
        for index in progress([tuple(i) for i in np.argwhere(doubtful)], "Values that need more digits"):
            value = complex(precise.value(columns, index, 17))
            values = values.astype(complex, copy=False) if value.imag else values
            values[index] = value if value.imag else value.real
        return values[()]

    return _with_signature(symbols, compiled)


class _Entries:
    """The precise values of a scalar, or of a matrix, whose row and column are the last two indices."""

    def __init__(self, expression: sp.Expr, symbols: list[sp.Symbol], decimal: bool) -> None:
        self.shape = expression.shape if isinstance(expression, sp.MatrixBase) else ()
        self._entries = {
            index: PreciseValues(expression[index] if index else expression, symbols, decimal)
            for index in np.ndindex(self.shape)
        }

    def spread(self, argument: ArrayLike) -> np.ndarray:
        """With the axes that let it broadcast against the values."""
        return np.reshape(argument, np.shape(argument) + (1,) * len(self.shape))

    def value(self, columns: Sequence[np.ndarray], index: tuple[int, ...], digits: int) -> Precise:
        entry = self._entries[index[-2:] if self.shape else ()]
        return entry.value([column[index] for column in columns], digits)


def _precise(symbols: list[sp.Symbol], expression: sp.Expr, digits: int) -> Compiled:
    precise = _Entries(expression, symbols, decimal=True)

    def compiled(*inputs: Complex | ArrayLike) -> Array:
        given = [precise.spread(np.asarray(x, dtype=object)) for x in inputs]
        entries, *columns = np.broadcast_arrays(np.empty(precise.shape), *given)
        values = np.empty(entries.shape, object)
        for index in np.ndindex(values.shape):
            values[index] = precise.value(columns, index, digits)
        return values[()]

    return compiled


def _with_signature(symbols: list[sp.Symbol], function: Compiled) -> Compiled:
    """The function with named parameters, so that keywords and `help` work."""
    listed = ", ".join(identifiers(symbols))
    return eval(f"lambda {listed}: _function({listed})", {"_function": isolated(function)})
