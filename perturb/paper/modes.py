"""The Bessel modes of a truncated channel in closed form, for exact and precise Dyson terms."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from flint import arb

from perturb.support.cutoffs import Cutoffs, Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.frozen import set_fields
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Real
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.domains.disk import bessel_rate
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas, robin
from perturb.symbolic.paths import GAMMA, Coupling, WallValue, element, root, start_amplitude, weight

_TAKEN = r"t|r0|phi0|theta0|[nlj]|[nl]_\d+"


def _require_free(name: str, symbol: sp.Symbol, taken: str = _TAKEN) -> None:
    if re.fullmatch(taken, symbol.name):
        raise InputError(name, f"cannot be the symbol {symbol}, which the formula uses for something else")


def wall_of(reactivity: Real | sp.Expr) -> tuple[sp.Expr, ...]:
    """What the factors of a path take last: the exact reactivity or its symbol, or nothing if it absorbs."""
    if isinstance(reactivity, sp.Symbol):
        _require_free("reactivity", reactivity, _TAKEN + "|z")
        return (reactivity,)
    return tuple(x for x in Confinement.of("disk", reactivity).reactivity if x is not sp.oo)


class SymbolicSwimmer(Swimmer):
    """A swimmer of which any parameter may be a symbol. With None, gamma is the symbol ``gamma``."""

    def __init__(self, gamma: Real | sp.Expr | None, omega: Real | sp.Expr, tumble: Real | sp.Expr) -> None:
        given = {"gamma": GAMMA if gamma is None else gamma, "omega": omega, "tumble": tumble}
        symbols = {name: x for name, x in given.items() if isinstance(x, sp.Symbol)}
        super().__init__(**given | dict.fromkeys(symbols, 0))
        for name, x in symbols.items():
            _require_free(name, x)
        set_fields(self, **symbols)

    @property
    def turning(self) -> sp.Tuple:
        return sp.Tuple(self.gamma, self.omega, self.tumble)


@dataclass(frozen=True)
class BesselModes:
    """The modes, rates and couplings of the channel j at cutoffs. For ``wall`` see `wall_of`."""

    swimmer: Swimmer
    j: int
    cutoffs: Cutoffs
    wall: tuple[sp.Expr, ...] = ()

    @property
    def modes(self) -> list[Mode]:
        n_max, l_max = self.cutoffs.n_max, self.cutoffs.l_max
        return [(n, l) for l in range(-l_max, l_max + 1) for n in range(1, n_max + 1)]

    def rate(self, mode: Mode) -> sp.Expr:
        return bessel_rate(self.swimmer, self.j, mode, *self.wall)

    def couplings(self) -> Callable[[Mode, Mode], arb]:
        zeros = {(n, l): to_ball(root(l, n, *self.wall)) for n, l in self.modes}
        if not self.wall:
            return lambda target, source: formulas.coupling(zeros[source], zeros[target])
        values = {mode: to_ball(WallValue(*mode, *self.wall)) for mode in self.modes}
        reactivity = to_ball(self.wall[0])

        def coupling(target: Mode, source: Mode) -> arb:
            reduced = robin.reduced_coupling(source[1], zeros[source], target[1], zeros[target], reactivity)
            return values[target] * values[source] * reduced

        return coupling

    def exact_coupling(self, target: Mode, source: Mode) -> sp.Expr:
        return Coupling(*target, *source, *self.wall).definition()

    def matrices(self) -> tuple[sp.Matrix, sp.Matrix]:
        """-L0 and -L1 between the `modes`. A row is a target, and a column a source."""
        modes = self.modes
        a0, a1 = sp.zeros(len(modes)), sp.zeros(len(modes))
        for row, target in enumerate(modes):
            a0[row, row] = self.rate(target)
            for column, source in enumerate(modes):
                if abs(target[1] - source[1]) == 1:
                    a1[row, column] = -element(*target, *source, *self.wall)
        return a0, a1

    def amplitude(self, mode: Mode, start: Start | None) -> sp.Expr:
        return start_amplitude(mode, self.j, start, *self.wall)

    def probe(self, mode: Mode | None) -> dict[Mode, sp.Expr]:
        """The row that picks one amplitude or, with no mode, sums them to the survival probability."""
        if mode is not None:
            return {mode: sp.S.One}
        return {(n, l): weight(n, *self.wall) for n, l in self.modes if l == 0}


def mode_within(mode: Mode | None, cutoffs: Cutoffs | None) -> Mode:
    """A validated mode that the cutoffs keep."""
    n, l = mode_label(mode)
    if cutoffs is not None and (n > cutoffs.n_max or abs(l) > cutoffs.l_max):
        raise InputError("mode", f"({n}, {l}) lies outside the cutoffs ({cutoffs.n_max}, {cutoffs.l_max})")
    return n, l
