"""How the heading of a swimmer changes, in any domain."""

from dataclasses import dataclass

import sympy

from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import exact, require_range
from perturb.support.limits import MAX_TURNING
from perturb.support.types import Real
from perturb.symbolic.formulas import BesselZero, spin_rate


@dataclass(frozen=True, init=False)
class Swimmer:
    """The rotational diffusivity, the chirality and the tumbling rate: exact, in units R = D = 1."""

    gamma: sympy.Expr
    omega: sympy.Expr
    tumble: sympy.Expr

    def __init__(self, gamma: Real, omega: Real = 0, *, tumble: Real = 0) -> None:
        resonant = isinstance(gamma, sympy.Expr) and gamma.has(BesselZero) and gamma.is_number
        set_fields(self, gamma=_without_floats(gamma) if resonant else exact(gamma, "gamma"))
        set_fields(self, omega=exact(omega, "omega"), tumble=exact(tumble, "tumble"))
        for name, low in (("gamma", 0), ("omega", -MAX_TURNING), ("tumble", 0)):
            require_range(float(getattr(self, name)), name, low, MAX_TURNING)

    def _spin_rate(self, spin: int) -> sympy.Expr:
        return spin_rate(spin, self.gamma, self.omega, self.tumble)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self)})"


def _without_floats(gamma: sympy.Expr) -> sympy.Expr:
    """Sympy would round every multiple of a float, so that no two blocks had the same gamma."""
    return gamma.xreplace({x: exact(x, "gamma") for x in gamma.atoms(sympy.Float)})
