"""The values of a function that a typed operator gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from perturb.operators.equation import Equation
from perturb.operators.readout import Points
from perturb.solvers.convergence import Estimate
from perturb.support.tables import Table, Tabular, measured_table
from perturb.support.types import Array, RealArray


@dataclass(frozen=True, eq=False)
class Solution(Tabular):
    """A function at some points, from `OperatorModel.solve`, `OperatorModel.evolve` or an eigenfunction.

    Attributes
    ----------
    values, error : ndarray
        The values and their absolute errors. Their axes are the unknowns if there are several, the times if
        they were a list, and then those of the points.
    at : dict
        The coordinates of the points, broadcast to one shape. Those that are missing were averaged.
    t : ndarray or None
    unknowns : tuple of str
    title : str

    Examples
    --------
    >>> import sympy
    >>> x, p = sympy.symbols("x p")
    >>> f = sympy.Function("f")
    >>> model = perturb.OperatorModel(-f(x).diff(x, 2) + p * f(x), f(x), p, {x: (0, 1)}, [f(0), f(1)])
    >>> model.solve(1, p=0, at={x: [0.25, 0.5]}).values
    array([0.09375, 0.125  ])
    """

    _main = "values"
    values: Array
    error: RealArray
    at: dict[sp.Symbol, RealArray]
    t: RealArray | None
    unknowns: tuple[str, ...]
    title: str

    @classmethod
    def of(
        cls, found: Estimate, equation: Equation, points: Points, t: RealArray | None, title: str
    ) -> Solution:
        """From an estimate that is shaped (unknowns, times, points)."""
        systems = (len(equation.unknowns),) if len(equation.unknowns) > 1 else ()
        shape = (*systems, *(() if t is None else t.shape), *points.shape)
        named = list(zip(equation.places, points.places, strict=True))
        at = {symbol: x.reshape(points.shape) for symbol, x in named if x is not None}
        if averaged := [str(symbol) for symbol, x in named if x is None]:
            title += f", averaged over {' and '.join(averaged)}"
        return cls(found.value.reshape(shape), found.error.reshape(shape), at, t, equation.unknowns, title)

    def table(self) -> Table:
        times = 1 if self.t is None else self.t.size
        values, errors = (x.reshape(len(self.unknowns), -1) for x in (self.values, self.error))
        inputs = {} if self.t is None else {"t": np.repeat(self.t, values.shape[1] // times)}
        inputs |= {str(symbol): np.tile(x.ravel(), times) for symbol, x in self.at.items()}
        columns: dict[str, tuple[RealArray, RealArray]] = {}
        for name, value, error in zip(self.unknowns, values, errors, strict=True):
            parts = (
                {f"Re {name}": value.real, f"Im {name}": value.imag}
                if np.iscomplexobj(value)
                else {name: value}
            )
            columns |= {label: (part, error) for label, part in parts.items()}
        return measured_table(inputs, columns, {"error": errors.max(axis=0)}, self.title)
