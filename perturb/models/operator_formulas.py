"""What a typed operator answers in series and formulas."""

from perturb.operators.equation import Equation


class OperatorFormulas:
    _equation: Equation
