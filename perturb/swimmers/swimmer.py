"""How the heading of a swimmer changes, in any domain."""

from dataclasses import dataclass

import sympy

from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import exact, require_range
from perturb.support.types import Real
from perturb.swimmers.parameters import TURNING
from perturb.symbolic.formulas import BesselZero, spin_rate


@dataclass(frozen=True, init=False)
class Swimmer:
    """The rotational diffusivity, the chirality and the tumbling rate: exact, in units R = D = 1."""

    gamma: sympy.Expr
    omega: sympy.Expr
    tumble: sympy.Expr

    def __init__(self, gamma: Real, omega: Real = 0, *, tumble: Real = 0) -> None:
        set_fields(
            self, gamma=_exact_gamma(gamma), omega=exact(omega, "omega"), tumble=exact(tumble, "tumble")
        )
        for name, parameter in TURNING.items():
            require_range(float(getattr(self, name)), name, *parameter.range)

    def _spin_rate(self, spin: int) -> sympy.Expr:
        return spin_rate(spin, self.gamma, self.omega, self.tumble)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self)})"


def _exact_gamma(gamma: Real) -> sympy.Expr:
    """A fraction or, at a resonance, an expression in Bessel zeros."""
    if not (isinstance(gamma, sympy.Expr) and gamma.has(BesselZero) and gamma.is_number):
        return exact(gamma, "gamma")
    # Sympy would round every multiple of a float, so that no two blocks had the same gamma.
    return gamma.xreplace({x: exact(x, "gamma") for x in gamma.atoms(sympy.Float)})
