"""The elementary functions that compile, besides those that `support.precision` encloses."""

from __future__ import annotations

import sympy as sp
from flint import acb

from perturb.support.precision import Ball, Evaluator
from perturb.symbolic.nodes import Node

_DIRECT = (sp.tan, sp.sinh, sp.cosh, sp.tanh)
_INVERSE = (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
NUMPY_NAMES = {f: f.__name__ for f in _DIRECT} | {f: f"arc{f.__name__[1:]}" for f in _INVERSE}
NUMPY_NAMES |= {sp.Abs: "abs", sp.re: "real", sp.im: "imag"}
RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.coth: sp.tanh}
RECIPROCALS |= {sp.cot: lambda x: sp.sin(x) / sp.cos(x)}


class _Enclosed(Node):
    """``_Enclosed(k, x)``: function k of `NUMPY_NAMES`. flint's has the same values on the cuts."""

    def enclosure(self, evaluator: Evaluator) -> Ball:
        name, x = list(NUMPY_NAMES)[self.args[0]].__name__, acb(evaluator.ball(self.args[1]))
        parts = {"Abs": abs(x), "re": x.real, "im": x.imag}
        return parts[name] if name in parts else getattr(x, name)()


def with_enclosures(expression: sp.Expr) -> sp.Expr:
    """The expression in a form that `to_ball` takes."""
    place = list(NUMPY_NAMES).index
    calls = expression.atoms(*NUMPY_NAMES)
    return expression.xreplace({f: _Enclosed(place(f.func), with_enclosures(f.args[0])) for f in calls})
