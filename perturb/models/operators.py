"""A user's own differential operator."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal, Self

import sympy

from perturb.files.values import exact_values
from perturb.models.operator_formulas import OperatorFormulas
from perturb.operators.reading import read_equation
from perturb.support.isolation import isolated
from perturb.support.types import Complex, Real

Range = Sequence[Real] | Literal["circle"]


class OperatorModel(OperatorFormulas):
    """The eigenproblem ``H(p) f = eigenvalue f``."""

    @isolated
    def __init__(
        self,
        operator: sympy.Expr | Sequence[sympy.Expr],
        unknown: sympy.Expr | Sequence[sympy.Expr],
        parameters: sympy.Symbol | Sequence[sympy.Symbol],
        domain: Mapping[sympy.Symbol, Range],
        conditions: Sequence[sympy.Expr | sympy.Eq] = (),
    ) -> None:
        self._equation = read_equation(operator, unknown, parameters, domain, conditions)

    @isolated
    def subs(self, values: Mapping[Any, Complex | sympy.Expr]) -> Self:
        exact, left = exact_values(values, self._equation.symbols, self._equation.parameters)
        model = copy(self)
        model._equation = replace(self._equation.with_values(exact, "values"), parameters=left)
        return model
