"""How the heading of a swimmer changes."""

from dataclasses import dataclass
from typing import Any

import sympy

from perturb.support.frozen import arguments, set_fields
from perturb.support.inputs import exact, require_range
from perturb.support.limits import MAX_TURNING
from perturb.symbolic.formulas import BesselZero, rate


@dataclass(frozen=True)
class Swimmer:
    """The rotational diffusivity and the chirality, as exact sympy numbers."""

    gamma: Any
    omega: Any = 0

    def __post_init__(self) -> None:
        resonant = isinstance(self.gamma, sympy.Expr) and self.gamma.has(BesselZero) and self.gamma.is_number
        set_fields(self, gamma=self.gamma if resonant else exact(self.gamma, "gamma"))
        set_fields(self, omega=exact(self.omega, "omega"))
        require_range(float(self.gamma), "gamma", 0, MAX_TURNING)
        require_range(float(self.omega), "omega", -MAX_TURNING, MAX_TURNING)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self)})"

    def exact_rate(self, n: int, l: int, j: int) -> Any:
        """The passive rate of a mode, in a canonical form: two rates are equal if and only if ``==``."""
        return sympy.expand(rate(BesselZero(l, n), j - l, self.gamma, self.omega))
