"""The Bessel modes of a truncated channel in closed form, for exact and precise Dyson terms."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from flint import arb

from perturb.domains.swimmer import Swimmer
from perturb.support.cutoffs import Cutoffs, Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.frozen import set_fields
from perturb.support.start import Start
from perturb.support.types import Real
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.paths import GAMMA, Coupling, start_amplitude
from perturb.symbolic.zeros import zero_ball


class SymbolicSwimmer(Swimmer):
    """A swimmer of which any parameter may be a symbol. With None, gamma is the symbol ``gamma``."""

    def __init__(self, gamma: Real | sp.Expr | None, omega: Real | sp.Expr, tumble: Real | sp.Expr) -> None:
        given = {"gamma": GAMMA if gamma is None else gamma, "omega": omega, "tumble": tumble}
        symbols = {name: x for name, x in given.items() if isinstance(x, sp.Symbol)}
        super().__init__(**given | dict.fromkeys(symbols, 0))
        for name, x in symbols.items():
            if re.fullmatch(r"t|r0|phi0|theta0|[nlj]|[nl]_\d+", x.name):
                raise InputError(name, f"cannot be the symbol {x}, which the formula uses for something else")
        set_fields(self, **symbols)

    @property
    def turning(self) -> sp.Tuple:
        return sp.Tuple(self.gamma, self.omega, self.tumble)


def passive_rate(swimmer: Swimmer, j: int, mode: Mode) -> sp.Expr:
    """See `Problem.passive_rate`."""
    n, l = mode
    return sp.expand(formulas.rate(BesselZero(l, n), j - l, swimmer.gamma, swimmer.omega, swimmer.tumble))


@dataclass(frozen=True)
class BesselModes:
    """The `ExactModes` of the channel j of a disk with cutoffs."""

    swimmer: Swimmer
    j: int
    cutoffs: Cutoffs

    @property
    def modes(self) -> list[Mode]:
        n_max, l_max = self.cutoffs.n_max, self.cutoffs.l_max
        return [(n, l) for l in range(-l_max, l_max + 1) for n in range(1, n_max + 1)]

    def rate(self, mode: Mode) -> sp.Expr:
        return passive_rate(self.swimmer, self.j, mode)

    def couplings(self) -> Callable[[Mode, Mode], arb]:
        zeros = {(n, l): zero_ball(l, n) for n, l in self.modes}
        return lambda target, source: formulas.coupling(zeros[source], zeros[target])

    def exact_coupling(self, target: Mode, source: Mode) -> sp.Expr:
        return Coupling(*target, *source).definition()

    def amplitude(self, mode: Mode, start: Start | None) -> sp.Expr:
        return start_amplitude(mode, self.j, start)

    def probe(self, mode: Mode | None) -> dict[Mode, sp.Expr]:
        """The row that picks one amplitude or, with no mode, sums them to the survival probability."""
        if mode is not None:
            return {mode: sp.S.One}
        return {(n, l): formulas.survival_weight(BesselZero(l, n)) for n, l in self.modes if l == 0}


def mode_within(mode: Mode | None, cutoffs: Cutoffs | None) -> Mode:
    """A validated mode that the cutoffs keep."""
    n, l = mode_label(mode)
    if cutoffs is not None and (n > cutoffs.n_max or abs(l) > cutoffs.l_max):
        raise InputError("mode", f"({n}, {l}) lies outside the cutoffs ({cutoffs.n_max}, {cutoffs.l_max})")
    return n, l
