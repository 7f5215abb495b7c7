"""The sum over the paths of a Dyson term: written out with sum signs, and as one node."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import sympy as sp
from flint import arb
from sympy.core.symbol import Str

from perturb.paper.dyson.exponentials import Recursion, last, minus_derivative, values_at
from perturb.paper.modes import BesselModes, mode_within
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.precision import Ball, Evaluator, to_ball
from perturb.support.start import Start
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.names import Name, named
from perturb.symbolic.nodes import as_argument, as_index
from perturb.symbolic.paths import Coupling, Rate, StartAmplitude, t, weight
from perturb.symbolic.sums import AVERAGED, FactorizedSum, NestedSum

LETTERS = {"amplitude": "M", "survival": "S", "first_passage": "F"}


def validate_quantity(quantity: str, mode: object, j: int | None) -> None:
    if not isinstance(quantity, str) or quantity not in LETTERS:
        raise InputError("quantity", f"must be one of {', '.join(LETTERS)}; got {quantity!r}")
    if quantity != "amplitude" and (mode is not None or j):
        raise InputError(
            "j" if j else "mode", f"does not apply to {quantity}, a sum over the modes l = j = 0"
        )


def term_name(quantity: str, order: int, end: Sequence[sp.Expr]) -> Name:
    """M^(q)_{n,l,j}(t), S^(q)(t) or F^(q)(t)."""
    return named(LETTERS[quantity], *(end if quantity == "amplitude" else ()), order=order, of=[t])


def sum_over_paths(
    quantity: str,
    order: int,
    time: sp.Expr,
    *,
    end: Sequence[sp.Expr],
    turning: Sequence[sp.Expr],
    cutoffs: Sequence[sp.Expr],
    start: Sequence[sp.Expr],
    wall: Sequence[sp.Expr],
) -> sp.Expr:
    """`dyson_term` of any expressions. The paths ``end`` at (n, l, j); ``cutoffs`` is n_max and l_max."""
    n, l, j = end if quantity == "amplitude" else (sp.Symbol("n"), sp.S.Zero, sp.S.Zero)
    n_max, l_max = cutoffs
    # M^(q) is the sum over (n_0, l_0) -> ... -> (n, l) of
    # start amplitude * product of couplings * convolution of the exponentials exp(-rate t).
    path = [*(sp.symbols(f"n_{k} l_{k}") for k in range(order)), (n, l)]
    rates = [Rate(*mode, j, *turning, *wall) for mode in path]
    in_time = Convolution(time, *rates)
    if quantity == "first_passage":  # minus the derivative in time
        in_time = rates[-1] * in_time - (Convolution(time, *rates[:-1]) if order else 0)
    factors = [StartAmplitude(*path[0], j, *start, *wall), in_time]
    limits = []
    for (source_n, source_l), (target_n, target_l) in pairwise(path):
        factors.append(Coupling(target_n, target_l, source_n, source_l, *wall))
        low, high = target_l - 1, target_l + 1
        if l_max != sp.oo:
            low, high = sp.Max(low, -l_max), sp.Min(high, l_max)
        limits += [(source_n, 1, n_max), (source_l, low, high)]
    if quantity != "amplitude":  # S and F also sum over the n of the last mode, with its weight
        factors.append(weight(n, *wall))
        limits.append((n, 1, n_max))
    return DysonSum(sp.Mul(*factors), *limits) if limits else sp.Mul(*factors)


class DysonSum(NestedSum):
    """A sum that `sum_over_paths` made, though substitutions may have changed it since."""

    def factorized(self) -> PathSum | None:
        """Read the arguments off the sum, and accept them only if they make this very sum again."""
        amplitudes, convolutions = self.function.atoms(StartAmplitude), self.function.atoms(Convolution)
        if len(amplitudes) != 1 or not convolutions or len(self.limits) < 2:
            return None
        time, *rates = max((f.args for f in convolutions), key=len)
        last_rate = rates[-1]
        if not isinstance(last_rate, Rate):
            return None
        order = len(rates) - 1
        end, wall = last_rate.args[:3], last_rate.wall
        turning = (*last_rate.args, 0)[3:6]  # a Rate leaves out a tumble of 0
        start = amplitudes.pop().args[3:6]  # they follow its n, l and j
        _, _, n_max = self.limits[0]
        # Each step has two limits, and S and F one more.
        is_amplitude = len(self.limits) % 2 == 0
        quantities = ("amplitude",) if is_amplitude else ("survival", "first_passage")
        mode = end if is_amplitude else (1, 0, 0)
        for l_max in self._possible_l_max(n_max, end[1], is_amplitude):
            for quantity in quantities:
                again = sum_over_paths(
                    quantity,
                    order,
                    time,
                    end=end,
                    turning=turning,
                    cutoffs=(n_max, l_max),
                    start=start,
                    wall=wall,
                )
                if again.args == self.args:
                    return PathSum(Str(quantity), order, time, *mode, *turning, n_max, l_max, *start, *wall)
        return None

    def _possible_l_max(self, n_max: sp.Expr, l: sp.Expr, is_amplitude: bool) -> list[sp.Expr]:
        """A step's limits are Max(l - 1, -l_max) and Min(l + 1, l_max), which sympy may have worked out."""
        _, _, first_high = self.limits[1]
        _, last_low, last_high = self.limits[-1 if is_amplitude else -2]
        candidates = [sp.oo] if n_max is sp.oo else []
        candidates += [*first_high.args, first_high, -last_low, -last_high, abs(l) + 1]
        return [x for x in candidates if x is sp.oo or (x.is_Integer and x >= 0)]


class PathArguments(NamedTuple):
    """The arguments of a `PathSum`, in order. A finite reactivity follows them."""

    quantity: Str
    order: sp.Expr
    time: sp.Expr
    n: sp.Expr
    l: sp.Expr
    j: sp.Expr
    gamma: sp.Expr
    omega: sp.Expr
    tumble: sp.Expr
    n_max: sp.Expr
    l_max: sp.Expr
    r0: sp.Basic
    phi0: sp.Basic
    theta0: sp.Basic


class PathSum(FactorizedSum):
    """A whole Dyson term as one node, of `PathArguments`."""

    def __new__(cls, *arguments: sp.Basic | int) -> Self:
        return super().__new__(
            cls, *(x if isinstance(x, Str) else as_argument(x, "PathSum") for x in arguments)
        )

    def _parts(self) -> tuple[PathArguments, tuple[sp.Expr, ...]]:
        """The arguments by name, and the wall as `wall_of` gives it."""
        count = len(PathArguments._fields)
        return PathArguments(*self.args[:count]), self.args[count:]

    def with_cutoffs(self) -> Self:
        given, wall = self._parts()
        symbols = {name: sp.Symbol(name) for name in ("n_max", "l_max") if getattr(given, name) is sp.oo}
        return self.func(*given._replace(**symbols), *wall)

    def enclosure(self, evaluator: Evaluator) -> Ball:
        given, wall = evaluator.exact(self)._parts()
        n, l, j, n_max, l_max = (as_index(getattr(given, x), x) for x in ("n", "l", "j", "n_max", "l_max"))
        swimmer = Swimmer(given.gamma, given.omega, tumble=given.tumble)
        channel = BesselModes(swimmer, integer(j, "j"), Cutoffs(n_max, l_max), wall)
        end = mode_within((n, l), channel.cutoffs) if given.quantity.name == "amplitude" else None
        weights = channel.probe(end)
        recursion = Recursion(channel)
        rates = recursion.rate_balls()
        r, phi, theta = (None if x == AVERAGED else x for x in (given.r0, given.phi0, given.theta0))
        term = last(recursion.from_start(Start(r, phi or 0, theta), int(given.order)))
        if given.quantity.name == "first_passage":
            term = minus_derivative(term, rates)
        entries = values_at(term, rates, to_ball(given.time))
        return sum((to_ball(weight) * entries.get(mode, 0) for mode, weight in weights.items()), arb(0))
